"""Figures. Each method returns a Picture, and with a `path` also writes it as PNG, SVG or PDF."""

from __future__ import annotations

from typing import TYPE_CHECKING

from peakbase.archive.base import Base, Names, PathLike, several
from peakbase.values import notes
from peakbase.values.choice import Choice, Where
from peakbase.values.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

    from peakbase.figures.picture import Picture

_MOST_IN_A_PLOT, _MOST_WITH_DETAILS = 100, 6
_BINS_IN_A_PLOT = 1800


class Figures(Base):
    def heatmap(
        self,
        peak_set: str,
        path: PathLike | None = None,
        *,
        values: str = "presence",
        rows: str | None = None,
        by: str | None = None,
        normalize: str = "tic",
        replicates: str = "mean",
        where: Where | None = None,
        roles: Names | None = None,
    ) -> Picture:
        """UPGMA in both directions (Titulaer et al. 2008). Its `table` is the leaf order.

        `rows` are samples, or spectra where there are fewer than six samples. `by` colours them.
        """
        from peakbase.analysis.viewing.profiles import profiles_of
        from peakbase.figures.heat_map import heat_map

        _check(path)
        choice = Choice.of(roles, where, replicates, normalize)
        with self._database.reading() as connection:
            profiles = profiles_of(connection, peak_set, values, choice, rows, by)
        return _written(heat_map(profiles), path)

    def pca(
        self,
        peak_set: str,
        path: PathLike | None = None,
        *,
        values: str = "intensity",
        rows: str | None = None,
        by: str | None = None,
        normalize: str = "tic",
        replicates: str = "mean",
        where: Where | None = None,
        roles: Names | None = None,
    ) -> Picture:
        """Principal components, with the options of `heatmap`. Its `table` holds the scores."""
        from peakbase.analysis.viewing.profiles import profiles_of
        from peakbase.figures.components import component_plot

        _check(path)
        choice = Choice.of(roles, where, replicates, normalize)
        with self._database.reading() as connection:
            profiles = profiles_of(connection, peak_set, values, choice, rows, by)
        return _written(component_plot(profiles), path)

    def volcano(
        self, comparison: str | pd.DataFrame, path: PathLike | None = None, *, max_q: float = 0.05
    ) -> Picture:
        """Of a saved comparison, or of a table from `compare`."""
        from peakbase.analysis.comparisons.running import load
        from peakbase.figures.volcano import volcano_plot

        _check(path)
        if isinstance(comparison, str):
            with self._database.reading() as connection:
                comparison = load(connection, comparison)
        return _written(volcano_plot(comparison, max_q), path)

    def plot(
        self,
        spectra: Names | None,
        study: Names,
        path: PathLike | None = None,
        *,
        where: Where | None = None,
        by: str | None = None,
        low: float | None = None,
        high: float | None = None,
        signal: str = "raw",
        details: bool | None = None,
        reference: bool = False,
    ) -> Picture:
        """Overlays the named spectra, or with None those that meet `where`.

        `details` are baseline, threshold, peaks and noise peaks: by default, for up to six spectra.
        """
        from peakbase.analysis.viewing import overlays, stored_curves
        from peakbase.figures.colours import coloured
        from peakbase.figures.spectra import spectrum_plot

        _check(path)
        if reference and len(several(study)) > 1:
            raise UsageError("A reference mean belongs to one study. Name only one.")
        stretch = stored_curves.Stretch(low, high, _BINS_IN_A_PLOT, signal)
        with self._database.reading() as connection:
            chosen = coloured(
                overlays.choose(
                    connection, several(study), several(spectra), where or {}, by, _MOST_IN_A_PLOT
                )
            )
            ids, first = chosen["spectrum_id"].tolist(), chosen["study"].iloc[0]
            curves = stored_curves.curves(connection, self._curves, ids, stretch)
            mean = None
            if reference:
                mean = stored_curves.reference_curve(connection, self._curves, first, stretch)
        if len(chosen) < chosen.attrs["n_matching"]:
            notes.warn(
                f"Showing {len(chosen)} of {chosen.attrs['n_matching']:,} spectra, spread over the "
                "samples. Narrow them with --where, or name them."
            )
        details = len(chosen) <= _MOST_WITH_DETAILS if details is None else details
        return _written(spectrum_plot(chosen, curves, mean, (low, high), signal, details), path)


def _check(path: PathLike | None) -> None:
    """Before the work, so that a wrong ending costs no time."""
    from peakbase.figures.picture import format_of

    if path is not None:
        format_of(path)


def _written(picture: Picture, path: PathLike | None) -> Picture:
    if path is not None:
        picture.save(path)
        notes.tell(f"Wrote {path}. {picture.caption}")
    return picture
