"""How many spectra must have a peak for it to be common: of all, or of any one group."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from peakbase.analysis.common_peaks import queries
from peakbase.analysis.common_peaks.queries import Cohort
from peakbase.store.connections import Connection
from peakbase.values import notes
from peakbase.values.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Members:
    """By slot: the founders that have a peak, its mean aligned m/z, and whether they suffice."""

    count: Ints
    mz: Floats
    frequent: Bools


@dataclass(frozen=True)
class Frequency:
    """`groups` are the founders' rows in the cohort."""

    share: float
    groups: Sequence[Ints]

    @classmethod
    def of(
        cls, cohort: Cohort, share: float, within: str | None, labels: Mapping[int, str]
    ) -> Self:
        groups: dict[str | None, list[int]] = defaultdict(list)
        for row in np.flatnonzero(cohort.founding).tolist():
            groups[labels.get(cohort.spectra[row].spectrum_id)].append(row)
        if within and None in groups:
            notes.warn(
                f"Spectra with no {within} ({len(groups[None])}) count as a group of their own."
            )
        return cls(share, [np.array(rows) for rows in groups.values()])

    @property
    def needed(self) -> list[int]:
        return [max(math.ceil(self.share * len(rows) - 1e-9), 1) for rows in self.groups]

    def members(self, connection: Connection, set_id: int, cohort: Cohort, size: int) -> Members:
        ids = [cohort.spectra[row].spectrum_id for rows in self.groups for row in rows]
        numbers = [number for number, rows in enumerate(self.groups) for _ in rows]
        count, mz_sum, frequent = np.zeros(size, int), np.zeros(size), np.zeros(size, bool)
        needed = self.needed
        for total in sorted(queries.member_totals(connection, set_id, ids, numbers)):
            count[total.slot - 1] += total.n
            mz_sum[total.slot - 1] += total.mz
            frequent[total.slot - 1] |= total.n >= needed[total.grouping]
        return Members(count, mz_sum / np.maximum(count, 1), frequent)
