"""Stored spectra as curves, through a cache of those last looked at."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from peakbase.analysis.viewing import overlays, queries
from peakbase.analysis.viewing.curves import SIGNALS, Cache, Curve, Whole, mean_of
from peakbase.store import signals
from peakbase.store.connections import Connection
from peakbase.store.traces import stored_trace
from peakbase.values.errors import NotFoundError, UsageError, require_choice


@dataclass(frozen=True)
class Stretch:
    """A range of m/z, the number of steps that it is thinned to, and which signal is shown."""

    low: float | None
    high: float | None
    bins: int
    signal: str

    def __post_init__(self) -> None:
        require_choice("The signal", self.signal, SIGNALS)
        ends = [end for end in (self.low, self.high) if end is not None]
        if not all(abs(end) < 1e12 for end in ends) or (len(ends) == 2 and ends[0] >= ends[1]):
            raise UsageError(
                f"A range of m/z runs from a lower to a higher mass, not {self.low} to {self.high}."
            )
        if self.bins < 1:
            raise UsageError("Give at least one bin.")

    def of(self, whole: Whole) -> Curve:
        return whole.curve(self.low, self.high, self.bins, self.signal)


def curves(
    connection: Connection, cache: Cache, spectrum_ids: Sequence[int], stretch: Stretch
) -> list[Curve]:
    return [
        stretch.of(cache.get(key, partial(_whole, connection, key)))
        for key in _keys(connection, spectrum_ids)
    ]


def reference_curve(connection: Connection, cache: Cache, study: str, stretch: Stretch) -> Curve:
    keys = tuple(_keys(connection, overlays.references(connection, study)))
    if not keys:
        raise NotFoundError(
            f"The study {study!r} has no usable raw spectrum with the role reference. "
            "Give `peakbase label` a sheet with a role column."
        )
    return stretch.of(cache.get(keys, lambda: mean_of(_whole(connection, key) for key in keys)))


def _keys(connection: Connection, ids: Sequence[int]) -> list[queries.Shown]:
    found = {row.spectrum_id: row for row in queries.shown(connection, ids)}
    if missing := [each for each in ids if each not in found]:
        raise NotFoundError(f"No spectrum has the spectrum_id {missing[0]}.")
    return [found[each] for each in ids]


def _whole(connection: Connection, shown: queries.Shown) -> Whole:
    marks = queries.marks(connection, shown.result_id)
    if shown.kind == "peak_list":
        return Whole(peak_mz=marks.mz, peak_height=marks.height)
    if shown.status == "failed" and shown.kind == "profile":
        # Its recipe would fail again, and the raw signal may show why.
        spectrum = signals.load(connection, shown.spectrum_id)
        raw = spectrum.intensity.astype(float)
        return Whole(spectrum.mz, raw, raw, 0 * raw, 0 * raw)
    trace = stored_trace(connection, shown.spectrum_id)
    return Whole(trace.mz, trace.raw, trace.smoothed, trace.baseline, trace.threshold, *marks)
