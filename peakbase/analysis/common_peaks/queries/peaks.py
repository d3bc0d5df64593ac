"""What the picked peaks of a cohort say: widths, anchors and histograms."""

from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from peakbase.analysis.common_peaks.anchors import Example
from peakbase.analysis.common_peaks.density import Bins
from peakbase.analysis.common_peaks.queries.cohorts import Cohort
from peakbase.analysis.common_peaks.queries.fragments import (
    WARP_NAMES,
    WARPS,
    aligned,
    edges_of,
    strongest_in_windows,
    warp_parameters,
)
from peakbase.store.binary import from_array
from peakbase.store.connections import Connection, column, rows_as
from peakbase.store.parallel import in_parts
from peakbase.values.arrays import Floats, Ints

_BINS_BEFORE_MERGING = 1_000_000


class TimeBin(NamedTuple):
    """How many peaks of one range of m/z lie in one bin of time, and the sums of their values."""

    window_number: int
    bin: int
    n: int
    mz: float
    time: float


def examples(connection: Connection, results: Sequence[int]) -> list[Example]:
    query = """
        SELECT p.* FROM unnest(%b::int[]) w (result_id), LATERAL (
            SELECT array_send(array_agg(mz)), array_send(array_agg(intensity))
            FROM (SELECT * FROM peak WHERE result_id = w.result_id AND isotope = 0 ORDER BY mz) s
        ) p (mz, intensity)
    """
    found = connection.execute(query, (list(results),), binary=True)
    return [Example(from_array(row.mz, ">f8"), from_array(row.intensity, ">f8")) for row in found]


def clear_widths(connection: Connection, results: Sequence[int]) -> Floats:
    """Rows of m/z and width, of the peaks whose S/N is over 10 or else among the highest."""
    query = """
        SELECT array_send(array_agg(mz)), array_send(array_agg(width::float8))
        FROM unnest(%b::int[]) w (result_id), LATERAL (
            SELECT mz, width, snr, row_number() OVER (ORDER BY snr DESC) AS place
            FROM peak WHERE result_id = w.result_id AND width > 0
        ) p WHERE snr > 10 OR place <= 3
    """
    (sent,) = connection.execute(query, (list(results),), binary=True)
    return np.column_stack([from_array(each, ">f8") for each in sent])


def anchor_peaks(connection: Connection, results: Sequence[int], windows: Floats) -> Floats:
    """A row a result: the m/z of its strongest peak in each window, or NaN."""
    query = f"""
        SELECT p.* FROM unnest(%(results)b::int[]) w (result_id), LATERAL (
            SELECT array_send(array_agg(window_number)), array_send(array_agg(mz))
            FROM ({strongest_in_windows("mz")}) s
        ) p (window_numbers, mz)
    """

    def read(reader: Connection, part: slice) -> list[Any]:
        parameters = {"results": list(results[part]), "edges": edges_of(windows)}
        return reader.execute(query, parameters, binary=True).fetchall()

    observed = np.full((len(results), len(windows)), np.nan)
    found = chain.from_iterable(in_parts(connection, len(results), read))
    for at, (numbers, mz) in enumerate(found):
        observed[at, from_array(numbers, ">i4") - 1] = from_array(mz, ">f8")
    return observed


def histogram(
    connection: Connection, cohort: Cohort, chosen: Ints, bins: Bins, isotopes: bool = False
) -> tuple[Ints, Ints]:
    """The bins that hold aligned peaks of the chosen results, ascending, and their counts."""
    position = f"ln({aligned('mz')})" if bins.logarithmic else aligned("mz")
    query = f"""
        SELECT array_send(array_agg(bin)) AS bins, array_send(array_agg(n)) AS counts FROM (
            SELECT bin, count(*)::int AS n
            FROM unnest({WARPS}) w ({WARP_NAMES}), LATERAL (
                SELECT floor({position} / %(width)s) AS bin
                FROM peak WHERE result_id = w.result_id AND (isotope = 0 OR %(isotopes)s) OFFSET 0
            ) p GROUP BY bin
        ) counted
    """
    settings = {"width": bins.width, "isotopes": isotopes}

    def read(reader: Connection, part: slice) -> Any:
        parameters = warp_parameters(cohort, chosen[part]) | settings
        return reader.execute(query, parameters, binary=True).fetchone()

    filled: list[Ints] = [np.empty(0, np.int64)]
    counts = filled.copy()
    for sent in in_parts(connection, len(chosen), read):
        filled.append(from_array(sent[0], ">f8").astype(np.int64))
        counts.append(from_array(sent[1], ">i4"))
        if sum(map(len, filled[1:])) > max(len(filled[0]), _BINS_BEFORE_MERGING):
            filled, counts = ([merged] for merged in summed(filled, counts))
    return summed(filled, counts)


def summed(filled: Sequence[Ints], counts: Sequence[Ints]) -> tuple[Ints, Ints]:
    distinct, place = np.unique(np.concatenate(filled), return_inverse=True)
    return distinct, np.bincount(place, np.concatenate(counts)).astype(np.int64)


def time_histogram(
    connection: Connection, cohort: Cohort, ranges: Floats, width: float
) -> list[TimeBin]:
    """The founders' peaks in each range of m/z, in bins of retention time."""
    query = f"""
        SELECT edge / 2 AS window_number, floor(time / %(width)s)::bigint AS bin, count(*) AS n,
               sum(mz) AS mz, sum(time) AS time
        FROM unnest({WARPS}) w ({WARP_NAMES}), LATERAL (
            SELECT width_bucket({aligned("mz")}, %(edges)b::float8[]), {aligned("mz")},
                   retention_time
            FROM peak WHERE result_id = w.result_id AND isotope = 0 OFFSET 0
        ) p (edge, mz, time)
        WHERE edge & 1 = 1 AND time IS NOT NULL GROUP BY 1, 2 ORDER BY 1, 2
    """
    parameters = warp_parameters(cohort, np.flatnonzero(cohort.founding))
    parameters |= {"edges": edges_of(ranges), "width": width}
    return rows_as(TimeBin, connection, query, parameters)


def latest_times(connection: Connection, results: Sequence[int]) -> list[float | None]:
    """For each result, its last retention time; None where a peak has none."""
    query = """
        SELECT (SELECT CASE WHEN count(*) = count(retention_time) THEN max(retention_time) END
                FROM peak WHERE result_id = w.id)
        FROM unnest(%b::int[]) w (id)
    """
    return column(connection, query, (list(results),))
