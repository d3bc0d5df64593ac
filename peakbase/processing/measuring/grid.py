"""The axis that a cohort's aligned spectra share: a fixed number of points to a peak width."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from peakbase.processing.steps.widths import PeakWidth
from peakbase.values.arrays import Floats

# Averaging over a quarter of a width takes 1.4% off a peak's top.
POINTS_A_WIDTH = 4


@dataclass(frozen=True)
class Grid:
    """A position is a fractional point number, from 0 at m/z `low`."""

    width: PeakWidth
    low: float
    size: int

    @classmethod
    def spanning(cls, width: PeakWidth, low: float, high: float) -> Self:
        return cls(width, low, int(cls(width, low, 0).position(np.array(high))) + 1)

    def position(self, mz: Floats) -> Floats:
        power, growth = 1 - self.width.exponent, np.log(mz / self.low)
        position: Floats = self._scale * (np.expm1(power * growth) / power if power else growth)
        return position

    def mz(self, position: Floats) -> Floats:
        power, travelled = 1 - self.width.exponent, position / self._scale
        mz: Floats = self.low * np.exp(np.log1p(power * travelled) / power if power else travelled)
        return mz

    def span(self, position: Floats, points: Floats) -> Floats:
        """In m/z, the length of so many points at each position."""
        return self.width.of(self.mz(position)) * points / POINTS_A_WIDTH

    @cached_property
    def edges(self) -> Floats:
        """The m/z between its points."""
        return self.mz(np.arange(self.size + 1) - 0.5)

    @property
    def _scale(self) -> float:
        return POINTS_A_WIDTH * self.low / float(self.width.of(np.array(self.low)))


def means_between(bounds: Floats, signal: Floats) -> Floats:
    """The signal's mean between each pair of fractional point numbers, or its value where they
    are equal, as they are beyond its ends."""
    whole, lengths = (bounds + 0.5).astype(np.intp), np.diff(bounds)
    at_bounds = signal[whole]
    sums = np.add.reduceat(signal.astype(float), whole)[:-1] * (whole[1:] > whole[:-1])
    sums += np.diff((bounds + 0.5 - whole) * at_bounds)
    means = np.where(lengths > 1e-6, sums / np.maximum(lengths, 1e-6), at_bounds[1:])
    return np.asarray(means, np.float32)
