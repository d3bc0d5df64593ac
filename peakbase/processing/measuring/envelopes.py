"""Decides once for a cohort which peaks are isotopes, and what each envelope puts on others."""

from dataclasses import dataclass

import numpy as np

from peakbase.processing.deisotoping import WIDEST_RESOLVED, Method, number_isotopes
from peakbase.processing.deisotoping.neighbours import nearest_peaks
from peakbase.values.arrays import Bools, Floats, Ints
from peakbase.values.isotopes import PEPTIDE_ISOTOPE_STEP, averagine_pattern

_LONGEST = 12
_FAINTEST = 0.002
# Lipids and glycans have more or less carbon for their mass than peptides, within these factors.
_LEAST_CARBON, _MOST_CARBON = 0.7, 1.4
# A peak that starts an envelope in only some group must be this share more than isotopes give.
_LEAST_EXCESS = 0.25


@dataclass(frozen=True)
class Satellites:
    """Isotope peaks, each tied to the peak that starts its envelope at a `ratio` of its height."""

    owner: Ints
    mz: Floats
    ratio: Floats

    @classmethod
    def none(cls) -> "Satellites":
        return cls(np.empty(0, np.intp), np.empty(0), np.empty(0))


def settle_isotopes(
    mz: Floats, width: Floats, heights: Floats, floors: Floats, method: Method
) -> tuple[Bools, Satellites]:
    """Which peaks are monoisotopic, and their isotope peaks.

    `heights` has a row a mean spectrum, that of all first, and `floors` the least that it shows.
    """
    starts = []
    for height, floor in zip(heights, floors, strict=True):
        seen, first = height > floor, np.zeros(len(mz), bool)
        first[seen] = number_isotopes(mz[seen], height[seen], width[seen], floor[seen], method) == 0
        starts.append(first)
    height, first = heights[0], starts[0]
    owed = _landed(mz, width, height, _satellites(mz, width, height, first))
    unseen = ~(heights > floors).any(axis=0)
    first |= (np.any(starts, axis=0) | unseen) & (height - owed > _LEAST_EXCESS * height)
    return first, _satellites(mz, width, height, first)


def _satellites(mz: Floats, width: Floats, height: Floats, first: Bools) -> Satellites:
    # A peak that is followed within half a step by an isotope peak has a higher charge.
    crowded = np.append((np.diff(mz) < 0.6 * PEPTIDE_ISOTOPE_STEP) & ~first[1:], False)
    owner = np.flatnonzero(first & ~crowded & (width < WIDEST_RESOLVED) & (height > 0))
    if not len(owner):
        return Satellites.none()
    targets = mz[owner, None] + PEPTIDE_ISOTOPE_STEP * np.arange(1, _LONGEST)
    nearest = nearest_peaks(mz, targets)
    on_a_peak = np.abs(mz[nearest] - targets) < width[nearest] / 2
    usual = averagine_pattern(mz[owner], 2)
    carbon = height[nearest[:, 0]] / height[owner] * usual[:, 0] / usual[:, 1]
    clean = on_a_peak[:, 0] & ~first[nearest[:, 0]]
    carbon = np.where(clean, carbon, np.median(carbon[clean]) if clean.any() else 1)
    pattern = averagine_pattern(mz[owner] * np.clip(carbon, _LEAST_CARBON, _MOST_CARBON), _LONGEST)
    ratio = pattern[:, 1:] / pattern[:, :1]
    row, step = np.nonzero(ratio > _FAINTEST)
    return Satellites(
        owner[row], np.where(on_a_peak, mz[nearest], targets)[row, step], ratio[row, step]
    )


def _landed(mz: Floats, width: Floats, height: Floats, satellites: Satellites) -> Floats:
    """How much of each peak's height other peaks' isotopes account for."""
    if not len(satellites.mz):
        return np.zeros(len(mz))
    nearest = nearest_peaks(mz, satellites.mz)
    close = np.abs(mz[nearest] - satellites.mz) < width[nearest] / 2
    owed = close * satellites.ratio * height[satellites.owner]
    return np.asarray(np.bincount(nearest, owed, len(mz)), float)
