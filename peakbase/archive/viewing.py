"""Spectra as the viewer and the figures show them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

from peakbase.archive.base import Base, Names, several
from peakbase.store.connections import Connection
from peakbase.values.errors import NotFoundError, UsageError, require_choice

if TYPE_CHECKING:
    import pandas as pd

    from peakbase.analysis.curves import Cache, Curve, Whole
    from peakbase.analysis.selection import Where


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
        from peakbase.analysis import overlays
        from peakbase.analysis.figures.colours import as_labels, colours_of

        with self._database.reading() as connection:
            chosen = overlays.choose(
                connection, several(studies), several(spectra), where or {}, by, most
            )
        labels = as_labels(chosen["label"])
        colours = colours_of(labels)
        return chosen.assign(label=labels, colour=[colours[label] for label in labels])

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
        _require_stretch(low, high, bins, signal)
        with self._database.reading() as connection:
            return [
                self._cache.get(key, partial(_whole, connection, *key)).curve(
                    low, high, bins, signal
                )
                for key in _keys(connection, spectrum_ids)
            ]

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
        from peakbase.analysis import overlays
        from peakbase.analysis.curves import mean_of

        _require_stretch(low, high, bins, signal)
        with self._database.reading() as connection:
            keys = tuple(_keys(connection, overlays.references(connection, study)))
            if not keys:
                raise NotFoundError(
                    f"The study {study!r} has no usable raw spectrum with the role reference. "
                    "Give `peakbase label` a sheet with a role column."
                )
            mean = self._cache.get(keys, lambda: mean_of(_whole(connection, *key) for key in keys))
        return mean.curve(low, high, bins, signal)

    @cached_property
    def _cache(self) -> Cache:
        from peakbase.analysis.curves import Cache

        return Cache()


def _require_stretch(low: float | None, high: float | None, bins: int, signal: str) -> None:
    from peakbase.analysis.curves import SIGNALS

    require_choice("The signal", signal, SIGNALS)
    ends = [end for end in (low, high) if end is not None]
    if not all(abs(end) < 1e12 for end in ends) or (len(ends) == 2 and ends[0] >= ends[1]):
        raise UsageError(f"A range of m/z runs from a lower to a higher mass, not {low} to {high}.")
    if bins < 1:
        raise UsageError("Give at least one bin.")


def _keys(connection: Connection, ids: Sequence[int]) -> list[tuple[int, str, str, int | None]]:
    """What `_whole` needs. A new result makes a new key, so nothing stale is shown."""
    query = """
        SELECT s.id, s.kind, r.status, r.id AS result_id
        FROM spectrum s JOIN study t ON t.id = s.study_id
        LEFT JOIN result r ON r.spectrum_id = s.id AND r.recipe_id = t.recipe_id
        WHERE s.id = ANY(%s::bigint[])
    """
    found = {row[0]: tuple(row) for row in connection.execute(query, ([int(i) for i in ids],))}
    if missing := [each for each in ids if each not in found]:
        raise NotFoundError(f"No spectrum has the spectrum_id {missing[0]}.")
    return [found[each] for each in ids]


def _whole(
    connection: Connection, spectrum_id: int, kind: str, status: str, result_id: int | None
) -> Whole:
    from peakbase.analysis.curves import Whole
    from peakbase.ingest.stored import stored_trace
    from peakbase.store import signals
    from peakbase.store.binary import from_array

    query = """
        SELECT array_send(array_agg(mz ORDER BY mz)) AS mz,
               array_send(array_agg(intensity ORDER BY mz)) AS height,
               (SELECT array_send(mz::float8[]) FROM noise WHERE result_id = %(id)s) AS noise_mz,
               (SELECT array_send(intensity::float8[]) FROM noise WHERE result_id = %(id)s) AS noise
        FROM peak WHERE result_id = %(id)s
    """
    found = connection.execute(query, {"id": result_id}, binary=True).fetchall()[0]
    peaks = [from_array(sent, ">f8") for sent in found]
    if kind == "peak_list":
        return Whole(peak_mz=peaks[0], peak_height=peaks[1])
    if status == "failed" and kind == "profile":
        # Its recipe would fail again, and the raw signal may show why.
        spectrum = signals.load(connection, spectrum_id)
        raw = spectrum.intensity.astype(float)
        return Whole(spectrum.mz, raw, raw, 0 * raw, 0 * raw)
    trace = stored_trace(connection, spectrum_id)
    return Whole(trace.mz, trace.raw, trace.smoothed, trace.baseline, trace.threshold, *peaks)
