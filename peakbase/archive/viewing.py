"""Spectra as the viewer and the figures show them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from peakbase.archive.base import Base, Names, several
from peakbase.values.choice import Where

if TYPE_CHECKING:
    import pandas as pd

    from peakbase.analysis.viewing.curves import Curve


class Viewing(Base):
    def overlay(
        self,
        studies: Names,
        spectra: Names | None = None,
        *,
        where: Where | None = None,
        by: str | None = None,
        most: int = 16,
    ) -> pd.DataFrame:
        """Spectra to show together, with a `label` and `colour` each: those named, or up to `most`
        of those that meet `where`. `attrs` hold `by`, `n_matching` and `has_reference`."""
        from peakbase.analysis.viewing import overlays
        from peakbase.figures.colours import coloured

        with self._database.reading() as connection:
            chosen = overlays.choose(
                connection, several(studies), several(spectra), where or {}, by, most
            )
        return coloured(chosen)

    def curves(
        self,
        spectrum_ids: Sequence[int],
        *,
        low: float | None = None,
        high: float | None = None,
        bins: int = 1000,
        signal: str = "raw",
    ) -> list[Curve]:
        """Each spectrum from `low` to `high`, thinned to the highest and the lowest point in each
        of `bins` steps. `signal` is `raw`, `smoothed`, or `net`: smoothed, less the baseline."""
        from peakbase.analysis.viewing.stored_curves import Stretch, curves

        stretch = Stretch(low, high, bins, signal)
        with self._database.reading() as connection:
            return curves(connection, self._curves, spectrum_ids, stretch)

    def reference_curve(
        self,
        study: str,
        *,
        low: float | None = None,
        high: float | None = None,
        bins: int = 1000,
        signal: str = "raw",
    ) -> Curve:
        """The mean of a study's reference spectra, as `curves` gives a spectrum."""
        from peakbase.analysis.viewing.stored_curves import Stretch, reference_curve

        stretch = Stretch(low, high, bins, signal)
        with self._database.reading() as connection:
            return reference_curve(connection, self._curves, study, stretch)
