"""Finds common peaks as the modes of a histogram of m/z."""

from dataclasses import dataclass

import numpy as np

from peakbase.values.arrays import Floats, Ints
from peakbase.values.tolerance import Tolerance

BINS_A_TOLERANCE = 16
# A tolerance is about four standard deviations of the mass error, and the kernel is one.
_KERNEL = np.exp(-0.5 * np.linspace(-4, 4, 2 * BINS_A_TOLERANCE + 1) ** 2)
_CLOSEST_MODES = 0.8 * BINS_A_TOLERANCE


@dataclass(frozen=True)
class Bins:
    """Bins of ln(m/z) for a tolerance in ppm, and of m/z for one in Da."""

    tolerance: Tolerance

    @property
    def logarithmic(self) -> bool:
        return self.tolerance.unit == "ppm"

    @property
    def width(self) -> float:
        return self.tolerance.value * (1e-6 if self.logarithmic else 1) / BINS_A_TOLERANCE

    def of(self, mz: Floats) -> Ints:
        return np.floor((np.log(mz) if self.logarithmic else mz) / self.width).astype(np.int64)

    def mz(self, position: Floats) -> Floats:
        return np.exp(position * self.width) if self.logarithmic else position * self.width


def windows(bins: Bins, filled: Ints, counts: Ints, least: int) -> Floats:
    """Rows of low and high m/z, which do not overlap, around each mode with `least` peaks.

    `filled` are the ascending numbers of the bins that hold any peak.
    """
    reach = BINS_A_TOLERANCE
    total = np.concatenate([[0], np.cumsum(counts)])
    nearby = total[np.searchsorted(filled, filled + 2 * reach, "right")]
    crowded = nearby - total[np.searchsorted(filled, filled - 2 * reach)] >= least
    filled, counts = filled[crowded], counts[crowded]
    if not len(filled):
        return np.empty((0, 2))
    # Empty stretches are cut short, so that the histogram is small at any tolerance.
    place = np.cumsum(np.minimum(np.diff(filled, prepend=filled[0] - 4 * reach), 4 * reach))
    histogram = np.zeros(place[-1] + 4 * reach)
    histogram[place] = counts
    density = np.convolve(histogram, _KERNEL, "same")
    total = np.concatenate([[0], np.cumsum(histogram)])
    moment = np.concatenate([[0], np.cumsum(histogram * np.arange(len(histogram)))])

    modes = _modes(density)
    low, high = _limits(modes, density)
    modes = modes[total[high] - total[low] >= least]
    low, high = _limits(modes, density)
    # The mean of a few peaks is a steadier centre than their mode.
    mean = (moment[high] - moment[low]) / np.maximum(total[high] - total[low], 1)
    low, high = _limits(modes, density, np.rint(mean).astype(np.intp))
    nearest = np.minimum(np.searchsorted(place, modes - reach), len(place) - 1)
    return bins.mz(np.column_stack([low, high]) + (filled - place)[nearest, None].astype(float))


def _modes(density: Floats) -> Ints:
    inner = density[1:-1]
    tops = np.flatnonzero((inner > density[:-2]) & (inner >= density[2:])) + 1
    kept = np.ones(len(tops), bool)
    has_neighbour = np.diff(tops) < _CLOSEST_MODES
    contested = np.flatnonzero(np.append(has_neighbour, False) | np.append(False, has_neighbour))
    for one in contested[np.argsort(-density[tops[contested]], kind="stable")]:
        if kept[one]:
            near = np.searchsorted(tops, [tops[one] - _CLOSEST_MODES, tops[one] + _CLOSEST_MODES])
            kept[near[0] : near[1]] = False
            kept[one] = True
    return tops[kept]


def _limits(modes: Ints, density: Floats, centres: Ints | None = None) -> tuple[Ints, Ints]:
    """Each window's first bin and the one past its last. Neighbours part at their valley."""
    centres = modes if centres is None else centres
    low, high = centres - BINS_A_TOLERANCE, centres + BINS_A_TOLERANCE + 1
    for left in np.flatnonzero(high[:-1] > low[1:]):
        valley = modes[left] + 1 + np.argmin(density[modes[left] + 1 : modes[left + 1]])
        high[left], low[left + 1] = min(high[left], valley), max(low[left + 1], valley)
    return low, high
