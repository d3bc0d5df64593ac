"""Smoothing with a window that follows the peak width (Savitzky and Golay 1964)."""

from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from peakbase.ingest.processing.widths import Ruler
from peakbase.values.arrays import Floats

Smoother: TypeAlias = Literal["savitzky-golay", "moving-average"]

_BLOCK = 64
_WIDEST = 1000


def smooth(signal: Floats, ruler: Ruler, method: Smoother, widths: float) -> Floats:
    """Smooths over a whole window of `widths` peak widths."""
    shortest = 2 if method == "savitzky-golay" else 1
    # Half windows go up in steps of a fifth, so that a spectrum needs only a few of them.
    wanted = np.clip(ruler.knot_widths * (widths / 2), shortest, _WIDEST)
    halves = np.rint(1.2 ** np.rint(np.log(wanted) / np.log(1.2))).astype(np.intp)
    changes = np.flatnonzero(np.diff(halves)) + 1
    starts = [0, *ruler.knots[changes].astype(np.intp)]
    margin = int(halves.max())
    padded = np.pad(signal, (margin, margin + _BLOCK), mode="reflect")
    smoothed = np.empty_like(signal)
    for start, stop, half in zip(
        starts, [*starts[1:], len(signal)], halves[[0, *changes]].tolist(), strict=True
    ):
        # A banded matrix product is several times quicker than numpy's convolution.
        windows = sliding_window_view(padded[start + margin - half :], _BLOCK + 2 * half)
        rows = np.ascontiguousarray(windows[: stop - start : _BLOCK])
        smoothed[start:stop] = (rows @ _band(method, half)).ravel()[: stop - start]
    return smoothed


def weights(method: Smoother, half: int) -> Floats:
    offset = np.arange(-half, half + 1)
    if method == "moving-average":
        return np.full(len(offset), 1 / len(offset))
    parabola = 3.0 * half**2 + 3 * half - 1 - 5 * offset**2
    normalised: Floats = parabola / parabola.sum()
    return normalised


@lru_cache(maxsize=128)
def _band(method: Smoother, half: int) -> Floats:
    band = np.zeros((_BLOCK + 2 * half, _BLOCK), np.float32)
    column = np.arange(_BLOCK)
    band[np.arange(2 * half + 1)[:, None] + column, column] = weights(method, half)[:, None]
    return band
