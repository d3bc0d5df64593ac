"""Smoothing with a window that follows the peak width (Savitzky and Golay 1964)."""

from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np

from peakbase.processing.steps.widths import Ruler
from peakbase.values.arrays import Floats

Smoother: TypeAlias = Literal["savitzky-golay", "moving-average"]

_BLOCK = 32
_WIDEST = 1000


def smooth(signal: Floats, ruler: Ruler, method: Smoother, widths: float) -> Floats:
    """Smooths over a whole window of `widths` peak widths."""
    stretches = _stretches(ruler, method, widths)
    margin = max(half for _, _, half in stretches)
    if len(signal) > margin + _BLOCK:
        mirrored = [signal[margin:0:-1], signal, signal[-2 : -2 - margin - _BLOCK : -1]]
        padded = np.concatenate(mirrored, dtype=np.float64)
    else:
        padded = np.pad(signal.astype(np.float64), (margin, margin + _BLOCK), mode="reflect")
    smoothed = np.empty_like(signal)
    for start, stop, half in stretches:
        # A banded matrix product is several times quicker than numpy's convolution.
        band, total = _band(method, half)
        shape = (-((start - stop) // _BLOCK), len(band))
        windows = np.ndarray(shape, float, padded, 8 * (start + margin - half), (8 * _BLOCK, 8))
        sums = windows.copy() @ band
        np.multiply(sums.ravel()[: stop - start], 1 / total, out=smoothed[start:stop])
    return smoothed


@lru_cache(maxsize=4)
def _stretches(ruler: Ruler, method: Smoother, widths: float) -> list[tuple[int, int, int]]:
    """Start, stop and half window. These go up in steps of a fifth, so that there are few."""
    shortest = 2 if method == "savitzky-golay" else 1
    wanted = np.clip(ruler.knot_widths * (widths / 2), shortest, _WIDEST)
    halves = np.rint(1.2 ** np.rint(np.log(wanted) / np.log(1.2))).astype(np.intp)
    changes = np.flatnonzero(np.diff(halves)) + 1
    starts = [0, *ruler.knots[changes].astype(np.intp).tolist()]
    stops = [*starts[1:], ruler.n_points]
    return list(zip(starts, stops, halves[[0, *changes]].tolist(), strict=True))


def keep_plateaus(smoothed: Floats, raw: Floats) -> Floats:
    """Smoothing overshoots at both corners of a clipped peak, which would make it two."""
    ceiling = raw.max()
    at_top = np.flatnonzero(raw == ceiling)
    clipped = at_top[1:-1][at_top[2:] - at_top[:-2] == 2]
    if not len(clipped):
        return smoothed
    flat: Floats = np.minimum(smoothed, ceiling)
    flat[clipped] = ceiling
    return flat


def weights(method: Smoother, half: int) -> Floats:
    """Whole numbers, so that the sums are exact on any processor and any number of threads."""
    offset = np.arange(-half, half + 1.0)
    if method == "moving-average":
        return np.ones(len(offset))
    parabola: Floats = 3 * half**2 + 3 * half - 1 - 5 * offset**2
    return parabola


@lru_cache(maxsize=128)
def _band(method: Smoother, half: int) -> tuple[Floats, float]:
    band = np.zeros((_BLOCK + 2 * half, _BLOCK))
    column = np.arange(_BLOCK)
    band[np.arange(2 * half + 1)[:, None] + column, column] = weights(method, half)[:, None]
    return band, float(band[:, 0].sum())
