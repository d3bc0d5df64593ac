"""Measures de-isotoping, FTICR mass accuracy and identification on simulated data.

From the project's folder: python -m benchmarks.mass_accuracy
"""

import shutil
import tempfile
import time
import timeit
from pathlib import Path

import numpy as np
import pandas as pd
from pyteomics import parser

from peakbase.analysis.identification import identify, read_fasta
from peakbase.processing.deisotoping import number_isotopes
from peakbase.values.tolerance import Tolerance
from tests.support import instruments
from tests.support.instruments import ACTIN_PEPTIDES, fticr_width, reflectron_width, transient
from tests.support.mass_accuracy import (
    ON_ACTIN,
    errors_ppm,
    peaks_of,
    recall_and_precision,
    unblended,
)
from tests.support.peptides import mixture, protonated, random_sequence
from tests.support.rscript import through_r

N_SPECTRA = 40
MALDIQUANT = """
suppressMessages(library(MALDIquant)); d <- read.csv(file("stdin")); cat("spectrum,mz\\n")
for (p in split(d, d$spectrum)) {
  found <- monoisotopicPeaks(createMassPeaks(p$mz, p$intensity), size = %s)
  cat(sprintf("%%d,%%.6f\\n", p$spectrum[1], mass(found)), sep = "")
}
"""


def by_maldiquant(peak_lists, size):
    table = pd.concat(
        pd.DataFrame({"spectrum": index, "mz": peaks.mz, "intensity": peaks.intensity})
        for index, peaks in enumerate(peak_lists)
    )
    found = through_r(MALDIQUANT % size, table)
    return [found.mz[found.spectrum == index].to_numpy() for index in range(len(peak_lists))]


def deisotoping(title, mixtures, peak_lists, width_at):
    methods = {
        "envelope": [peaks.mz[peaks.isotope == 0] for peaks in peak_lists],
        "spacing": [
            peaks.mz[number_isotopes(peaks.mz, peaks.intensity, peaks.width, None, "spacing") == 0]
            for peaks in peak_lists
        ],
    }
    if shutil.which("Rscript"):
        for size in ("3:10", "2:10"):
            methods[f"MALDIquant, size {size}"] = by_maldiquant(peak_lists, size)
    print(f"{title}: recall and precision; the same above m/z 1800")
    for name, found in methods.items():
        scores = [recall_and_precision(mixtures, found, width_at, above) for above in (0, 1800)]
        print(f"  {name:24}", *(f"{score:.1%}" for pair in scores for score in pair))


def deisotoping_time(rng):
    sample = mixture(rng, 220)
    mz, height = instruments.picked_peaks(rng, sample.mz, sample.height, fticr_width)
    arguments = mz, height, fticr_width(mz), np.full(len(mz), 4.0), "envelope"
    seconds = min(timeit.repeat(lambda: number_isotopes(*arguments), number=1, repeat=50))
    print(f"envelope: {seconds * 1e6 / len(mz):.1f} ms for 1,000 peaks")


def fticr(rng, mixtures):
    spectra = [transient(rng, sample.mz, sample.height) for sample in mixtures]
    repeats = [transient(rng, mixtures[0].mz, mixtures[0].height) for _ in mixtures]
    for window in ("sine", "gaussian"):
        settings = ON_ACTIN | {"transient": {"apodization": window}}
        peak_lists = peaks_of(spectra, settings)
        deisotoping(f"FTICR, {window} window", mixtures, peak_lists, fticr_width)
        repeated = peaks_of(repeats, settings)
        selections = {
            "all": [sample.monoisotopic for sample in mixtures],
            "unblended": [unblended(sample, fticr_width) for sample in mixtures],
        }
        for name, masses in selections.items():
            each = [
                np.nanmean(np.abs(errors_ppm(true, peaks, fticr_width)))
                for true, peaks in zip(masses, peak_lists, strict=True)
            ]
            errors = np.array([errors_ppm(masses[0], peaks, fticr_width) for peaks in repeated])
            common = errors[:, np.isfinite(errors).mean(axis=0) >= 0.5]
            print(
                f"  error, {name} peptides: {np.mean(each):.2f} ppm a spectrum (worst "
                f"{max(each):.2f}), {np.abs(np.nanmean(common, axis=0)).mean():.2f} over repeats"
            )


def identification(rng):
    lengths = rng.lognormal(6.03, 0.75, 20_000).astype(int) + 30
    sequences = [random_sequence(rng, n) for n in (600, *lengths[1:])]
    planted = [protonated(p) for p in sorted(parser.cleave(sequences[0], r"[KR](?=[^P])"))]
    others = [protonated(p) for p in sorted(parser.cleave(random_sequence(rng, 30_000), "[KR]"))]
    mz = np.array([each for each in planted[::2] + others if 800 < each < 3500])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "proteome.fasta")
        with path.open("w") as file:
            for index, sequence in enumerate(sequences):
                lines = (sequence[at : at + 60] for at in range(0, len(sequence), 60))
                print(f">P{index}", *lines, sep="\n", file=file)
        start = time.perf_counter()
        table = identify(mz, read_fasta(path), Tolerance(2, "ppm"))
        seconds = time.perf_counter() - start
    print(
        f"identify: {len(sequences):,} proteins, {sum(map(len, sequences)):,} residues and "
        f"{len(mz):,} masses in {seconds:.1f} s. Planted: P0. "
        f"At q < 0.05: {', '.join(table.protein[table.q_value < 0.05])}"
    )


def main():
    rng = np.random.default_rng(2008)
    mixtures = [mixture(rng, including=ACTIN_PEPTIDES) for _ in range(N_SPECTRA)]
    profiles = [instruments.reflectron_profile(rng, each.mz, each.height) for each in mixtures]
    deisotoping("Reflectron", mixtures, peaks_of(profiles, {}), reflectron_width)
    fticr(rng, mixtures)
    deisotoping_time(rng)
    identification(rng)


if __name__ == "__main__":
    main()
