"""Measures the apex, width, area and prominence of local maxima."""

from dataclasses import dataclass

import numpy as np

from peakbase.processing.steps.widths import between
from peakbase.values.arrays import Bools, Floats, Ints

# A flank is sampled this many times, about six times a peak width.
_SAMPLES = 18
_STEPS = np.arange(_SAMPLES + 1)[:, None]
_COUNTDOWN = (_SAMPLES + 1 - _STEPS).astype(np.uint8)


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
    reach = between((points_per_width / 4).astype(np.intp), 1, room)
    top = signal[index].astype(np.float64)
    left, right = top - signal[index - reach], top - signal[index + reach]
    shift = between((left - right) / np.maximum(2 * (left + right), 1e-30), -0.5, 0.5)
    return index + shift * reach, top + np.where(reach == 1, shift * (left - right) / 4, 0)


def shapes(signal: Floats, index: Ints, points_per_width: Floats, noise: Floats) -> Shapes:
    stride = np.maximum(np.rint(points_per_width / 6), 1).astype(np.intp)
    # A column a flank, from its top outwards: first all the left ones, then all the right ones.
    outwards = _STEPS * np.concatenate([-stride, stride])
    flank = signal.take(outwards + np.concatenate([index, index]), mode="clip")
    top, columns = flank[0], np.arange(flank.shape[1])
    half = top / 2
    lowest = flank.copy()
    for reach in (1, 2, 4, 8, 16):
        lowest[reach:] = np.minimum(lowest[reach:], lowest[:-reach])
    drop = top - lowest[_last_before(flank > top), columns]
    # A peak ends at the baseline, or in the valley before its neighbour.
    rise = np.concatenate([noise, noise], dtype=flank.dtype)
    foot = _last_before((flank > lowest + rise) | (flank < 0))
    area = (flank * (foot >= _STEPS)).sum(axis=0) - half
    above = _last_before(flank < half)
    inner, outer = flank[above, columns], flank[np.minimum(above + 1, _SAMPLES), columns]
    half_height = above + between((inner - half) / np.maximum(inner - outer, 1e-9 * top), 0, 1)
    clear = (above <= foot) & (above < _SAMPLES)
    left, right = np.where(clear, half_height, foot).reshape(2, -1)
    left_clear, right_clear = clear.reshape(2, -1)
    # Where a neighbour hides one half-height point, the peak is taken to be symmetric.
    width = np.where(left_clear == right_clear, left + right, 2 * np.where(left_clear, left, right))
    return Shapes(
        centre=index + (right - left) / 2 * stride,
        width=np.maximum(width * stride, 1),
        area=np.add(*area.reshape(2, -1)) * stride,
        prominence=np.minimum(*drop.reshape(2, -1)),
    )


def _last_before(condition: Bools) -> Ints:
    """In each column, the row before the first that meets the condition, or else the last."""
    last: Ints = _SAMPLES - (condition[1:] * _COUNTDOWN[1:]).max(axis=0).astype(np.intp)
    return last
