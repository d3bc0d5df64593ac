"""Peak lists and profiles with planted truth, as text files."""

import numpy as np
import pandas as pd


def write_xy(path, mz, intensity):
    path.parent.mkdir(parents=True, exist_ok=True)
    order = np.argsort(mz, kind="stable")
    pairs = zip(np.asarray(mz)[order].tolist(), np.asarray(intensity)[order].tolist(), strict=True)
    path.write_text("".join(f"{x!r}\t{y!r}\n" for x, y in pairs))
    return path


def ingest_matrix(archive, folder, study, mz, intensity, **labels):
    """Each row of `intensity` becomes a peak list named S000, S001, ...; 0 leaves a peak out.
    `mz` is one row, or a row a spectrum. `labels` are sheet columns."""
    intensity = np.asarray(intensity, float)
    names = [f"S{number:03d}" for number in range(len(intensity))]
    for name, masses, row in zip(
        names, np.broadcast_to(mz, intensity.shape), intensity, strict=True
    ):
        write_xy(folder / study / f"{name}.txt", masses[row > 0], row[row > 0])
    sheet = pd.DataFrame({"file": names, **labels})
    return archive.ingest(folder / study, study, samples=sheet, kind="peak-list", jobs=1)


LINEAR_MZ = np.linspace(np.sqrt(1000), np.sqrt(6000), 15_000) ** 2


def linear_fwhm(mz):
    return np.asarray(mz) / 600


def linear_profile(rng, masses, heights, noise=10.0, baseline=500.0, mz=LINEAR_MZ):
    """A linear TOF spectrum with Gaussian peaks, a falling baseline and white noise."""
    signal = baseline * np.exp(-(mz - mz[0]) / 2000) + rng.normal(0, noise, len(mz))
    for mass, height in zip(masses, heights, strict=True):
        signal += height * np.exp(-4 * np.log(2) * ((mz - mass) / linear_fwhm(mass)) ** 2)
    return signal


def ingest_profiles(archive, folder, study, mz, signals, recipe=None, **labels):
    """Each signal becomes a raw spectrum named S000, S001, ..., as in `ingest_matrix`."""
    (folder / study).mkdir(parents=True, exist_ok=True)
    names = []
    for signal in signals:
        names.append(f"S{len(names):03d}")
        values = np.column_stack([mz, signal]).ravel().tolist()
        (folder / study / f"{names[-1]}.txt").write_text("%.4f\t%.2f\n" * len(mz) % tuple(values))
    sheet = pd.DataFrame({"file": names, **labels})
    return archive.ingest(folder / study, study, samples=sheet, recipe=recipe, jobs=1)
