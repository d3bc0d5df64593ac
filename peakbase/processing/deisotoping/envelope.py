"""De-isotoping by comparison with the average peptide's pattern.

Peaks are read from low to high m/z. One that earlier patterns do not account for starts a
pattern, which predicts where its isotope peaks lie and how tall they are. A peak too tall for all
that is predicted there starts a pattern of its own: that separates overlaps, and keeps a weak peak
from capturing a strong pattern. Positions count from a pattern's first peak, so errors cannot add.
"""

from bisect import bisect_left
from functools import lru_cache

import numpy as np

from peakbase.processing.deisotoping.neighbours import nearest_peaks
from peakbase.values.arrays import Floats
from peakbase.values.isotopes import PEPTIDE_ISOTOPE_STEP, averagine_pattern

_HIGHEST_CHARGE = 12
_HEAVIEST = 30_000
_MASS_GRID = 20
_LONGEST = 48
# The floor is taken to be this many times the noise.
_FLOOR_IN_NOISE = 4
# An isotope peak within this many widths of where it is expected has merged with what is there.
_REACH = 0.6
# How much the step varies with a peptide's composition, in Da.
_STEP_SCATTER = 0.0005
# The χ² by which a second pattern must improve on one.
_NEW_PATTERN = 14.0
# The χ² of one peak from which the next few are examined too, and how many.
_WORTH_A_LOOK = 0.1
_AHEAD = 3
# The χ² by which a monoisotopic peak under the floor must improve on a visible one.
_HIDDEN_START = 2.0
# How far peptides stray from the average at each isotope peak. Sulfur shows from the third on.
_STRAY = [min(0.1 + 0.07 * number, 0.7) for number in range(_LONGEST)]
# A pattern's flanks raise the baseline under its tail by about this share of its summed height.
_PEDESTAL = 0.005
# A detector may flatten a spectrum's tallest peak by this share, if it is this many floors high.
_SATURATION = 0.35
_SATURATES_FROM = 100

Pattern = tuple[float, ...]
# Height that no pattern explains, and its variance.
Excess = tuple[float, float]


def number_by_envelope(mz: Floats, intensity: Floats, width: Floats, floor: Floats) -> list[int]:
    peaks = _Peaks(mz, intensity, width, np.clip(floor, 1e-6 * intensity, intensity))
    higher_charges = _possible_charges(mz, width)
    numbers = peaks.numbers
    for first in range(len(mz)):
        if not numbers[first]:
            possible = higher_charges.get(first)
            peaks.follow(first, peaks.charge(first, possible) if possible else 1)
    return numbers


@lru_cache(maxsize=1)
def _patterns() -> Floats:
    return averagine_pattern(np.arange(_MASS_GRID / 2, _HEAVIEST, _MASS_GRID), _LONGEST)


@lru_cache(maxsize=_HEAVIEST // _MASS_GRID)
def _pattern(cell: int) -> Pattern:
    """The pattern in one cell of the mass grid, to one peak past any that could be seen."""
    row = _patterns()[min(cell, len(_patterns()) - 1)]
    return tuple(np.maximum(row[: np.flatnonzero(row > 1e-4)[-1] + 3], 1e-9).tolist())


def _possible_charges(mz: Floats, width: Floats) -> dict[int, list[int]]:
    """By peak, the charges above 1 at whose step two more peaks follow it, highest first."""
    charges = np.arange(_HIGHEST_CHARGE, 1, -1)
    steps = PEPTIDE_ISOTOPE_STEP / charges
    gap = np.diff(mz, append=np.inf)
    reach = 0.3 * width + _STEP_SCATTER
    row, peak = np.nonzero((steps[:, None] > 1.2 * width) & (steps[:, None] + reach > gap))
    for number in (1, 2):
        targets = mz[peak] + number * steps[row]
        miss = np.abs(mz[nearest_peaks(mz, targets)] - targets)
        found = miss <= np.minimum(reach[peak], steps[row] / 10)
        row, peak = row[found], peak[found]
    possible: dict[int, list[int]] = {}
    for index, charge in zip(peak.tolist(), charges[row].tolist(), strict=True):
        possible.setdefault(index, []).append(charge)
    return possible


class _Peaks:
    """A spectrum's peaks and what is explained of them so far, as lists for quick access."""

    def __init__(self, mz: Floats, intensity: Floats, width: Floats, floor: Floats) -> None:
        self.mz: list[float] = mz.tolist()
        self.borders: list[float] = ((mz[1:] + mz[:-1]) / 2).tolist()
        self.height: list[float] = intensity.tolist()
        self.width: list[float] = width.tolist()
        self.floor: list[float] = floor.tolist()
        self.tallest = float(intensity.max())
        self.numbers = [0] * len(mz)
        self.explained = [0.0] * len(mz)
        self.largest_share = [0.0] * len(mz)

    def reach(self, first: int, step: float) -> float:
        return min(_REACH * self.width[first] + 4 * _STEP_SCATTER * step, step / 4)

    def unexplained_at(self, target: float, reach: float) -> float | None:
        peak = bisect_left(self.borders, target)
        if abs(self.mz[peak] - target) > reach:
            return None
        return self.height[peak] - self.explained[peak]

    def charge(self, first: int, possible: list[int]) -> int:
        """The highest charge whose pattern the peaks from here on have, or else 1."""
        for charge in possible:
            step = PEPTIDE_ISOTOPE_STEP / charge
            pattern = _pattern(int(self.mz[first] * charge / _MASS_GRID))
            if self.best_start(first, step, pattern)[1] < 12:
                return charge
        return 1

    def best_start(self, first: int, step: float, pattern: Pattern) -> tuple[int, float]:
        """How many peaks of the pattern lie unseen under the floor before this one, and the χ²."""
        floor, reach = self.floor[first], self.reach(first, step)
        seen = [self.unexplained_at(self.mz[first] + k * step, reach) for k in range(5)]
        best = 0, _misfit(seen, pattern, floor)
        height = self.height[first]
        for hidden in range(1, pattern.index(max(pattern)) + 1):
            if seen[1] is not None and height * pattern[hidden - 1] < 1.5 * floor * pattern[hidden]:
                misfit = _misfit([None, *seen], pattern[hidden - 1 :], floor) + _HIDDEN_START
                if misfit < best[1]:
                    best = hidden, misfit
        return best

    def follow(self, first: int, charge: int) -> None:
        """Number the isotope peaks of the pattern whose first visible peak this is."""
        mz, explained, borders = self.mz, self.explained, self.borders
        origin, floor = mz[first], self.floor[first]
        step = PEPTIDE_ISOTOPE_STEP / charge
        reach = self.reach(first, step)
        pattern = _pattern(int(origin * charge / _MASS_GRID))
        summed_height = max(self.height[first] - explained[first], floor / _FLOOR_IN_NOISE)
        hidden = 0
        if pattern[0] < 0.8 * pattern[1] and summed_height * pattern[0] < 1.5 * floor * pattern[1]:
            hidden = self.numbers[first] = self.best_start(first, step, pattern)[0]
        summed_pattern = pattern[hidden]
        noise = (floor / _FLOOR_IN_NOISE) ** 2
        # The variance of the first peak's own height, once other patterns are taken off it.
        doubt = noise + (_STRAY[2] * explained[first]) ** 2
        saturation = _SATURATION / self.tallest if summed_height > _SATURATES_FROM * floor else 0.0
        flattened = saturation * summed_height**2
        overlapped = skipped = False

        for number in range(hidden + 1, len(pattern) - 1):
            target = origin + (number - hidden) * step
            peak = bisect_left(borders, target)
            gain = pattern[number] / summed_pattern
            expected = summed_height * gain
            miss = abs(mz[peak] - target)
            if miss > reach + _STEP_SCATTER * step * number:
                # One peak may be lost in the flank of a neighbour, or just under the floor.
                lost = miss < 2 * self.width[first] or 0.7 * floor < expected < 1.5 * floor
                if skipped or not lost:
                    return
                skipped = True
                continue
            height = self.height[peak] - explained[peak]
            explained[peak] += expected
            variance = (_STRAY[number] * explained[peak]) ** 2 + noise
            variance += (doubt + flattened**2) * gain * gain
            variance += (_PEDESTAL * summed_height) ** 2
            excess = height - expected
            if excess > 0 and excess * excess > _WORTH_A_LOOK * variance:
                scale = expected / pattern[number]
                tail = [scale * share for share in pattern[number + 1 : number + 1 + _AHEAD]]
                relative_doubt = (doubt + flattened**2) / summed_height**2
                ahead = self.ahead(peak, step, tail, _STRAY[number + 1], relative_doubt)
                fresh = _pattern(int(mz[peak] * charge / _MASS_GRID))
                displaced = self.displacement(first, peak, miss, number)
                if _starts_here([(excess, variance), *ahead], fresh, displaced):
                    overlapped = True
                    continue
            if expected > self.largest_share[peak]:
                self.numbers[peak], self.largest_share[peak] = number, expected
            if not overlapped and height > 0:
                summed_height += height
                flattened += saturation * height * height
                summed_pattern += pattern[number]

    def displacement(self, first: int, peak: int, miss: float, number: int) -> float:
        """The χ² of a peak's distance from where the pattern puts it."""
        weakness = self.floor[first] / min(self.height[first], self.height[peak])
        scatter = self.width[first] * (0.06 + 0.2 * weakness) + _STEP_SCATTER * number
        return (miss / scatter) ** 2

    def ahead(
        self, peak: int, step: float, tail: list[float], stray: float, doubt: float
    ) -> list[Excess]:
        """What is left at the next few steps from a peak once a pattern's `tail` is taken off."""
        floor, reach = self.floor[peak], self.reach(peak, step)
        noise = (floor / _FLOOR_IN_NOISE) ** 2
        left = []
        for k, expected in enumerate([*tail, *[0.0] * _AHEAD][:_AHEAD], 1):
            target = self.mz[peak] + k * step
            other = bisect_left(self.borders, target)
            if abs(self.mz[other] - target) > reach:
                left.append((min(floor / 2 - expected, 0.0), floor**2 + (stray * expected) ** 2))
                continue
            total = expected + self.explained[other]
            variance = noise + (stray * total) ** 2 + doubt * expected**2
            left.append((self.height[other] - total, variance))
        return left


def _starts_here(left: list[Excess], pattern: Pattern, displaced: float) -> bool:
    """Whether a pattern from the first of these excesses beats none, and one that starts later."""
    unexplained = [excess * excess / variance if excess > 0 else 0.0 for excess, variance in left]
    without = sum(unexplained)
    if displaced + without <= _NEW_PATTERN:
        return False
    for later in range(1, len(left)):
        rest = _NEW_PATTERN + _leftover(left[later:], pattern)
        without = min(without, sum(unexplained[:later]) + rest)
    leftover = _leftover(left, pattern)
    if unexplained[0] + displaced > _NEW_PATTERN / 2:
        # The peak stands out by itself, and one more pattern could take up what is left over.
        leftover = min(leftover, _NEW_PATTERN)
    return _NEW_PATTERN + leftover < displaced + without


def _leftover(left: list[Excess], pattern: Pattern) -> float:
    """The χ² that remains when a pattern is fitted to these excesses."""
    rows = list(zip(left, pattern, strict=False))
    scale = max(sum([row[0][0] for row in rows]) / sum([row[1] for row in rows]), 0.0)
    fitted = spread = total = 0.0
    for (excess, variance), share in rows:
        weight = 1 / (variance + (_STRAY[0] * scale * share) ** 2)
        fitted += weight * excess * share
        spread += weight * share * share
        total += weight * excess * excess
    return total - max(fitted, 0.0) ** 2 / spread


def _deviation(height: float | None, expected: float, floor: float) -> float:
    """A peak that is not listed may be of any height up to the floor."""
    return min(floor - expected, 0.0) if height is None else height - expected


def _misfit(heights: list[float | None], pattern: Pattern, floor: float) -> float:
    pairs = list(zip(heights, pattern, strict=False))
    seen = [(height, share) for height, share in pairs if height is not None]
    scale = sum(height for height, _ in seen) / sum(share for _, share in seen)
    noise = (floor / _FLOOR_IN_NOISE) ** 2
    return sum(
        _deviation(height, scale * share, floor) ** 2 / ((0.15 * scale * share) ** 2 + noise)
        for height, share in pairs
    )
