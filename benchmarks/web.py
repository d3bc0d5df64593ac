"""Times the web tool's list pages and viewer on a simulated study of 10,000 spectra.

From the project's folder: python -m benchmarks.web [--db FOLDER]
With --db the archive is kept, and a second run does not build it again.
"""

import argparse
import statistics
import tempfile
import threading
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import peakbase
from peakbase.demo import instrument
from peakbase.values import notes
from peakbase.web.serving import read_ahead
from tests.support.instruments import transient, write_fticr
from tests.support.web import served

N_SPECTRA, SPOTS_A_PLATE, POOLS_A_PLATE = 10_000, 384, 4
REPEATS = 5


def write_study(rng, folder):
    """Duplicate reflectron spectra of 120 peptides, on plates with pooled spots. One in a
    hundred is weak."""
    mz, heights = np.sort(rng.uniform(950, 3300, 120)), np.exp(rng.normal(6.5, 0.8, 120))
    sheet = []
    for number in range(N_SPECTRA):
        plate, place = divmod(number, SPOTS_A_PLATE)
        role = "reference" if number < 24 else "pool" if place < POOLS_A_PLATE else "study"
        sample = f"S{number // 2:04d}" if role == "study" else f"{role}-{plate}"
        own = np.random.default_rng(number // 2).normal(0, 0.3 * (role == "study"), len(mz))
        level = heights * np.exp(own + rng.normal(0, 0.07, len(mz)))
        ions = instrument.peptide_ions(mz, level * (0.04 if number % 100 == 99 else 1))
        spot = f"{'ABCDEFGHIJKLMNOP'[place // 24]}{place % 24 + 1}"
        file = f"{sample}/0_{spot}/1"
        when = datetime(2024, 1, 1, tzinfo=UTC) + timedelta(days=plate, minutes=place)
        counts = instrument.measure(rng, ions, rng.normal(0, 15))
        instrument.write_flex(folder / file, counts, f"P{plate + 1}", spot, when)
        group = ("case", "control")[number // 2 % 2] if role == "study" else None
        sheet.append({"file": file, "sample": sample, "role": role, "group": group})
    return pd.DataFrame(sheet)


def build(archive, folder):
    rng = np.random.default_rng(1)
    archive.ingest(folder / "tof", "large", samples=write_study(rng, folder / "tof"))
    ions = rng.uniform(900, 3500, 300), np.exp(rng.normal(4, 1, 300))
    write_fticr(folder / "fticr" / "one.d", transient(rng, *ions))
    archive.ingest(folder / "fticr", "fticr")
    archive.cluster("peaks", "large")
    archive.compare("peaks", save="cases")
    for method in (archive.qc_rank, archive.qc_drift, archive.qc_replicates):
        method("large")


def requests(archive):
    def curves(*studies, **selection):
        ids = archive.overlay(*studies, **selection)["spectrum_id"]
        return "/api/curves?bins=1200" + "".join(f"&spectrum_id={each}" for each in ids)

    fticr = curves("fticr")
    n_points = len(archive.trace("one", "fticr").mz)
    return {
        "Overview": "/",
        "Spectra": "/spectra?study=large",
        "Spectra, filtered and sorted": "/spectra?study=large&q=case&sort=spot&offset=2000",
        "Samples": "/samples?study=large",
        "Plate map, two plates": "/plates?study=large&page=3",
        "Mass search": "/search?mz=1500&tolerance=0.5Da",
        "Spectra as JSON": "/api/spectra?study=large&offset=5000",
        "Viewer page, replicates": "/viewer?study=large&where=sample%3DS2500",
        "Viewer page, groups": "/viewer?study=large&by=group",
        "Gel, the draft of 300 lanes": "/api/gel?study=large&bins=1200&most=300",
        "Gel, 2,000 lanes": "/api/gel?study=large&bins=1200&most=2000",
        "Curves, 2 replicates": curves("large", where={"sample": "S2500"}),
        "Curves, 16 spectra": curves("large", by="group"),
        f"Curves, FTICR of {n_points:,} points": fticr,
        "Curves, FTICR zoomed to 100 Da": f"{fticr}&low=1500&high=1600",
    }


def milliseconds(client, address):
    started = time.perf_counter()
    client.get(address).raise_for_status()
    return 1000 * (time.perf_counter() - started)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--db", type=Path)
    with tempfile.TemporaryDirectory() as scratch, notes.collected():
        db = parser.parse_args().db or Path(scratch) / "archive"
        is_new = not db.exists()
        with peakbase.connect(db) as archive:
            if is_new:
                build(archive, Path(scratch))
            addresses = requests(archive)
        # Opened anew, so that nothing is cached.
        with peakbase.connect(db) as archive, served(archive) as client:
            started = time.perf_counter()
            read_ahead(archive, threading.Event())
            print(f"Reading QC results at the start: {time.perf_counter() - started:.1f} s\n")
            print("| Request | First, ms | Again, ms |\n|---|---|---|")
            for name, address in addresses.items():
                first, *again = (milliseconds(client, address) for _ in range(1 + REPEATS))
                print(f"| {name} | {first:.0f} | {statistics.median(again):.0f} |")


if __name__ == "__main__":
    main()
