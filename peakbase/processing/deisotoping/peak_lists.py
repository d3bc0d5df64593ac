"""What a bare peak list says about its own isotope patterns."""

import numpy as np

from peakbase.processing.deisotoping.neighbours import nearest_peaks
from peakbase.values.arrays import Floats
from peakbase.values.isotopes import PEPTIDE_ISOTOPE_STEP, averagine_pattern

# Peptides crowd around multiples of 1.0005, so chance is measured at whole numbers of that.
# These are past a pattern's end, and are no common adduct or loss.
_CHANCE_STEPS = 1.0005 * np.array([8, 9, 10, 11, 13, 19, 20, 21])
_WIDEST_MISS = 0.15
_FEWEST_PAIRS = 8
_ASSUMED_RESOLVING_POWER = 12_000
_HIGHEST_RESOLVING_POWER = 120_000
# A peak's width, in median misses of the isotope step.
_WIDTH_IN_MISSES = 24


def isotopes_resolved(mz: Floats, intensity: Floats) -> bool:
    """Whether peaks are followed by a likely isotope peak far more often than by chance."""
    usable = (intensity > 0) & (mz > 0)
    mz, intensity = mz[usable], intensity[usable]
    if len(mz) < 2:
        return False
    misses = _misses(mz, intensity, np.array([PEPTIDE_ISOTOPE_STEP, *_CHANCE_STEPS]))
    # A crowded list shows its patterns only in a narrow window, an imprecise one in a wide one.
    for ppm in (3, 15, 60):
        pairs = (misses <= np.minimum(0.001 + 1e-6 * ppm * mz, _WIDEST_MISS)).sum(axis=1)
        found, chance = pairs[0], pairs[1:].mean()
        if found >= max(3, 0.1 * len(mz), 2 * chance + 4 * np.sqrt(chance)):
            return True
    return False


def implied_width(mz: Floats, intensity: Floats) -> Floats:
    """The peak width that goes with how precisely the list's isotope steps are kept."""
    misses = _misses(mz, intensity, np.array([PEPTIDE_ISOTOPE_STEP]))[0]
    relative = (misses / mz)[misses <= _WIDEST_MISS]
    if len(relative) < _FEWEST_PAIRS:
        return mz / _ASSUMED_RESOLVING_POWER
    return mz * max(_WIDTH_IN_MISSES * float(np.median(relative)), 1 / _HIGHEST_RESOLVING_POWER)


def _misses(mz: Floats, intensity: Floats, steps: Floats) -> Floats:
    """A row a step: how far from it the nearest peak is, if it has an isotope's height."""
    targets = mz + steps[:, None]
    nearest = nearest_peaks(mz, targets)
    first, second = averagine_pattern(np.minimum(mz, 1e5), 2).T
    ratio = intensity[nearest] / intensity / (second / first)
    # Later peaks of a pattern fall off more steeply than its first two.
    return np.where((ratio > 0.15) & (ratio < 2), np.abs(mz[nearest] - targets), np.inf)
