"""Measures the apex, width, area and prominence of local maxima."""

from dataclasses import dataclass

import numpy as np

from peakbase.values.arrays import Bools, Floats, Ints

# A flank is sampled this many times, about six times a peak width.
_SAMPLES = 18


@dataclass(frozen=True)
class Shapes:
    """Lengths are in points."""

    centre: Floats
    width: Floats
    area: Floats
    prominence: Floats


def apexes(signal: Floats, index: Ints, points_per_width: Floats) -> tuple[Floats, Floats]:
    """Fractional position and height of the parabola through each top."""
    room = np.minimum(index, len(signal) - 1 - index)
    # Points further apart are less alike in their noise, so they place the apex better.
    reach = np.clip((points_per_width / 4).astype(np.intp), 1, room)
    top = signal[index].astype(np.float64)
    left, right = top - signal[index - reach], top - signal[index + reach]
    shift = np.clip((left - right) / np.maximum(2 * (left + right), 1e-30), -0.5, 0.5)
    return index + shift * reach, top + np.where(reach == 1, shift * (left - right) / 4, 0)


def shapes(signal: Floats, index: Ints, points_per_width: Floats, noise: Floats) -> Shapes:
    stride = np.maximum(np.rint(points_per_width / 6), 1).astype(np.intp)
    offsets = stride[:, None] * np.arange(_SAMPLES + 1)
    both_sides = np.concatenate([index[:, None] - offsets, index[:, None] + offsets])
    flank = signal.take(both_sides, mode="clip")
    top = flank[:, :1]
    rows = np.arange(len(flank))
    lowest = np.minimum.accumulate(flank, axis=1)
    drop = top[:, 0] - lowest[rows, _last_before(flank > top)]
    # A peak ends at the baseline, or in the valley before its neighbour.
    foot = _last_before((flank > lowest + np.tile(noise, 2)[:, None]) | (flank < 0))
    area = np.cumsum(flank, axis=1)[rows, foot] - top[:, 0] / 2
    above = _last_before(flank < top / 2)
    inner, outer = flank[rows, above], flank[rows, np.minimum(above + 1, _SAMPLES)]
    reach = above + np.clip(
        (inner - top[:, 0] / 2) / np.maximum(inner - outer, 1e-9 * top[:, 0]), 0, 1
    )
    clear = (above <= foot) & (above < _SAMPLES)
    left, right = np.split(np.where(clear, reach, foot), 2)
    left_clear, right_clear = np.split(clear, 2)
    # Where a neighbour hides one half-height point, the peak is taken to be symmetric.
    width = np.where(left_clear == right_clear, left + right, 2 * np.where(left_clear, left, right))
    return Shapes(
        centre=index + (right - left) / 2 * stride,
        width=np.maximum(width * stride, 1),
        area=np.add(*np.split(area, 2)) * stride,
        prominence=np.minimum(*np.split(drop, 2)),
    )


def _last_before(condition: Bools) -> Ints:
    """In each row, the column before the first that meets the condition, or else the last."""
    first = condition.argmax(axis=1)
    last: Ints = np.where(first > 0, first - 1, condition.shape[1] - 1)
    return last
