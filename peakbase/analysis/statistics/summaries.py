"""Counts, moments and ranks of each column."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from peakbase.values.arrays import Bools, Floats, Ints, Numbers


@dataclass(frozen=True)
class Moments:
    n: Ints
    mean: Floats
    variance: Floats

    @property
    def variance_of_mean(self) -> Floats:
        return ratio(self.variance, self.n)


def ratio(above: Numbers | float, below: Numbers | float) -> Floats:
    """A quotient, with no warning where it is infinite or undefined."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.divide(above, below), dtype=float)


def measured(values: Floats) -> Ints:
    n: Ints = (~np.isnan(values)).sum(axis=0)
    return n


def by_pattern(values: Floats) -> Iterator[tuple[Bools, Ints]]:
    """The measured rows, and the columns that have just those. Empty columns are passed over."""
    seen, alike = ~np.isnan(values), defaultdict(list)
    for column in np.flatnonzero(seen.any(axis=0)):
        alike[seen[:, column].tobytes()].append(column)
    return ((seen[:, columns[0]], np.array(columns)) for columns in alike.values())


def moments(values: Floats) -> Moments:
    n = measured(values)
    # Counting from a value of the column makes a constant column's variance exactly zero.
    origin = np.fmin.reduce(values, axis=0, initial=np.inf)
    shifted = values - origin
    mean = ratio(np.nansum(shifted, axis=0), n)
    squares = np.nansum((shifted - mean) ** 2, axis=0)
    return Moments(n, origin + mean, ratio(squares, np.maximum(n - 1, 0)))


def midranks(values: Floats) -> tuple[Floats, Floats]:
    """Ranks within each column, ties sharing their mean, and each column's Σ(t³ − t) over ties."""
    by_column = np.ascontiguousarray(values.T)
    missing = np.isnan(by_column)
    # Sorting is several times quicker without NaN. Once sorted, no NaN ties with another.
    order = np.argsort(np.where(missing, np.inf, by_column), axis=1)
    ordered = np.take_along_axis(by_column, order, axis=1)
    opens_run = np.ones(ordered.shape, dtype=bool)
    opens_run[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    starts = np.flatnonzero(opens_run)
    lengths = np.diff(starts, append=ordered.size)
    column, place = np.divmod(starts, len(values))
    ranks = np.empty(ordered.shape)
    shared = np.repeat(place + (lengths + 1) / 2, lengths).reshape(ordered.shape)
    np.put_along_axis(ranks, order, shared, axis=1)
    ranks[missing] = np.nan
    ties = np.bincount(column, lengths * (lengths**2 - 1.0), minlength=values.shape[1])
    return ranks.T, ties.astype(float)
