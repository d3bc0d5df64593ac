"""peakbase's matrix beside MALDIquant's on public cohorts, by measures that need no truth."""

import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

import peakbase
from peakbase.values import notes

SCRIPT = Path(__file__).with_name("cohorts.R")
REPRODUCIBLE = 0.7
LIST_WIDTH = 50e-6
# MALDIquant's smoothing half window, SNIP iterations, picking half window and tolerance.
USUAL = (10, 100, 20, 0.002)
COHORTS = {
    "serum-pancreas": USUAL,
    "flex-species": USUAL,
    "seldi-cancer": (5, 100, 10, 0.002),
    "linear-replicates": (2, 20, 3, 0.003),
    "linear-isolates": USUAL,
    "reflectron-cells": USUAL,
    "peaklist-glycome": None,
}


@dataclass(frozen=True)
class Matrix:
    """A row a spectrum, TIC-normalised."""

    mz: np.ndarray
    intensity: np.ndarray
    present: np.ndarray


def reproducibility(intensity, samples):
    """1 − (mean variance of a column's ranks within a sample) / (their total variance)."""
    ranks = pd.DataFrame(intensity).rank()
    return (1 - ranks.groupby(np.asarray(samples)).var().mean() / ranks.var()).to_numpy()


def twin_pairs(matrix, width):
    both = (matrix.present[:, 1:] & matrix.present[:, :-1]).sum(axis=0)
    count = matrix.present.sum(axis=0)
    close = np.diff(matrix.mz) < width(matrix.mz[1:])
    return int((close & (both <= np.minimum(count[1:], count[:-1]) / 10)).sum())


def ingested(archive, folder):
    sheet = folder / "samples.csv"
    if sheet.exists():
        archive.ingest(folder / "spectra", folder.name, samples=sheet)
    else:
        archive.ingest(folder, folder.name)


def peakbase_matrix(archive, name):
    """The matrix of the peak set and study of that name, and the spectra that are its rows."""
    table = archive.matrix(name, rows="spectrum", normalize="tic")
    present = archive.matrix(name, rows="spectrum", values="presence").iloc[:, 3:]
    spectra = table[["spectrum"]].merge(archive.spectra(name), on="spectrum")
    mz = archive.common_peaks(name)["mz"].to_numpy()
    return Matrix(mz, table.iloc[:, 3:].to_numpy(), present.fillna(0).to_numpy(bool)), spectra


def peak_width(archive, name):
    """A power law through the widths of the clear peaks."""
    if set(archive.spectra(name)["kind"]) == {"peak_list"}:
        return lambda mz: LIST_WIDTH * mz
    clear = archive.sql("SELECT mz, width FROM peaks WHERE study = $1 AND snr > 10", [name])
    law = np.polyfit(*np.log(clear.to_numpy()).T, 1)
    return lambda mz: np.exp(np.polyval(law, np.log(mz)))


def maldiquant_matrix(name, spectra, scratch):
    files, intensity, present = (scratch / f"{name}.{end}" for end in ("txt", "csv", "found"))
    if not present.exists():
        files.write_text("\n".join(spectra["source"]) + "\n")
        lowest = 1000 if name.startswith("seldi") else 0
        arguments = [SCRIPT, files, *COHORTS[name], lowest, intensity, present]
        subprocess.run(["Rscript", *map(str, arguments)], check=True)
    table = pd.read_csv(intensity)
    return Matrix(table.columns.to_numpy(float), table.to_numpy(), pd.read_csv(present).to_numpy())


def measures(archive, name, scratch):
    """Each figure as peakbase's and MALDIquant's; None where it does not apply."""
    ours, spectra = peakbase_matrix(archive, name)
    width, has_replicates = peak_width(archive, name), spectra["sample"].duplicated().any()
    matrices = [ours, maldiquant_matrix(name, spectra, scratch) if COHORTS[name] else None]
    found = {
        "columns": [m and len(m.mz) for m in matrices],
        "twin pairs": [m and twin_pairs(m, width) for m in matrices],
        "% zeros": [m and round(100 * float(np.mean(m.intensity == 0)), 1) for m in matrices],
    }
    if has_replicates:
        scores = [m and reproducibility(m.intensity, spectra["sample"]) for m in matrices]
        found["reproducible"] = [s if s is None else int((s > REPRODUCIBLE).sum()) for s in scores]
    if has_replicates and matrices[1]:
        distance = np.abs(ours.mz[:, None] - matrices[1].mz)
        shared = distance.min(axis=1) < width(ours.mz) / 2
        paired = scores[0][shared], scores[1][distance.argmin(axis=1)[shared]]
        found["median, shared"] = [round(float(np.nanmedian(each)), 3) for each in paired]
        found["shared"] = [int(shared.sum())]
    return found


def table_of(measured):
    """`measured` has each cohort's measures."""
    shown = {
        name: {k: ", ".join(str(v) for v in pair if v is not None) for k, pair in found.items()}
        for name, found in measured.items()
    }
    return pd.DataFrame.from_dict(shown, orient="index").fillna("").to_string()


def cohorts(scratch):
    data = os.environ.get("PEAKBASE_REFERENCE_DATA")
    if not data or not shutil.which("Rscript"):
        print("The cohorts need R, and their folder in PEAKBASE_REFERENCE_DATA.", file=sys.stderr)
        return
    measured = {}
    with peakbase.connect(scratch / "archive-cohorts") as archive, notes.collected():
        for name in COHORTS:
            ingested(archive, Path(data, name))
            archive.cluster(name, name)
            measured[name] = measures(archive, name, scratch)
    print("Real cohorts, with no option: peakbase, MALDIquant")
    print(table_of(measured))
