"""Figures. Each method returns a Picture, and with a `path` also writes it as PNG, SVG or PDF."""

from __future__ import annotations

from typing import TYPE_CHECKING

from peakbase.archive.base import Names, PathLike, several
from peakbase.archive.comparing import Comparing
from peakbase.archive.viewing import Viewing
from peakbase.values import notes
from peakbase.values.errors import UsageError, require_choice

if TYPE_CHECKING:
    import pandas as pd

    from peakbase.analysis.figures.picture import Picture
    from peakbase.analysis.ordination import Profiles
    from peakbase.analysis.selection import Where

_FEWEST_SAMPLES_AS_ROWS = 6
_MOST_IN_A_PLOT, _MOST_WITH_DETAILS = 100, 6
_BINS_IN_A_PLOT = 1800
_SCALED = {
    "none": "",
    "tic": "TIC-normalised ",
    "median": "median-normalised ",
    "pqn": "quotient-normalised ",
}


class Figures(Comparing, Viewing):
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
        from peakbase.analysis.figures.heat_map import heat_map

        _check(path)
        profiles = self._profiles(peak_set, values, rows, by, normalize, replicates, where, roles)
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
        from peakbase.analysis.figures.components import component_plot

        _check(path)
        profiles = self._profiles(peak_set, values, rows, by, normalize, replicates, where, roles)
        return _written(component_plot(profiles), path)

    def volcano(
        self, comparison: str | pd.DataFrame, path: PathLike | None = None, *, max_q: float = 0.05
    ) -> Picture:
        """Of a saved comparison, or of a table from `compare`."""
        from peakbase.analysis.figures.volcano import volcano_plot

        _check(path)
        table = self.comparison(comparison) if isinstance(comparison, str) else comparison
        return _written(volcano_plot(table, max_q), path)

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
        from peakbase.analysis.figures.spectra import spectrum_plot

        _check(path)
        if reference and len(several(study)) > 1:
            raise UsageError("A reference mean belongs to one study. Name only one.")
        chosen = self.overlay(study, spectra, where=where, by=by, most=_MOST_IN_A_PLOT)
        if len(chosen) < chosen.attrs["n_matching"]:
            notes.warn(
                f"Showing {len(chosen)} of {chosen.attrs['n_matching']:,} spectra, spread over the "
                "samples. Narrow them with --where, or name them."
            )
        bins = _BINS_IN_A_PLOT
        ids, first = chosen["spectrum_id"].tolist(), chosen["study"].iloc[0]
        curves = self.curves(ids, low=low, high=high, bins=bins, signal=signal)
        mean = None
        if reference:
            mean = self.reference_curve(first, low=low, high=high, bins=bins, signal=signal)
        details = len(chosen) <= _MOST_WITH_DETAILS if details is None else details
        return _written(spectrum_plot(chosen, curves, mean, (low, high), signal, details), path)

    def _profiles(
        self,
        peak_set: str,
        values: str,
        rows: str | None,
        by: str | None,
        normalize: str,
        replicates: str,
        where: Where | None,
        roles: Names | None,
    ) -> Profiles:
        import numpy as np
        import pandas as pd

        from peakbase.analysis import cells, saved, selection
        from peakbase.analysis.ordination import Profiles

        require_choice("--values", values, ("presence", "intensity"))
        require_choice("--rows", rows or "sample", ("sample", "spectrum"))
        with self._database.reading() as connection:
            found = saved.find(connection, saved.PEAK_SET, peak_set)
            (field,) = selection.field_names(connection, found, [by or "group"])
            fields = list(dict.fromkeys(["study", "sample", "spectrum", field]))
            units = self._units(connection, found, fields, roles, where, replicates)
            spectra = cells.spectra_of(units)
            if not rows and len(units) < min(_FEWEST_SAMPLES_AS_ROWS, len(spectra)):
                notes.tell(f"With only {notes.counted(len(units), 'sample')}, a row is a spectrum.")
                rows = "spectrum"
            if rows == "spectrum":
                units = [selection.Unit([spectrum], units[0].fields) for spectrum in spectra]
            matrix = self._matrix(connection, found, units, replicates, normalize)
            whole = matrix.whole()
        if not by and not any(unit.values(field) for unit in units):
            one_study = len({unit.study for unit in units}) == 1
            field = "sample" if rows == "spectrum" and one_study else "study"
        shown = ["study", "sample", *(["spectrum"] if rows == "spectrum" else []), field]
        labels = pd.DataFrame({name: [u.label(name) for u in units] for name in shown}, dtype="str")
        if values == "presence":
            body = np.where(whole.origin == cells.UNMEASURED, np.nan, whole.present)
            meaning = "presence"
        else:
            body = np.sqrt(np.maximum(whole.intensity, 0))
            meaning = f"square roots of {_SCALED[normalize]}intensities"
        unit = rows or "sample"
        return Profiles(labels, unit, field, matrix.columns.mz, body, values == "presence", meaning)


def _check(path: PathLike | None) -> None:
    """Before the work, so that a wrong ending costs no time."""
    from peakbase.analysis.figures.picture import format_of

    if path is not None:
        format_of(path)


def _written(picture: Picture, path: PathLike | None) -> Picture:
    if path is not None:
        picture.save(path)
        notes.tell(f"Wrote {path}. {picture.caption}")
    return picture
