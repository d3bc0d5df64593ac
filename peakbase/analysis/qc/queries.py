"""The SQL of quality control."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from peakbase.store.binary import from_array
from peakbase.store.connections import Connection, column, frame, rows
from peakbase.values.arrays import Bools, Floats


@dataclass(frozen=True)
class Peaks:
    """One spectrum's peaks in ascending m/z. What a peak list does not give is NaN."""

    mz: Floats
    observed_mz: Floats
    intensity: Floats
    width: Floats
    monoisotopic: Bools
    snr: Floats | None = None


def peaks(connection: Connection, results: Sequence[int]) -> Iterator[Peaks]:
    query = """
        SELECT p.* FROM unnest(%b::int[]) w (result_id), LATERAL (
            SELECT array_send(array_agg(mz)), array_send(array_agg(coalesce(observed_mz, mz))),
                   array_send(array_agg(intensity)),
                   array_send(array_agg(coalesce(width, 'NaN')::float8)),
                   array_send(array_agg(isotope::float8)),
                   array_send(array_agg(coalesce(snr, 'NaN')::float8))
            FROM (SELECT * FROM peak WHERE result_id = w.result_id ORDER BY mz) s
        ) p (mz, observed_mz, intensity, width, isotope, snr)
    """
    for row in connection.execute(query, (list(results),), binary=True).fetchall():
        mz, observed, intensity, width, isotope, snr = (from_array(sent, ">f8") for sent in row)
        yield Peaks(mz, observed, intensity, width, isotope == 0, snr)


def spectra(connection: Connection, study_ids: Sequence[int]) -> pd.DataFrame:
    return frame(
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


def shifts_ppm(connection: Connection, peak_set_id: int) -> dict[int, float | None]:
    """By spectrum id: how far alignment moved it, or None where it could not be aligned."""
    query = "SELECT spectrum_id, shift_ppm FROM profile WHERE peak_set_id = %s"
    return dict(rows(connection, query, (peak_set_id,)))


def studies_holding(connection: Connection, spectrum_ids: Sequence[int]) -> list[str]:
    query = "SELECT DISTINCT study FROM labelled WHERE spectrum_id = ANY(%s) ORDER BY 1"
    return column(connection, query, (list(spectrum_ids),))


def studies_with_roles(connection: Connection, roles: Sequence[str]) -> list[int]:
    query = "SELECT DISTINCT study_id FROM spectrum WHERE role = ANY(%s)"
    return column(connection, query, (list(roles),))


def peak_sets_holding(connection: Connection, study_id: int) -> list[str]:
    query = """
        SELECT a.name FROM analysis a JOIN analysis_study u ON u.analysis_id = a.id
        WHERE a.kind = 'peak-set' AND u.study_id = %s
    """
    return column(connection, query, (study_id,))
