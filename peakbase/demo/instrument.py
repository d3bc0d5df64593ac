"""A simulated reflectron MALDI-TOF instrument that writes Bruker flex folders."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from peakbase.values.arrays import Floats, Ints
from peakbase.values.axes import FlexAxis
from peakbase.values.isotopes import PEPTIDE_ISOTOPE_STEP, averagine_pattern

AXIS = FlexAxis(delay=47_000, dwell=1.0, ml1=415_000, ml2=220, ml3=-0.05)
N_POINTS = 44_000
MZ = AXIS.mz(N_POINTS)
_N_ISOTOPES = 7
_RESOLUTION_AT_1500 = 7000
# Polyethylene glycol with sodium: HO(C2H4O)nH·Na+.
_PEG_UNIT, _PEG_ENDS = 44.026215, 40.99979


@dataclass(frozen=True)
class Ions:
    """Single isotope peaks."""

    mz: Floats
    height: Floats

    def __add__(self, other: "Ions") -> "Ions":
        return Ions(np.append(self.mz, other.mz), np.append(self.height, other.height))


def peptide_ions(mz: Floats, height: Floats) -> Ions:
    """Averagine patterns that start at `mz`, with `height` at their tallest isotope."""
    pattern = averagine_pattern(mz, _N_ISOTOPES)
    pattern = pattern / pattern.max(axis=1, keepdims=True) * height[:, None]
    return Ions(
        (mz[:, None] + PEPTIDE_ISOTOPE_STEP * np.arange(_N_ISOTOPES)).ravel(), pattern.ravel()
    )


def polymer_ions(height: float) -> Ions:
    mz = _PEG_ENDS + _PEG_UNIT * np.arange(21, 75)
    return peptide_ions(mz, height * np.exp(-0.5 * ((mz - 1800) / 600) ** 2))


def measure(
    rng: np.random.Generator, ions: Ions, shift_ppm: float = 0, tilt_ppm: float = 0
) -> Ints:
    """Counts with a falling baseline and shot noise. The mass error is `shift_ppm` at m/z 2000,
    and grows by `tilt_ppm` for each 1000 above."""
    mz = ions.mz * (1 + 1e-6 * (shift_ppm + tilt_ppm * (ions.mz - 2000) / 1000))
    sigma = (mz / 1500) ** 0.7 * 1500 / _RESOLUTION_AT_1500 / 2.355
    near = np.searchsorted(MZ, mz)[:, None] + np.arange(-16, 17)
    inside = (near >= 0) & (near < N_POINTS)
    offset = (MZ.take(near, mode="clip") - mz[:, None]) / sigma[:, None]
    shapes = ions.height[:, None] * np.exp(-0.5 * offset**2)
    expected = 25 + 220 * np.exp(-(MZ - MZ[0]) / 600)
    expected = expected + np.bincount(near[inside], shapes[inside], N_POINTS)
    counts = expected + rng.standard_normal(N_POINTS) * np.sqrt(3 * expected)
    return np.asarray(np.maximum(np.rint(counts), 0), np.int32)


def write_flex(
    folder: Path, counts: Ints, plate: str, spot: str, acquired_at: datetime, axis: FlexAxis = AXIS
) -> None:
    """`folder` is that of one run: SAMPLE/0_SPOT/RUN."""
    run = folder / "1SRef"
    run.mkdir(parents=True, exist_ok=True)
    parameters = {
        "TD": len(counts),
        "DELAY": axis.delay,
        "DW": axis.dwell,
        "ML1": axis.ml1,
        "ML2": axis.ml2,
        "ML3": axis.ml3,
        "BYTORDA": 0,
        "AQOP_m": 1,
        "SPType": 0,
        "NoSHOTS": 1200,
        "INSTRUM": "<simulated>",
        "TgIDS": f"<{plate}>",
        "PATCHNO": f"<{spot}>",
        "AQ_DATE": f"<{acquired_at.isoformat()}>",
    }
    lines = [
        "##TITLE= Simulated by peakbase",
        *(f"##${k}= {v}" for k, v in parameters.items()),
        "##END=",
    ]
    (run / "acqu").write_text("\n".join(lines) + "\n", encoding="latin-1")
    (run / "fid").write_bytes(counts.astype("<i4").tobytes())
