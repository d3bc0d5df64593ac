"""Fewer points for a screen, with no peak's top lost."""

import numpy as np

from peakbase.values.arrays import Floats, Ints


def outline(mz: Floats, intensity: Floats, low: float, high: float, bins: int) -> Ints:
    """The indices of the highest and the lowest point in each of `bins` equal steps of m/z.

    The next point beyond each end comes too, so that a line reaches the edges.
    """
    inside = within(mz, low, high)
    first, last = max(inside.start - 1, 0), min(inside.stop, len(mz) - 1)
    if last - first < 2 * bins:
        return np.arange(first, last + 1)
    tops = highest(mz, intensity, low, high, bins)
    bottoms = inside.start + highest(mz[inside], -intensity[inside], low, high, bins)
    return np.unique(np.concatenate([[first, last], tops, bottoms]))


def highest(mz: Floats, intensity: Floats, low: float, high: float, bins: int) -> Ints:
    """The index of the highest point in each step that has one."""
    inside = within(mz, low, high)
    mz, intensity = mz[inside], intensity[inside]
    if len(mz) <= bins:
        return np.arange(inside.start, inside.stop)
    starts = np.unique(np.searchsorted(mz, np.linspace(low, high, bins, endpoint=False)))
    starts = starts[starts < len(mz)]
    tops = np.repeat(np.maximum.reduceat(intensity, starts), np.diff(starts, append=len(mz)))
    at_top = np.flatnonzero(intensity == tops)
    return np.asarray(inside.start + at_top[np.searchsorted(at_top, starts)])


def within(mz: Floats, low: float, high: float) -> slice:
    return slice(int(np.searchsorted(mz, low)), int(np.searchsorted(mz, high, side="right")))
