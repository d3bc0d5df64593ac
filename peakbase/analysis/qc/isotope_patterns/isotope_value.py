"""The QC value of Nicolardi et al. 2010, and its cut-off."""

from dataclasses import dataclass

import numpy as np

from peakbase.values.arrays import Bools, Floats
from peakbase.values.isotopes import PEPTIDE_ISOTOPE_STEP, isotope_pattern, polyaveragine
from peakbase.values.spectrum import Trace

N_ISOTOPES = 3

_OFFSETS = PEPTIDE_ISOTOPE_STEP * np.arange(N_ISOTOPES)
_TOF_WINDOW = 0.49
# Only a cyclotron has peaks this narrow, relative to m/z.
_FTICR_WIDTH = 30e-6
_WIDEST_SHIFT = 300e-6
_NOISE_REACH, _NOISE_STRETCHES = 25.0, 16
# How far an isotope fraction may stray beyond the misfit of the plate's best spots, and the most
# of that misfit that is put down to polyaveragine. The paper's good spectra are within 0.04.
_STRAY, _MOST_MISFIT = 0.04, 0.05


@dataclass(frozen=True)
class Reading:
    """One spectrum, a row a peptide. `sums` has a column an isotope."""

    sums: Floats
    detected: Bools
    noise_variance: Floats


def expected_fractions(mz: Floats) -> Floats:
    patterns = np.array([isotope_pattern(polyaveragine(one), N_ISOTOPES) for one in mz])
    fractions: Floats = patterns / patterns.sum(axis=1, keepdims=True)
    return fractions


def half_windows(mz: Floats, width: Floats, is_fticr: bool) -> Floats:
    """The paper's FTICR windows, 0.02 at m/z 1465.8 and 0.08 at 2931.5, grow as the square."""
    if not is_fticr and np.median(width / mz) > _FTICR_WIDTH:
        return np.full(len(mz), _TOF_WINDOW)
    return np.minimum(np.maximum(0.02 * (mz / 1465.8) ** 2, width), _TOF_WINDOW)


def read(trace: Trace, mz: Floats, width: Floats, half_window: Floats) -> Reading:
    """Aligns the spectrum on the peptides, and sums its net signal on each isotope."""
    sums, detected = np.zeros((len(mz), N_ISOTOPES)), np.zeros(len(mz), bool)
    variance = np.full(len(mz), np.nan)
    for at, centre in enumerate(_aligned(trace, mz, width)):
        edges = (centre + _OFFSETS)[:, None] + [-half_window[at], half_window[at]]
        if edges[0, 0] < trace.mz[0] or edges[-1, 1] > trace.mz[-1]:
            continue
        windows = [slice(*bounds) for bounds in np.searchsorted(trace.mz, edges)]
        sums[at] = [(trace.raw[w] - trace.baseline[w]).sum(dtype=float) for w in windows]
        seen = any((trace.smoothed[w] > trace.threshold[w]).any() for w in windows)
        detected[at] = seen and sums[at].sum() > 0
        variance[at] = _noise_variance(trace, centre)
    return Reading(sums, detected, variance)


def observed_fractions(sums: Floats, detected: Bools) -> Floats:
    """NaN for a peptide that is not there: noise alone looks like a heavy peptide's pattern."""
    fractions: Floats = sums / np.where(detected, sums.sum(axis=-1), np.nan)[..., None]
    return fractions


def qc_values(observed: Floats, expected: Floats, noise_variance: Floats) -> Floats:
    """Equation 1, for spectra × peptides × isotopes. Most peptides must be there; the sum over
    them is scaled up to stand for all."""
    squares = ((expected - observed) ** 2).sum(axis=2) / noise_variance
    present = np.isfinite(squares)
    enough = 2 * present.sum(axis=1) > len(expected)
    weight = np.where(enough, (present / noise_variance).sum(axis=1), np.nan)
    values: Floats = np.sqrt(np.nansum(squares, axis=1) * (1 / noise_variance).sum() / weight)
    return values


def automatic_cutoff(values: Floats, noise_variance: Floats) -> float:
    """A limit on the isotope fractions themselves, which holds however many spots are bad."""
    unit = np.sqrt(N_ISOTOPES * (1 / noise_variance).sum())
    known = values[np.isfinite(values)]
    misfit = min(np.quantile(known, 0.1) / unit, _MOST_MISFIT) if len(known) else 0
    return float(unit * np.hypot(misfit, _STRAY))


def _aligned(trace: Trace, mz: Floats, width: Floats) -> Floats:
    """One shift for all the peptides, which cannot slip by an isotope, then a nudge for each."""
    expected = expected_fractions(mz)
    signal = trace.smoothed - trace.baseline

    def match(centres: Floats) -> Floats:
        heights = np.interp(centres[..., None] + _OFFSETS, trace.mz, signal, 0, 0)
        return np.asarray(np.sqrt(np.maximum((heights * expected).sum(axis=-1), 0)))

    relative = float(np.median(width / mz))
    reach = min(_WIDEST_SHIFT, 10 * relative)
    shifted = mz * (1 + np.arange(-reach, reach, relative / 4))[:, None]
    centres = shifted[match(shifted).sum(axis=1).argmax()]
    nudged = centres + np.linspace(-1, 1, 17)[:, None] * np.minimum(width, 0.25)
    return np.asarray(nudged[match(nudged).argmax(axis=0), np.arange(len(mz))])


def _noise_variance(trace: Trace, mz: float) -> float:
    """Of an empty stretch nearby: of several, one that is quieter than most."""
    start, middle, stop = np.searchsorted(trace.mz, [mz - _NOISE_REACH, mz, mz + _NOISE_REACH])
    length = (stop - start) // _NOISE_STRETCHES
    near = slice(start, start + length * _NOISE_STRETCHES)
    stretches = (trace.raw[near] - trace.baseline[near]).reshape(_NOISE_STRETCHES, length)
    quiet = float(np.quantile(stretches.var(axis=1, ddof=1), 0.35)) if length > 2 else 0.0
    # A signal that was clipped at zero has no noise left to measure.
    return max(quiet, float(trace.noise[middle]) ** 2 / 25)
