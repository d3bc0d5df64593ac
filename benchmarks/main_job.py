"""From raw files to a matrix file, against MALDIquant on the same files."""

import re
import shutil
import tempfile
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.fft import rfft

import peakbase
from benchmarks import inputs
from benchmarks.measuring import measured, megabytes_in, peakbase_on

SCRIPT = Path(__file__).with_name("maldiquant.R")


def three_commands(spectra, db):
    run = peakbase_on(db)
    return {
        "ingest": run("ingest", spectra, "--study", "s"),
        "cluster": run("cluster", "set", "--study", "s"),
        "matrix": run("matrix", "set", "-o", db.with_suffix(".csv")),
    }


def whole_run(spectra, scratch):
    names = sorted(folder.name for folder in spectra.iterdir())
    groups = np.resize(["case", "control"], len(names))
    pd.DataFrame({"sample": names, "group": groups}).to_csv(scratch / "groups.csv", index=False)
    options = "--study", "s", "--samples", scratch / "groups.csv", "-o", scratch / "results"
    return peakbase_on(scratch / "archive-run")("run", spectra, *options)


def share_found(db, peaks_file):
    """Of MALDIquant's peaks, those that peakbase has within 0.1%."""
    found = []
    with peakbase.connect(db) as archive:
        for file, theirs in pd.read_csv(peaks_file).groupby("file")["mz"]:
            query = "SELECT mz FROM peaks WHERE sample = $1"
            ours = archive.sql(query, re.findall(r"S\d{5}", file)[-1:])["mz"].to_numpy()
            found += list(np.abs(theirs.to_numpy()[:, None] / ours - 1).min(axis=1) < 1e-3)
    return np.mean(found)


def against_maldiquant(scratch, format, count):
    spectra, db = inputs.serum(scratch, format, count), scratch / f"archive-{format}"
    costs = three_commands(spectra, db)
    total = costs["ingest"] + costs["cluster"] + costs["matrix"]
    print(f"{count:,} spectra as {format}")
    print(f"  peakbase: {total} ({'; '.join(f'{name} {cost}' for name, cost in costs.items())})")
    size, raw = megabytes_in(db), megabytes_in(spectra, "fid" if format == "flex" else "*")
    print(f"  archive folder: {size:.0f} MB, {size / raw:.0%} of the raw {raw:.0f} MB")
    whole = whole_run(spectra, scratch) if format == "flex" else None
    if whole:
        print(f"  peakbase run, with quality control, a comparison and the report: {whole}")
    if not shutil.which("Rscript"):
        print("  MALDIquant: R is not installed")
        return
    for cores in (1, 2):
        peaks = scratch / "peaks.csv"
        theirs = measured("Rscript", SCRIPT, spectra, format, cores, scratch / "r.csv", peaks)
        ratio = theirs.seconds / total.seconds
        print(f"  MALDIquant, mc.cores={cores}: {theirs}; {ratio:.1f} times as long")
        if whole:
            print(f"    peakbase run takes {whole.seconds / theirs.seconds:.0%} of that")
    print(f"  peakbase finds {share_found(db, peaks):.1%} of MALDIquant's peaks")


def flex(scratch):
    against_maldiquant(scratch, "flex", 2000)


def other_formats(scratch):
    against_maldiquant(scratch, "mzml", 500)
    against_maldiquant(scratch, "csv", 500)


def growth(scratch):
    """Ten times the raw spectra."""
    costs = []
    for count in (2000, 20_000):
        with tempfile.TemporaryDirectory(dir=scratch) as folder:
            costs.append(three_commands(inputs.serum(scratch, "flex", count), Path(folder, "db")))
    print("2,000 and 20,000 spectra as flex")
    for name, small in costs[0].items():
        large = costs[1][name]
        print(f"  {name}: {small}; {large}; {large.seconds / small.seconds:.1f} times as long")


def fticr(scratch):
    """The difference between two jobs leaves out start-up and the settling of the recipe."""
    few, many = 12, 162
    folder = inputs.transients(scratch / "fticr", many)
    run = peakbase_on(scratch / "archive-fticr")
    run("ingest", folder / "000.d", "--study", "first")
    short = run("ingest", *sorted(folder.iterdir())[:few], "--study", "few", "--jobs", 1)
    long = run("ingest", folder, "--study", "many", "--jobs", 1)
    print(f"{few} and {many} transients of 512k points, zero-filled 4 times, with one worker")
    print(f"  {short}; {long}")
    each = (long.seconds - short.seconds) / (many - few)
    for kind in (np.float64, np.float32):
        signal = np.random.default_rng(0).normal(size=2**21).astype(kind)
        fft = np.median(timeit.repeat(lambda signal=signal: rfft(signal), number=1, repeat=50))
        print(
            f"  {each * 1e3:.0f} ms each: {each / fft:.1f} times the bare FFT in "
            f"{kind.__name__}, {fft * 1e3:.0f} ms"
        )
