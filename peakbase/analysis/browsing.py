"""The tables that the web tool and the report are laid out from."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from peakbase.analysis import saved, selection
from peakbase.analysis.qc.advice import faulty_spots
from peakbase.store import catalogue
from peakbase.store.connections import Connection, column, frame, rows
from peakbase.values import notes


def study_summaries(connection: Connection) -> pd.DataFrame:
    query = """
        SELECT v.study, v.n_samples, v.n_spectra, c.*, v.n_excluded,
               (SELECT string_agg(DISTINCT group_name, ', ') FROM sample WHERE study_id = t.id)
                   AS groups,
               v.recipe, ARRAY(
                   SELECT a.name FROM analysis a JOIN analysis_study u ON u.analysis_id = a.id
                   WHERE a.kind = 'peak-set' AND u.study_id = t.id ORDER BY a.name
               ) AS peak_sets
        FROM studies v JOIN study t ON t.name = v.study, LATERAL (
            SELECT count(DISTINCT plate) AS n_plates,
                   count(*) FILTER (WHERE role IN ('reference', 'pool')) AS n_qc_spectra,
                   count(*) FILTER (WHERE status IS DISTINCT FROM 'ok') AS n_unusable
            FROM spectra WHERE study = v.study
        ) c ORDER BY v.study
    """
    return frame(connection, query)


def peak_set_summaries(connection: Connection) -> pd.DataFrame:
    query = "SELECT peak_set, studies, n_peaks, n_spectra, tolerance, created_at FROM peak_sets"
    return frame(connection, f"{query} ORDER BY peak_set")


def comparisons(connection: Connection) -> pd.DataFrame:
    query = """
        SELECT r.name AS comparison, r.peak_set, r.parameters ->> 'by' AS "by",
               r.parameters ->> 'case' AS "case", r.parameters ->> 'control' AS control,
               (SELECT string_agg(field, ', ')
                FROM jsonb_array_elements_text(r.parameters -> 'stratify') field) AS stratify,
               (SELECT count(*) FROM comparisons c WHERE c.comparison = r.name AND q_value <= 0.05)
                   AS n_significant,
               r.created_at, a.peak_set_id IS NOT NULL AS peak_set_exists
        FROM saved_results r JOIN analysis a USING (kind, name)
        WHERE r.kind = 'comparison' ORDER BY r.name
    """
    return frame(connection, query)


class Faults:
    """What stored QC finds fault with. Reading that takes long in a large study, so it is kept
    until a result or a row of the study is written."""

    def __init__(self) -> None:
        self._kept: dict[str, tuple[Any, pd.DataFrame, list[str]]] = {}

    def spots(self, connection: Connection, study: str) -> pd.DataFrame:
        # xmin names the transaction that last wrote a row.
        query = """
            SELECT (SELECT array_agg(id ORDER BY id) FROM analysis
                    WHERE name = t.name AND kind LIKE 'qc-%%') AS results,
                   t.xmin::text AS study,
                   (SELECT sum(xmin::text::bigint) FROM spectrum WHERE study_id = t.id) AS spectra,
                   (SELECT sum(xmin::text::bigint) FROM sample WHERE study_id = t.id) AS samples
            FROM study t WHERE t.id = %s
        """
        (state,) = rows(connection, query, (catalogue.study_id(connection, study),))
        kept = self._kept.get(study)
        if kept is None or kept[0] != state:
            with notes.collected() as said:
                spots = faulty_spots(connection, study)
            kept = self._kept[study] = (state, spots, said.warnings)
        for warning in kept[2]:
            notes.warn(warning)
        return kept[1].copy()


def spectrum_quality(
    connection: Connection, study: str, spectrum_ids: Sequence[int] | None, faults: Faults
) -> pd.DataFrame:
    spots = faults.spots(connection, study)
    reasons = dict(zip(spots["spectrum"], spots["reason"], strict=True))
    ranking = saved.look_up(connection, "qc-rank", study)
    table = frame(
        connection,
        """
        SELECT s.spectrum_id, s.spectrum, s.sample, s.group_name AS "group", s.role, s.plate,
               s.spot, s.acquired_at, s.n_peaks, s.tic,
               CASE WHEN s.status IS DISTINCT FROM 'ok' THEN 'unusable'
                    WHEN s.excluded THEN 'excluded'
                    WHEN k.spectrum IS NOT NULL THEN 'passed' ELSE 'unchecked' END AS quality,
               CASE WHEN s.status <> 'ok' THEN s.status || ': ' || s.reason
                    ELSE s.exclusion_reason END AS reason
        FROM spectra s LEFT JOIN (
            SELECT data ->> 'spectrum' FROM analysis_row
            WHERE analysis_id = %(ranking)s AND (data -> 'passed')::bool
        ) k (spectrum) USING (spectrum)
        WHERE s.study = %(study)s AND (%(ids)s::int[] IS NULL OR s.spectrum_id = ANY(%(ids)s))
        ORDER BY s.sample, s.spectrum
        """,
        {"study": study, "ids": spectrum_ids, "ranking": ranking and ranking.id},
    )
    found = table["spectrum"].map(reasons).astype(object)
    flagged = found.notna() & table["quality"].isin(["passed", "unchecked"])
    return table.assign(
        quality=table["quality"].mask(flagged, "flagged"),
        reason=table["reason"].astype(object).mask(flagged, found),
    )


def common_peaks(connection: Connection, peak_set: str) -> pd.DataFrame:
    found = saved.find(connection, saved.PEAK_SET, peak_set)
    query = """
        SELECT mz, low_mz, high_mz, n_spectra, common_peak_id FROM common_peaks
        WHERE peak_set = %s ORDER BY mz
    """
    table = frame(connection, query, (peak_set,))
    ids = saved.studies_of(connection, found.id)
    table.attrs = {
        "parameters": found.parameters,
        "studies": column(
            connection, "SELECT name FROM study WHERE id = ANY(%s) ORDER BY 1", (ids,)
        ),
        "fields": selection.known_fields(connection, ids),
    }
    return table
