"""Baselines, worked out on cells of half a peak width so that they follow the peak width."""

from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from peakbase.processing.steps.noise import intensity_distribution
from peakbase.processing.steps.widths import Curve, Ruler, even_cells, median_of_three
from peakbase.values.arrays import Floats

BaselineMethod: TypeAlias = Literal["snip", "top-hat", "median", "horn", "none"]

_CELL_WIDTHS = 0.5
_CELLS_TO_RECENTRE = 64


def estimate_baseline(
    signal: Floats, ruler: Ruler, method: BaselineMethod, widths: float, noise: Curve
) -> Curve:
    """The middle of the noise under the peaks, from a window of `widths` peak widths."""
    if method == "none":
        return Curve(np.zeros(1), np.zeros(1))
    if method == "horn":
        return intensity_distribution(signal, ruler, widths)[0]
    cells = ruler.cells(_CELL_WIDTHS)
    index, level = cells.centres, cells.means(signal)
    half = max(round(widths / 2 / _CELL_WIDTHS), 1)
    if method == "median":
        from scipy.ndimage import median_filter

        return Curve(index, median_filter(level, 2 * half + 1, mode="nearest"))
    lower_edge = LOWER_EDGES[method](level, half)
    return Curve(index, lower_edge + _lift(level - lower_edge, index, noise))


def snip(level: Floats, half: int) -> Floats:
    """Clips peaks with a shrinking window (Ryan et al. 1988; Morháč 2009)."""
    clipped = level.copy()
    for reach in range(min(half, (len(level) - 1) // 2), 0, -1):
        inner = clipped[reach:-reach]
        mean = clipped[: -2 * reach] + clipped[2 * reach :]
        mean *= 0.5
        np.minimum(inner, mean, out=inner)
    return clipped


def top_hat(level: Floats, half: int) -> Floats:
    """The morphological opening, which the top-hat filter subtracts."""

    def running(values: Floats, extreme: Callable[[Floats, Floats], Floats]) -> Floats:
        result = values.copy()
        for shift in range(1, min(half, len(values) - 1) + 1):
            result[shift:] = extreme(result[shift:], values[:-shift])
            result[:-shift] = extreme(result[:-shift], values[shift:])
        return result

    return running(running(level, np.minimum), np.maximum)


# These follow the lower edge of the noise, along the first axis of an array.
LOWER_EDGES = {"snip": snip, "top-hat": top_hat}


def _lift(excess: Floats, index: Floats, noise: Curve) -> Floats:
    """How far the middle of the noise lies above its lower edge."""
    windows = even_cells(len(excess), _CELLS_TO_RECENTRE)
    ranked, middle = windows.sorted_samples(excess, _CELLS_TO_RECENTRE), windows.centres
    sigma = noise.at(index[middle.astype(np.intp)])
    lift = 2 * sigma
    for _ in range(2):
        peak_free = (ranked <= (lift + 2 * sigma)[:, None]).sum(axis=1)
        lift = np.minimum(ranked[np.arange(len(ranked)), peak_free // 2], 3 * sigma)
    return np.interp(np.arange(len(excess)), middle, median_of_three(lift))
