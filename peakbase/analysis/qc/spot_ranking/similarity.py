"""How alike the peak lists of replicates are."""

import numpy as np

from peakbase.analysis.common_peaks.anchors import Example


def similarity(one: Example, other: Example, tolerance: float) -> float:
    """The cosine of the intensities' square roots, which no few tall peaks can rule.

    Peaks match when each is the other's nearest, within the relative `tolerance`.
    """
    if not (len(one.mz) and len(other.mz)):
        return 0.0
    partner = np.searchsorted((other.mz[1:] + other.mz[:-1]) / 2, one.mz)
    back = np.searchsorted((one.mz[1:] + one.mz[:-1]) / 2, other.mz)
    matched = (back[partner] == np.arange(len(one.mz))) & (
        np.abs(other.mz[partner] / one.mz - 1) <= tolerance
    )
    shared = np.sqrt(one.intensity * other.intensity[partner])[matched].sum()
    return min(float(shared / np.sqrt(one.intensity.sum() * other.intensity.sum())), 1.0)
