"""Simulated studies with planted faults, for quality control."""

import shutil

import numpy as np
import pandas as pd

from peakbase.demo.instrument import Ions, measure, peptide_ions, polymer_ions, write_flex
from peakbase.demo.serum import CALIBRANTS
from tests.support.lists import ingest_matrix

PAPER_PEPTIDES = [1465.8, 1778.1, 1865.2, 2602.5, 2931.5]
# The paper's design: how much of the variance each factor brings to a typical peak.
DESIGN_VARIANCES = {"group": 3, "sample": 45, "day": 4, "plate": 3, "spot": 8, "residual": 37}

_SIGNAL_LEFT = {"clean": 1, "weak": 0.03, "empty": 0, "polymer": 0.3}


def ingest_plate(archive, folder, study, kinds, seed=0, plate="P1"):
    """`kinds` is samples × replicates of clean, weak, empty or polymer. The spectra are not
    calibrated, and are up to 150 ppm off. Returns each one's kind by name."""
    serum, rng = np.random.default_rng(1), np.random.default_rng(seed)
    others = (1000 + np.cumsum(serum.integers(9, 100, 40))) * 1.000495
    mz = np.append(CALIBRANTS, others[np.abs(others[:, None] - CALIBRANTS).min(axis=1) > 6])
    heights = np.append(np.full(5, 6000.0), serum.lognormal(6.5, 0.6, len(mz) - 5))
    planted = {}
    for sample, replicates in enumerate(kinds):
        own = heights * rng.lognormal(0, 0.25, len(mz))
        for replicate, kind in enumerate(replicates):
            ions = peptide_ions(mz, own * _SIGNAL_LEFT[kind] * rng.lognormal(0, 0.2))
            ions = Ions(ions.mz, ions.height * rng.normal(1, 0.02, len(ions.mz)))
            if kind == "polymer":
                ions += polymer_ions(12_000)
            counts = measure(rng, ions, rng.uniform(-150, 150), rng.normal(0, 10))
            spot = f"{'ABCDEFGHIJKLMNOP'[replicate]}{sample + 1}"
            name = f"{plate}-{sample:02d}/0_{spot}/1"
            write_flex(folder / plate / name, counts, plate, spot, pd.Timestamp("2024-01-01T09Z"))
            planted[name] = kind
    archive.ingest(folder / plate, study, recipe="reflectron-tof", jobs=1)
    return pd.Series(planted)


def damaged_seldi(source, folder, faults):
    """Copies the 96 spectra of one pool, with `faults` (by name) planted in some."""
    folder.mkdir()
    for path in sorted(source.glob("*.csv.gz")):
        name = path.name.split(".")[0]
        if name not in faults:
            shutil.copy(path, folder)
            continue
        mz, signal = pd.read_csv(path).to_numpy().T
        floor = np.median(signal[mz > 25_000])
        if faults[name] == "loss":
            signal = floor + 0.1 * (signal - floor)
        elif faults[name] == "shift":
            mz = mz * 1.003
        else:
            ladder = 41 + 44.026 * np.arange(55, 80)
            centres = ladder if faults[name] == "polymer" else np.array([10_500])
            signal += 5000 * np.exp(-0.5 * ((mz[:, None] / centres - 1) / 0.002) ** 2).sum(axis=1)
        pd.DataFrame({"M/Z": mz, "Intensity": signal}).to_csv(folder / f"{name}.csv", index=False)


def pooled_lists(rng, count, n_peaks=80):
    """m/z and intensity, a row a peak list of one pooled sample. Each has its own gain, tilt
    and mass offset, and five stray peaks. The last column is free for a contaminant."""
    pool = np.random.default_rng(2)
    mz = np.geomspace(2000, 10_000, n_peaks) * pool.uniform(0.996, 1.004, n_peaks)
    heights = pool.lognormal(6, 0.9, n_peaks) + 60
    tilt = np.log(mz / 4500) * rng.normal(0, 0.08, (count, 1))
    intensity = heights * np.exp(tilt + rng.normal(0, 0.1, (count, 1)))
    intensity *= rng.lognormal(0, 0.1, intensity.shape)
    masses = mz * (1 + rng.normal(0, 80e-6, (count, 1)) + rng.normal(0, 50e-6, intensity.shape))
    contaminant = np.full((count, 1), np.sqrt(mz[40] * mz[41]))
    return (
        np.hstack([masses, rng.uniform(2000, 10_000, (count, 5)), contaminant]),
        np.hstack([intensity, rng.uniform(40, 70, (count, 5)), np.zeros((count, 1))]),
    )


def ingest_drifting(archive, folder, study, seed, n_good=40):
    """24 reference spectra, then pool spectra: good ones and four of each fault. Every fourth
    starts a plate. Returns each pool spectrum's kind by name."""
    kinds = np.array(
        ["reference"] * 24 + ["good"] * n_good + ["shift"] * 4 + ["loss"] * 4 + ["contaminant"] * 4
    )
    mz, intensity = pooled_lists(np.random.default_rng(seed), len(kinds))
    mz[kinds == "shift"] *= np.array([[1.001], [0.999], [1.002], [1.01]])
    intensity[kinds == "loss"] *= 0.5
    intensity[kinds == "contaminant", -1] = 400
    roles = np.where(kinds == "reference", "reference", "pool")
    plates = [f"P{number // 4}" for number in range(len(kinds))]
    ingest_matrix(archive, folder, study, mz, intensity, role=roles, plate=plates)
    return pd.Series(kinds, [f"S{number:03d}" for number in range(len(kinds))])[24:]


def paper_design(rng):
    """110 samples of four groups in duplicate, at random on 32 chips of 8 spots over 3 days."""
    sample = np.repeat(np.arange(110), 2)
    place = rng.permutation(32 * 8)[:220]
    plate = place // 8
    design = {
        "group": np.searchsorted([30, 60, 80], sample, "right"),
        "sample": sample,
        "day": np.searchsorted([13, 24], plate, "right"),
        "plate": plate,
        "spot": place % 8,
    }
    return pd.DataFrame({name: pd.factorize(levels)[0] for name, levels in design.items()})


def planted_variances(rng, design, n_peaks):
    """Spectra × peaks, and peaks × components of the variances behind them."""
    usual = [DESIGN_VARIANCES[name] for name in [*design, "residual"]]
    variances = usual * rng.lognormal(0, 0.7, (n_peaks, len(usual)))
    levels = [*design.to_numpy().T, np.arange(len(design))]
    effects = (
        rng.normal(0, np.sqrt(variance), (level.max() + 1, n_peaks))[level]
        for level, variance in zip(levels, variances.T, strict=True)
    )
    return 200 + sum(effects), variances


def lme4_script(factors, reml):
    """For `through_r`, on the factors and a column a peak. Gives a row a peak: each component's
    variance, the residual's last, and the seconds that the whole loop took."""
    return f"""
        suppressMessages(library(lme4))
        d <- read.csv(file("stdin"))
        factors <- c({", ".join(f'"{name}"' for name in factors)})
        model <- reformulate(sprintf("(1 | %s)", factors), "y")
        seconds <- system.time(found <- sapply(setdiff(names(d), factors), function(peak) {{
            one <- cbind(d[factors], y = d[[peak]])
            fit <- suppressWarnings(suppressMessages(lmer(model, one, REML = {str(reml).upper()})))
            parts <- as.data.frame(VarCorr(fit))
            parts$vcov[match(c(factors, "Residual"), parts$grp)]
        }}))[["elapsed"]]
        write.csv(data.frame(t(found), seconds), row.names = FALSE)
    """
