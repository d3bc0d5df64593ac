"""How wide peaks are along the m/z axis. Every processing window is a multiple of this."""

from dataclasses import dataclass

import numpy as np

from peakbase.values.arrays import Floats, Ints, Numbers

_KNOT_STEP = 32


@dataclass(frozen=True)
class PeakWidth:
    """Full width at half maximum: `fwhm` at m/z `at`, growing with m/z to the `exponent`."""

    fwhm: float
    at: float
    exponent: float

    def of(self, mz: Floats) -> Floats:
        width: Floats = self.fwhm * (mz / self.at) ** self.exponent
        return width


class Ruler:
    """Converts between point numbers and peak widths on one axis."""

    def __init__(self, mz: Floats, width: PeakWidth) -> None:
        self.n_points = len(mz)
        edges = np.append(np.arange(0, self.n_points - 1, _KNOT_STEP), self.n_points - 1)
        low, high = mz[edges[:-1]], mz[edges[1:]]
        steps = np.diff(edges)
        spacing = np.maximum((high - low) / steps, 1e-12)
        widest = max(self.n_points / 8, 2)
        self.knots = (edges[:-1] + edges[1:]) / 2
        self.knot_widths = np.clip(width.of((low + high) / 2) / spacing, 1, widest)
        self._edges = edges
        self._travelled = np.concatenate([[0], np.cumsum(steps / self.knot_widths)])

    def points_per_width(self, index: Numbers) -> Floats:
        return np.asarray(np.interp(index, self.knots, self.knot_widths))

    def cells(self, widths: float) -> Ints:
        """Edges, from 0 to the number of points, of equal cells about this many widths long."""
        length = self._travelled[-1]
        marks = np.linspace(0, length, max(round(length / widths), 1) + 1)
        edges: Ints = np.rint(np.interp(marks, self._travelled, self._edges)).astype(np.intp)
        edges[-1] = self.n_points
        distinct: Ints = edges[np.append(True, np.diff(edges) > 0)]
        return distinct


@dataclass(frozen=True)
class Curve:
    """A slowly changing quantity, known at some point numbers."""

    index: Floats
    value: Floats

    def at(self, index: Numbers) -> Floats:
        return np.interp(index, self.index, self.value)

    def everywhere(self, n_points: int) -> Floats:
        return self.at(np.arange(n_points, dtype=np.float64)).astype(np.float32)


def centres(edges: Ints) -> Floats:
    return (edges[:-1] + edges[1:] - 1) / 2


def cell_means(signal: Floats, edges: Ints) -> Floats:
    means: Floats = np.add.reduceat(signal, edges[:-1]) / np.diff(edges)
    return means


def sorted_samples(signal: Floats, edges: Ints, size: int) -> Floats:
    """A row a cell: `size` evenly spaced values from it, in ascending order."""
    share = (np.arange(size) + 0.5) / size
    index = edges[:-1, None] + (np.diff(edges)[:, None] * share).astype(np.intp)
    return np.sort(signal[index], axis=1)


def median_of_three(values: Floats) -> Floats:
    """Removes lone outliers and leaves slopes as they are."""
    steady = values.copy()
    before, here, after = values[:-2], values[1:-1], values[2:]
    steady[1:-1] = np.clip(here, np.minimum(before, after), np.maximum(before, after))
    return steady
