"""How alike the peak lists of replicates are."""

import numpy as np

from peakbase.analysis.common_peaks.anchors import Example
from peakbase.values.arrays import Bools, Ints


def similarity(one: Example, other: Example, tolerance: float) -> float:
    """The cosine of the intensities' square roots, which no few tall peaks can rule.

    Peaks match when each is the other's tallest within the relative `tolerance`.
    """
    if not (len(one.mz) and len(other.mz)):
        return 0.0
    partner, found = _tallest_near(one, other, tolerance)
    matched = found & (_tallest_near(other, one, tolerance)[0][partner] == np.arange(len(one.mz)))
    shared = np.sqrt(one.intensity * other.intensity[partner])[matched].sum()
    return min(float(shared / np.sqrt(one.intensity.sum() * other.intensity.sum())), 1.0)


def _tallest_near(one: Example, other: Example, tolerance: float) -> tuple[Ints, Bools]:
    """Of the peaks of `other` on either side. A small stray one may lie nearer than the true."""
    sides = np.clip(np.searchsorted(other.mz, one.mz) + np.array([[-1], [0]]), 0, len(other.mz) - 1)
    near = np.abs(np.log(other.mz[sides] / one.mz)) <= tolerance
    # An exact match, as of a list with itself, outranks any neighbour.
    left, right = np.where(other.mz[sides] == one.mz, np.inf, near * other.intensity[sides])
    return np.where(left > right, sides[0], sides[1]), near[0] | near[1]
