"""A study as quality control reads it: a row a spectrum, its peaks, and signals one at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from peakbase.store import catalogue
from peakbase.store.binary import from_array
from peakbase.store.connections import Connection, frame
from peakbase.values import notes, ordering
from peakbase.values.arrays import Bools, Floats
from peakbase.values.spectrum import Trace

QC_ROLES = ("reference", "pool")
# The roles whose spots hold the study's kind of sample, unlike blanks and calibrants.
SAMPLE_ROLES = ("study", *QC_ROLES)

_SPECTRA_AT_ONCE = 200


@dataclass(frozen=True)
class Peaks:
    """One spectrum's peaks in ascending m/z. A peak list's widths are NaN."""

    mz: Floats
    observed_mz: Floats
    intensity: Floats
    width: Floats
    monoisotopic: Bools


class Study:
    def __init__(self, connection: Connection, name: str, trace: Callable[[int], Trace]) -> None:
        """`trace` gives the signal of a spectrum id under the study's recipe."""
        self.connection = connection
        self.name = name
        self.id = catalogue.study_id(connection, name)
        self._trace = trace

    @cached_property
    def spectra(self) -> pd.DataFrame:
        return spectra_of(self.connection, [self.id])

    def peaks(self, spectra: pd.DataFrame) -> Iterator[Peaks]:
        query = """
            SELECT p.* FROM unnest(%b::int[]) w (result_id), LATERAL (
                SELECT array_send(array_agg(mz)), array_send(array_agg(coalesce(observed_mz, mz))),
                       array_send(array_agg(intensity)),
                       array_send(array_agg(coalesce(width, 'NaN')::float8)),
                       array_send(array_agg(isotope::float8))
                FROM (SELECT * FROM peak WHERE result_id = w.result_id ORDER BY mz) s
            ) p (mz, observed_mz, intensity, width, isotope)
        """
        results = spectra["result_id"].tolist()
        for start in range(0, len(results), _SPECTRA_AT_ONCE):
            some = results[start : start + _SPECTRA_AT_ONCE]
            for row in self.connection.execute(query, (some,), binary=True).fetchall():
                mz, observed, intensity, width, isotope = (from_array(sent, ">f8") for sent in row)
                yield Peaks(mz, observed, intensity, width, isotope == 0)

    def traces(self, spectra: pd.DataFrame, label: str) -> Iterator[Trace | None]:
        """None for a spectrum that has no signal to read."""
        readable = (spectra["kind"] != "peak_list") & spectra["low_mz"].notna()
        with notes.progress(label, len(spectra)) as advance:
            for spectrum_id, has_signal in zip(spectra["spectrum_id"], readable, strict=True):
                yield self._trace(spectrum_id) if has_signal else None
                advance(1)


def spectra_of(connection: Connection, study_ids: Sequence[int]) -> pd.DataFrame:
    """In run order: by the time of acquisition, or failing that by study, day and name.

    `fault` says why a spectrum's status keeps it out of analyses, if it does.
    """
    table = frame(
        connection,
        """
        SELECT s.id AS spectrum_id, s.study_id, t.name AS study, a.name AS sample,
               s.name AS spectrum, s.role, s.kind, s.plate, s.spot, s.day, s.acquired_at,
               s.excluded, c.settings ->> 'base' AS instrument, coalesce(r.id, 0) AS result_id,
               coalesce(r.status, 'failed') AS status, coalesce(r.n_peaks, 0) AS n_peaks,
               CASE WHEN r.id IS NULL THEN 'not processed under the current recipe'
                    ELSE r.status || ': ' || r.reason END AS fault,
               r.net_tic, r.noise, r.peak_width_ppm, r.low_mz, r.high_mz,
               (SELECT avg(k.error_before_ppm) FILTER (WHERE k.used)
                FROM jsonb_to_recordset(r.calibration -> 'calibrants')
                    k (error_before_ppm float8, used boolean)) AS mass_error_ppm,
               (r.calibration ->> 'error_after_ppm')::float8 AS calibration_error_ppm
        FROM spectrum s JOIN sample a ON a.id = s.sample_id JOIN study t ON t.id = s.study_id
        JOIN recipe c ON c.id = t.recipe_id
        LEFT JOIN result r ON r.spectrum_id = s.id AND r.recipe_id = t.recipe_id
        WHERE s.study_id = ANY(%s)
        """,
        (list(study_ids),),
    )
    table["acquired_at"] = pd.to_datetime(table["acquired_at"], utc=True)
    for name in ("plate", "spot", "day", "fault"):
        table[name] = text(table[name].tolist())
    table = table.sort_values(
        ["acquired_at", "study_id", "day", "spectrum"],
        key=lambda values: natural(values) if values.name in ("day", "spectrum") else values,
        ignore_index=True,
    )
    return table.assign(run_order=np.arange(1, len(table) + 1))


def natural(names: "pd.Series[str]") -> "pd.Series[str]":
    """`ordering.natural` as a key for pandas."""
    return names.fillna("").map(lambda name: "\t".join(ordering.natural(name)))


def text(values: Sequence[str | None]) -> "pd.api.extensions.ExtensionArray":
    """A column whose type is the same whether or not any value is missing."""
    return pd.array(list(values), dtype=pd.StringDtype(na_value=np.nan))
