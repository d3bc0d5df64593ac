"""Decides a peak set's columns from the cohort's mean spectra and its picked peaks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakbase.processing.measuring.decomposition import at, decompose
from peakbase.processing.measuring.envelopes import Satellites, settle_isotopes
from peakbase.processing.measuring.grid import POINTS_A_WIDTH, Grid
from peakbase.processing.measuring.means import Examples, Mean
from peakbase.processing.measuring.model import Model
from peakbase.processing.measuring.seeds import spaced
from peakbase.processing.measuring.shape import Peaks
from peakbase.processing.recipe import Recipe
from peakbase.values.arrays import Bools, Floats, Ints
from peakbase.values.tolerance import Tolerance

# In the widths of single spectra. Closer than that, two peaks never give two maxima.
_CLOSEST = 1.05
# The apex of a weak peak wanders by up to about this many widths.
_WANDERING = 0.75
# Where fewer examples than this are expected to have a peak, their mean cannot disprove it.
_FEWEST_TO_JUDGE = 4
# A neighbour overlaps a peak if it is this many widths near, or gives it this share of its height.
_NEAR, _SPILLING = 1.5, 0.25


@dataclass(frozen=True)
class Picks:
    """One group's picked peaks as a histogram of aligned m/z, and its rows among the examples."""

    mz: Floats
    counts: Ints
    n_spectra: int
    needed: int
    examples: Ints

    def within(self, windows: Floats) -> Ints:
        total = np.concatenate([[0], np.cumsum(self.counts)])
        return np.asarray(np.diff(total[np.searchsorted(self.mz, windows)], axis=1)[:, 0])


@dataclass(frozen=True)
class Columns:
    """`peaks` are the model's that make columns; its others are fitted too, and left out.

    `neighbour` is the column that each overlaps, or -1.
    """

    model: Model
    peaks: Ints
    windows: Floats
    snr: Floats
    neighbour: Ints

    @property
    def mz(self) -> Floats:
        return self.model.grid.mz(self.model.peaks.position[self.peaks])


def decide(
    grid: Grid,
    examples: Examples,
    groups: Sequence[Picks],
    modes: Floats,
    recipe: Recipe,
    tolerance: Tolerance,
    is_given: bool,
) -> Columns | None:
    """`modes` are the m/z where picked peaks gather, the most frequent first. A tolerance that
    `is_given` sets the windows as it is, and joins the peaks that lie within it."""
    snr, points = recipe.peaks.snr, np.arange(grid.size, dtype=float)
    means = examples.means([group.examples for group in groups if len(groups) > 1])
    closest = tolerance.half_width(grid.mz(points)) / grid.span(points, np.array(1.0))
    closest = np.maximum(0.8 * closest * is_given, _CLOSEST * POINTS_A_WIDTH)
    picked = np.clip(grid.position(modes), 0, grid.size - 1)
    found = decompose(means, picked, snr, closest)
    peaks = found.peaks
    single_noise = means[0].noise * np.sqrt(len(examples.signal))

    def windows_of(peaks: Peaks) -> Floats:
        return _windows(grid, peaks, tolerance, is_given)

    around = modes[:, None] + tolerance.half_width(modes)[:, None] * [-1, 1]
    rare = picked[_frequent(groups, around)[1]]
    rare = rare[spaced(rare, at(np.maximum(found.width, closest), rare), peaks.position)]
    peaks = peaks.joined(Peaks(rare, at(found.width, rare), at(single_noise, rare)))
    if not len(peaks):
        return None
    noise = at(single_noise, peaks.position)
    model = Model(grid, found.shape, peaks, noise, Satellites.none(), examples.quiet)
    heights, first = model.heights(examples.signal), np.ones(len(peaks), bool)
    if recipe.deisotoping.method != "none":
        in_means, noise = _in_means(heights, means, peaks)
        mz, width = grid.mz(peaks.position), grid.span(peaks.position, peaks.width)
        first, tied = settle_isotopes(mz, width, in_means, snr * noise, recipe.deisotoping.method)
        model = replace(model, satellites=tied)
        heights = model.heights(examples.signal)

    in_means, noise = _in_means(heights, means, peaks)
    clear = (in_means > snr * noise).any(axis=0)
    own_snr = heights / at(examples.noise, peaks.position)
    frequent, beyond_examples = _frequent(groups, windows_of(peaks))
    real = clear | beyond_examples | ((own_snr > 1.5 * snr).sum(axis=0) >= _least_of(groups))
    held = np.any([_is_held(own_snr[group.examples], group) for group in groups], axis=0)
    kept = np.flatnonzero(first & ((frequent & real) | (clear & held)))
    if not len(kept):
        return None
    mean_snr = np.maximum(in_means[0] / noise[0], 0)[kept]
    overlapped = _neighbours(model, kept, in_means[0])
    return Columns(model, kept, windows_of(peaks)[kept], mean_snr, overlapped)


def _in_means(heights: Floats, means: Sequence[Mean], peaks: Peaks) -> tuple[Floats, Floats]:
    """A row a mean spectrum: each peak's height, and the noise there."""
    return (
        np.array([heights[mean.members].mean(axis=0) for mean in means]),
        np.array([at(mean.noise, peaks.position) for mean in means]),
    )


def _frequent(groups: Sequence[Picks], windows: Floats) -> tuple[Bools, Bools]:
    """Whether enough spectra have a peak there, and whether the examples may well not."""
    frequent, unseen = np.zeros((2, len(windows)), bool)
    for group in groups:
        count, share = group.within(windows), len(group.examples) / group.n_spectra
        frequent |= count >= group.needed
        unseen |= (count >= group.needed) & (count * share < _FEWEST_TO_JUDGE) & (share < 1)
    return frequent, unseen


def _least_of(groups: Sequence[Picks]) -> float:
    """Half as many examples as make a peak common in the group that needs fewest."""
    return min(group.needed * len(group.examples) / group.n_spectra for group in groups) / 2


def _is_held(own_snr: Floats, group: Picks) -> Bools:
    """Whether enough spectra hold more than their noise. Chance puts as many below as above."""
    above, below = (own_snr > 1).sum(axis=0), (own_snr < -1).sum(axis=0)
    surely = above - below - np.sqrt(2 * below)
    return np.asarray(surely >= max(group.needed / group.n_spectra * len(own_snr), 2))


def _windows(grid: Grid, peaks: Peaks, tolerance: Tolerance, is_given: bool) -> Floats:
    mz = grid.mz(peaks.position)
    reach = tolerance.half_width(mz)
    if not is_given:
        reach = np.maximum(reach, _WANDERING * grid.span(peaks.position, peaks.width))
    halfway = np.concatenate([[0], (mz[1:] + mz[:-1]) / 2, [np.inf]])
    return np.column_stack(
        [np.maximum(mz - reach, halfway[:-1]), np.minimum(mz + reach, halfway[1:])]
    )


def _neighbours(model: Model, kept: Ints, height: Floats) -> Ints:
    peaks, height = model.peaks[kept], np.maximum(height[kept], 1e-30)
    tops = np.rint(peaks.position).astype(np.intp)
    spilled = model.columns[:, kept].tocsr()[tops].tocoo()
    onto, source = spilled.coords
    share = spilled.data * height[source] / height[onto]
    distance = np.abs(peaks.position[onto] - peaks.position[source])
    near = distance < _NEAR * (peaks.width[onto] + peaks.width[source]) / 2
    order = np.flatnonzero((onto != source) & (near | (share > _SPILLING)))
    order = order[np.argsort(share[order], kind="stable")]
    neighbour = np.full(len(kept), -1)
    neighbour[onto[order]] = source[order]
    return neighbour
