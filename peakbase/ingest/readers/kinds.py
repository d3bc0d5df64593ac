"""Telling a profile from a peak list by its m/z values.

A profile lies on the digitiser's grid: neighbouring steps are equal or, where rows of zeros were
dropped, whole multiples of each other. A peak list has even steps only between isotopes.
"""

from typing import Literal, TypeAlias

import numpy as np

from peakbase.values.arrays import Bools, Floats

SampledKind: TypeAlias = Literal["profile", "peak_list"]

_FEW_POINTS = 20  # too few to overrule what the file declares
_MANY_POINTS = 200  # more evenly spaced peaks than any ladder or polymer gives
_WIDEST_STEP = 2e-3  # of m/z; a coarser grid could not draw a peak
_ISOTOPE_STEP = 1.003


def kind_of(mz: Floats, declared: SampledKind | None = None) -> SampledKind:
    if len(mz) < _FEW_POINTS and declared:
        return declared
    return "profile" if len(mz) >= 4 and _is_on_a_grid(_excerpt(mz)) else "peak_list"


def _excerpt(mz: Floats) -> Floats:
    """Stretches from all along a long axis; the few jumps between them change nothing."""
    if len(mz) <= 8000:
        return mz
    starts = np.linspace(0, len(mz) - 200, 20).astype(int)
    return np.concatenate([mz[start : start + 200] for start in starts])


def _is_on_a_grid(mz: Floats) -> bool:
    steps = np.diff(mz)
    short, long = np.minimum(steps[1:], steps[:-1]), np.maximum(steps[1:], steps[:-1])
    rounding = _rounding(mz)[1:-1]
    fine = short < _WIDEST_STEP * np.abs(mz[1:-1])
    isotopic = _is_isotope_step(short, rounding)
    even = long - short <= 0.03 * short + np.where(short < 0.45, 1.01 * rounding, 0)
    if even.mean() > 0.9 and len(mz) >= _MANY_POINTS:
        return True
    if (even & fine).mean() > 0.9 and (len(mz) >= _FEW_POINTS or not isotopic.all()):
        return True
    if np.max(steps) < 1e-5 * mz[0]:  # no list of peaks is this narrow
        return True
    if len(mz) >= 50 and np.median(steps) < min(0.45, 6 * float(np.median(rounding))):
        return True  # rounded so coarsely that only the density tells
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = long / short
        slack = np.minimum(0.03 + (1 + ratio) * rounding / short, 0.15)
        telling = (ratio < 6.5) & ~isotopic
        on_grid = telling & fine & (np.abs(ratio - np.rint(ratio)) < slack)
    return bool(on_grid.sum() >= max(6, 0.15 * len(mz), 0.65 * telling.sum()))


def _is_isotope_step(steps: Floats, rounding: Floats) -> Bools:
    charge = np.clip(np.rint(_ISOTOPE_STEP / np.maximum(steps, 1e-9)), 1, 4)
    slack = np.where(charge == 1, 0.1, 0.006) + np.minimum(rounding, 0.02)
    close: Bools = np.abs(steps - _ISOTOPE_STEP / charge) < slack
    return close


def _rounding(mz: Floats) -> Floats:
    """The size of the last digit that each value was written with."""
    size = np.maximum(np.abs(mz), 1e-3)
    decade = 10 ** np.floor(np.log10(size))
    by_decimals = [np.full(len(mz), 10.0**-decimals) for decimals in range(6)]
    by_digits = [decade * 10.0 ** (1 - digits) for digits in (5, 6, 7)]
    for unit in (*by_decimals[:3], *by_digits, *by_decimals[3:]):
        if (np.abs(mz / unit - np.rint(mz / unit)) < 1e-4).all():
            return unit
    return size * (2.0**-23 if (mz == mz.astype(np.float32)).all() else 0.0)
