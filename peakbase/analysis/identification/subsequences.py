"""Every stretch of a proteome that has one of the measured masses, with no enzyme to cut it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from peakbase.analysis.identification.digestion import UNIT, Proteome, residue_masses
from peakbase.values.arrays import Bools, Floats, Ints
from peakbase.values.isotopes import PROTON, WATER
from peakbase.values.tolerance import Tolerance

# In residues. The longest is about 13 kDa, well past any monoisotopic peak.
SHORTEST, LONGEST = 4, 120
# In Da. A gap or an unknown residue weighs this, so that no peptide spans one.
_BARRIER = 30_000
# Masses are first sieved in steps of 2 to this power of `UNIT`, which is 0.01 Da.
_COARSE = 20


@dataclass(frozen=True)
class Chain:
    """Sequences end to end, with a gap after each. Protein i starts at `starts[i]`, and the
    residues `a:b` weigh `before[b] - before[a]`."""

    before: Ints
    starts: Ints

    @classmethod
    def of(cls, proteome: Proteome, carbamidomethyl: bool) -> "Chain":
        masses = residue_masses(carbamidomethyl)
        masses[masses == 0] = round(_BARRIER / UNIT)
        gapped = np.insert(proteome.residues, proteome.borders[1:], 0)
        before = np.concatenate([[0], np.cumsum(masses[gapped])])
        return cls(before, proteome.borders + np.arange(len(proteome.borders)))

    def mz(self, start: Ints, end: Ints) -> Floats:
        weight = self.before.take(end, mode="clip") - self.before.take(start, mode="clip")
        return np.asarray(weight * UNIT + WATER + PROTON)


class Matches(NamedTuple):
    """Peptides of one length: where each starts in the chain, and the index of its mass."""

    length: int
    start: Ints
    column: Ints


@dataclass(frozen=True, eq=False)
class Measured:
    mz: Floats
    tolerance: Tolerance

    def column(self, calculated: Floats) -> Ints:
        """The index of the nearest mass within the tolerance, or −1."""
        order = np.argsort(self.mz)
        middles = (self.mz[order][1:] + self.mz[order][:-1]) / 2
        nearest = order[np.searchsorted(middles, calculated)]
        close = np.abs(self.mz[nearest] - calculated) <= self.tolerance.half_width(calculated)
        return np.where(close & (calculated < _BARRIER), nearest, -1)

    def matches(self, chain: Chain) -> Iterator[Matches]:
        """Shortest first. The time hardly depends on the number of masses."""
        coarse = chain.before >> _COARSE
        for length in range(SHORTEST, min(LONGEST, len(coarse) - 1) + 1):
            weights = coarse[length:] - coarse[:-length]
            if weights.min() >= len(self._sieve):
                return
            start = np.flatnonzero(self._sieve.take(weights, mode="clip"))
            column = self.column(chain.mz(start, start + length))
            yield Matches(length, start[column >= 0], column[column >= 0])

    @cached_property
    def _sieve(self) -> Bools:
        """True near each mass, and false at its end."""
        step, mz = UNIT * 2**_COARSE, self.mz[self.mz < _BARRIER]
        reach = 1.1 * self.tolerance.half_width(mz) + 2 * step
        low, high = (
            (np.clip(mz - WATER - PROTON + side * reach, 0, _BARRIER) / step).astype(int)
            for side in (-1, 1)
        )
        sieve = np.zeros(high.max(initial=0) + 2, bool)
        for first, last in zip(low, high, strict=True):
            sieve[first : last + 1] = True
        return sieve
