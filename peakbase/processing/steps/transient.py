"""From an FT-ICR transient to a magnitude spectrum (Titulaer et al. 2008)."""

import math
from functools import lru_cache
from typing import Literal, TypeAlias

import numpy as np

from peakbase.values.arrays import Floats, Numbers
from peakbase.values.axes import CyclotronAxis

Apodization: TypeAlias = Literal["gaussian", "sine", "hann", "none"]


@lru_cache(maxsize=2)
def apodization_window(kind: Apodization, n_points: int, lb: float, gb: float) -> Floats:
    if kind == "gaussian":
        # Equation 10, which counts points from one.
        time = np.arange(1, n_points + 1) / n_points
        window = np.exp(-np.pi * lb * time - np.pi * gb * time**2)
    else:
        power = {"none": 0, "sine": 1, "hann": 2}[kind]
        window = np.sin(np.linspace(0, np.pi, n_points)) ** power
    return np.asarray(window, np.float32)


def magnitude_spectrum(
    transient: Numbers, axis: CyclotronAxis, window: Floats, zero_filling: int
) -> tuple[Floats, Floats]:
    """m/z, ascending between the instrument's mass limits, and the magnitude at each."""
    from scipy.fft import rfft

    length = len(transient) * zero_filling
    padded = np.zeros(length, np.float32)
    np.subtract(transient, transient.mean(), out=padded[: len(transient)], casting="unsafe")
    padded[: len(transient)] *= window
    first, mz = _bins(axis, length)
    magnitude = np.abs(rfft(padded, overwrite_x=True)[first : first + len(mz)])
    return mz, np.ascontiguousarray(magnitude[::-1])


@lru_cache(maxsize=2)
def _bins(axis: CyclotronAxis, length: int) -> tuple[int, Floats]:
    """The first frequency bin within the mass limits, and the m/z of all of them."""
    step = 2 * axis.sweep_width / length
    first = max(math.ceil(axis.frequency_at(axis.high_mz) / step), 1)
    last = min(math.floor(axis.frequency_at(axis.low_mz) / step), length // 2)
    mz = axis.mz_at(np.arange(last, first - 1, -1) * step)
    mz.flags.writeable = False
    return first, mz
