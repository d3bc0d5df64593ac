"""Chooses the peptides whose isotope patterns are measured, or finds those that the user lists."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakbase.analysis.common_peaks.anchors import Example
from peakbase.analysis.common_peaks.density import Bins, windows
from peakbase.analysis.qc.alignment import align
from peakbase.analysis.qc.study import Peaks
from peakbase.values.arrays import Floats, Ints
from peakbase.values.isotopes import PEPTIDE_ISOTOPE_STEP, averagine_pattern
from peakbase.values.tolerance import Tolerance

# Isotope peaks that are wider than this, in Da at half height, run into each other.
WIDEST_RESOLVED = 0.7

_HOW_MANY = 5
# Fewer say too little, and may be all that a spectrum of matrix alone has.
FEWEST_CHOSEN = 3
_STRONG_PEAKS = 20
# Root mean square difference from polyaveragine, beyond which two peptides overlap.
_CLEAN = 0.04
_UBIQUITOUS = (0.9, 0.7)
# A peptide's mass is near a whole multiple of this; clusters of matrix are not.
_PEPTIDE_MASS_UNIT = 1.000495
_LISTED_WITHIN = (0.5, 300e-6)


@dataclass(frozen=True)
class Patterns:
    """The peaks of one spectrum that start an isotope pattern."""

    mz: Floats
    height: Floats
    width: Floats
    misfit: Floats


def strong_peak_width(examples: Sequence[Peaks]) -> float:
    """In Da, among the narrower of the strong peaks."""
    widths = [peaks.width[np.argsort(-peaks.intensity)[:_STRONG_PEAKS]] for peaks in examples]
    return float(np.nanquantile(np.concatenate(widths), 0.25))


def patterns_in(peaks: Peaks) -> Patterns:
    """From the peaks' spacing alone, so that it does not matter how the recipe de-isotopes."""
    reach = np.clip(peaks.width / 2, 0.015, 0.25)
    before, second, third = (_height_at(peaks, step, reach) for step in (-1, 1, 2))
    starts = (second > 0) & (before < 0.2 * peaks.intensity) & (peaks.width <= WIDEST_RESOLVED)
    observed = np.column_stack([peaks.intensity, second, third])[starts]
    expected = averagine_pattern(peaks.mz[starts], 3)
    difference = _fractions(observed) - _fractions(expected)
    misfit = np.sqrt((difference**2).mean(axis=1))
    return Patterns(peaks.mz[starts], peaks.intensity[starts], peaks.width[starts], misfit)


def choose(examples: Sequence[Patterns]) -> Floats:
    """Rows of m/z and peak width: the strongest clean patterns that nearly all examples have."""
    owner = np.repeat(np.arange(len(examples)), [len(example.mz) for example in examples])
    if not len(owner):
        return np.empty((0, 2))
    height, width, misfit = (
        np.concatenate([getattr(example, name) for example in examples])
        for name in ("height", "width", "misfit")
    )
    mz, groups = _grouped(examples, width)
    found = np.zeros((len(groups), 5))
    for row, members in zip(found, groups, strict=True):
        heights = np.zeros(len(examples))
        np.maximum.at(heights, owner[members], height[members])
        row[:3] = [np.median(values[members]) for values in (mz, width, misfit)]
        row[3:] = (heights > 0).mean(), np.quantile(heights[heights > 0], 0.1)
    centre, _, usual_misfit, frequency, strength = found.T
    units = centre / _PEPTIDE_MASS_UNIT
    unlike_peptide = np.abs(units - np.rint(units)) > 0.3
    rarity = (frequency[:, None] < _UBIQUITOUS).sum(axis=1)
    order = np.lexsort((-strength, rarity, unlike_peptide))
    best = order[((usual_misfit <= _CLEAN) & (rarity < len(_UBIQUITOUS)))[order]][:_HOW_MANY]
    return found[np.sort(best), :2]


def locate(listed: Sequence[float], examples: Sequence[Patterns]) -> Floats:
    """Rows of m/z and peak width of the real peak near each listed m/z; NaN if there is none."""
    located = np.full((len(listed), 2), np.nan)
    for row, mz in zip(located, listed, strict=True):
        reach = max(_LISTED_WITHIN[0], _LISTED_WITHIN[1] * mz)
        hits = []
        for example in examples:
            near = np.flatnonzero(np.abs(example.mz - mz) <= reach)
            if len(near):
                strongest = near[example.height[near].argmax()]
                hits.append((example.mz[strongest], example.width[strongest]))
        if len(hits) >= max(len(examples) / 5, 1):
            row[:] = sorted(hits)[len(hits) // 2][0], np.median([width for _, width in hits])
    return located


def _grouped(examples: Sequence[Patterns], width: Floats) -> tuple[Floats, list[Ints]]:
    """All patterns' own m/z, and which of them are one peptide once the spectra are aligned."""
    lists = [Example(example.mz, example.height) for example in examples if len(example.mz)]
    own = np.concatenate([one.mz for one in lists])
    together = align(lists, range(len(lists)), float(np.median(width / own)))
    aligned = np.concatenate([one.mz for one in together.lists])
    bins = Bins(Tolerance(1e6 * together.tolerance, "ppm"))
    order = np.argsort(aligned)
    filled, counts = np.unique(bins.of(aligned), return_counts=True)
    found = windows(bins, filled, counts, max(len(examples) // 3, 1))
    edges = np.searchsorted(aligned[order], found)
    return own, [order[start:stop] for start, stop in edges if stop > start]


def _height_at(peaks: Peaks, step: int, reach: Floats) -> Floats:
    wanted = peaks.mz + step * PEPTIDE_ISOTOPE_STEP
    nearest = np.searchsorted((peaks.mz[1:] + peaks.mz[:-1]) / 2, wanted)
    return np.where(np.abs(peaks.mz[nearest] - wanted) <= reach, peaks.intensity[nearest], 0)


def _fractions(heights: Floats) -> Floats:
    fractions: Floats = heights / heights.sum(axis=1, keepdims=True)
    return fractions
