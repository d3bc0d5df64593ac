"""Which group alone has a peak, over every group and spot (Titulaer et al., 2008)."""

from collections.abc import Sequence

import numpy as np

from peakbase.analysis.comparisons.contrasts import exclusive_to
from peakbase.analysis.matrices.cells import UNMEASURED, Cells
from peakbase.analysis.matrices.selection import Unit
from peakbase.values.arrays import Numbers


class Sightings:
    """Is shown a matrix's rows, a block at a time."""

    def __init__(self, units: Sequence[Unit], by: str, n_columns: int) -> None:
        self._by = by
        self._groups = sorted({group for unit in units for group in unit.values(by)})
        self._found = np.zeros((3, len(self._groups), n_columns), bool)

    def add(self, units: Sequence[Unit], cells: Cells) -> None:
        labels = [unit.values(self._by) for unit in units]
        evidence = np.array([cells.present, cells.count > 0, cells.origin != UNMEASURED])
        for at, group in enumerate(self._groups):
            self._found[:, at] |= evidence[:, [group in own for own in labels]].any(axis=1)

    @property
    def exclusive_to(self) -> Numbers:
        return exclusive_to(self._groups, *self._found)
