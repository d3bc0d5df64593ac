"""Summaries for looking through an archive."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from peakbase.archive.quality import Quality
from peakbase.store.connections import ConnectionLostError

if TYPE_CHECKING:
    import pandas as pd

    from peakbase.analysis.browsing import Faults

# The web tool tells this failure, which is not the visitor's, from the others.
__all__ = ["Browsing", "ConnectionLostError"]


class Browsing(Quality):
    def study_summaries(self) -> pd.DataFrame:
        """A row a study: its numbers of samples, spectra and plates, its groups and peak sets."""
        from peakbase.analysis import browsing

        with self._database.reading() as connection:
            return browsing.study_summaries(connection)

    def spectrum_quality(
        self, study: str, spectrum_ids: Sequence[int] | None = None
    ) -> pd.DataFrame:
        """A row a spectrum, with its `quality` by the stored QC results and the `reason` for it.

        The first that holds: `unusable` (its status is not ok), `excluded`, `flagged`, `passed`,
        `unchecked`.
        """
        from peakbase.analysis import browsing

        ids = None if spectrum_ids is None else [int(each) for each in spectrum_ids]
        with self._database.reading() as connection:
            return browsing.spectrum_quality(connection, study, ids, self._faults)

    def _known_spots(self, study: str) -> pd.DataFrame:
        """`qc_spots`, read again only when something has changed."""
        with self._database.reading() as connection:
            return self._faults.spots(connection, study)

    def common_peaks(self, peak_set: str) -> pd.DataFrame:
        """A peak set's columns. `attrs` hold its `parameters`, `studies` and their `fields`."""
        from peakbase.analysis import browsing

        with self._database.reading() as connection:
            return browsing.common_peaks(connection, peak_set)

    def peak_set_summaries(self) -> pd.DataFrame:
        """`peak_sets` without looking for changed inputs, which takes long in a large archive."""
        from peakbase.analysis import browsing

        with self._database.reading() as connection:
            return browsing.peak_set_summaries(connection)

    def comparisons(self) -> pd.DataFrame:
        """A row a saved comparison, with its design. `list("results")` has what has changed."""
        from peakbase.analysis import browsing

        with self._database.reading() as connection:
            return browsing.comparisons(connection)

    @cached_property
    def _faults(self) -> Faults:
        from peakbase.analysis.browsing import Faults

        return Faults()
