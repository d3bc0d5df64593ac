"""De-isotoping by the distance between peaks (Titulaer, 2008, equations 6 to 9)."""

import numpy as np

from peakbase.processing.deisotoping.neighbours import nearest_peaks
from peakbase.values.arrays import Floats

_STEP = 1.0034
_STEP_TOLERANCE = 0.01
_TIGHT = 0.001
_FEWEST_TIGHT = 10
# The paper gives no window for a spectrum with too few tight clusters to learn one from.
_UNLEARNED_WINDOW = 0.003
# Keeps the window open where every cluster has the very same step.
_NARROWEST_WINDOW = 1e-6


def number_by_spacing(mz: Floats, intensity: Floats) -> list[int]:
    clusters = _clusters(mz, intensity)
    centre, window = _acceptance_window(mz, clusters)
    positions = mz.tolist()
    numbers = [0] * len(mz)
    for cluster in clusters:
        # Peaks are peeled from the top until the mean step is acceptable.
        for last in range(len(cluster) - 1, 0, -1):
            if abs((positions[cluster[last]] - positions[cluster[0]]) / last - centre) <= window:
                for number, peak in enumerate(cluster[: last + 1]):
                    numbers[peak] = number
                break
    return numbers


def _clusters(mz: Floats, intensity: Floats) -> list[list[int]]:
    """Chains of peaks a step apart, whose intensity never rises again once it has fallen."""
    nearest = nearest_peaks(mz, mz + _STEP)
    following = np.where(np.abs(mz[nearest] - mz - _STEP) <= _STEP_TOLERANCE, nearest, -1).tolist()
    heights = intensity.tolist()
    taken: set[int] = set()
    clusters = []
    for first in range(len(mz)):
        if first in taken:
            continue
        cluster, fallen = [first], False
        while (peak := following[cluster[-1]]) >= 0 and peak not in taken:
            if fallen and heights[peak] > heights[cluster[-1]]:
                break
            fallen = fallen or heights[peak] < heights[cluster[-1]]
            cluster.append(peak)
            taken.add(peak)
        if len(cluster) > 1:
            clusters.append(cluster)
    return clusters


def _acceptance_window(mz: Floats, clusters: list[list[int]]) -> tuple[float, float]:
    steps = (np.diff(mz[cluster]) for cluster in clusters)
    tight = [step.mean() for step in steps if step.std() < _TIGHT]
    if len(tight) < _FEWEST_TIGHT:
        return _STEP, _UNLEARNED_WINDOW
    return float(np.mean(tight)), max(float(np.std(tight, ddof=1)), _NARROWEST_WINDOW)
