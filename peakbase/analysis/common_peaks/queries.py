"""The SQL of clustering. Each query reads the peaks of one result at a time through its index,
so that its cost does not depend on what else the archive holds."""

from collections.abc import Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from peakbase.analysis.common_peaks.anchors import Example
from peakbase.analysis.common_peaks.density import Bins
from peakbase.analysis.common_peaks.warps import Warps
from peakbase.store.binary import copy_in, from_array, rows_of
from peakbase.store.connections import Connection, column, frame, rows, rows_as
from peakbase.store.parallel import in_parts
from peakbase.values.arrays import Floats, Ints

if TYPE_CHECKING:
    import pandas as pd

_BINS_BEFORE_MERGING = 1_000_000
_PROFILE_COLUMNS = """peak_set_id spectrum_id result_id warp_constant warp_root warp_inverse_root
    warp_low warp_high n_anchors shift_ppm residual_ppm founding alignment_failure low_mz high_mz
    peak_slots peak_mz peak_intensity noise_slots noise_intensity"""
_WARPS = """%(results)b::int[], %(constant)b::float8[], %(root)b::float8[],
    %(inverse_root)b::float8[], %(low)b::float8[], %(high)b::float8[]"""
_WARP_NAMES = "result_id, constant, root, inverse_root, low, high"


class Processed(NamedTuple):
    """A spectrum with its result under its study's recipe, and its `label` in one field."""

    spectrum_id: int
    study: str
    spectrum: str
    role: str
    excluded: bool
    result_id: int
    status: str
    peak_width_ppm: float | None
    label: str | None


class MemberTotal(NamedTuple):
    """How many spectra of one group have a peak in one window, and the sum of their m/z."""

    slot: int
    grouping: int
    n: int
    mz: float


class FrozenPeak(NamedTuple):
    slot: int
    low_mz: float
    high_mz: float


def _aligned(mz: str) -> str:
    return f"warped({mz}, w.constant, w.root, w.inverse_root, w.low, w.high)"


def _strongest_in_windows(mz: str) -> str:
    """Edges alternate between a window's start and its end, so odd buckets are windows."""
    return f"""
        SELECT DISTINCT ON (edge) edge / 2 + 1 AS window_number, mz, intensity FROM (
            SELECT width_bucket({mz}, %(edges)b::float8[]) AS edge, mz, intensity
            FROM peak WHERE result_id = w.result_id AND isotope = 0 OFFSET 0
        ) bucketed WHERE edge & 1 = 1 ORDER BY edge, intensity DESC
    """


def examples(connection: Connection, results: Sequence[int]) -> list[Example]:
    query = """
        SELECT p.* FROM unnest(%b::int[]) w (result_id), LATERAL (
            SELECT array_send(array_agg(mz)), array_send(array_agg(intensity))
            FROM (SELECT * FROM peak WHERE result_id = w.result_id AND isotope = 0 ORDER BY mz) s
        ) p (mz, intensity)
    """
    found = connection.execute(query, (list(results),), binary=True)
    return [Example(from_array(row.mz, ">f8"), from_array(row.intensity, ">f8")) for row in found]


def anchor_peaks(connection: Connection, results: Sequence[int], windows: Floats) -> Floats:
    """A row a result: the m/z of its strongest peak in each window, or NaN."""
    query = f"""
        SELECT p.* FROM unnest(%(results)b::int[]) w (result_id), LATERAL (
            SELECT array_send(array_agg(window_number)), array_send(array_agg(mz))
            FROM ({_strongest_in_windows("mz")}) s
        ) p (window_numbers, mz)
    """

    def read(reader: Connection, part: slice) -> list[Any]:
        parameters = {"results": list(results[part]), "edges": _edges(windows)}
        return reader.execute(query, parameters, binary=True).fetchall()

    observed = np.full((len(results), len(windows)), np.nan)
    found = chain.from_iterable(in_parts(connection, len(results), read))
    for row, (numbers, mz) in enumerate(found):
        observed[row, from_array(numbers, ">i4") - 1] = from_array(mz, ">f8")
    return observed


def histogram(
    connection: Connection, results: Sequence[int], warps: Warps, chosen: Ints, bins: Bins
) -> tuple[Ints, Ints]:
    """The bins that hold aligned peaks of the chosen results, ascending, and their counts."""
    position = f"ln({_aligned('mz')})" if bins.logarithmic else _aligned("mz")
    query = f"""
        SELECT array_send(array_agg(bin)) AS bins, array_send(array_agg(n)) AS counts FROM (
            SELECT bin, count(*)::int AS n
            FROM unnest({_WARPS}) w ({_WARP_NAMES}), LATERAL (
                SELECT floor({position} / %(width)s) AS bin
                FROM peak WHERE result_id = w.result_id AND isotope = 0 OFFSET 0
            ) p GROUP BY bin
        ) counted
    """
    ids = np.asarray(results)

    def read(reader: Connection, part: slice) -> Any:
        parameters = _warp_parameters(ids, warps, chosen[part]) | {"width": bins.width}
        return reader.execute(query, parameters, binary=True).fetchone()

    filled: list[Ints] = [np.empty(0, np.int64)]
    counts = filled.copy()
    for sent in in_parts(connection, len(chosen), read):
        filled.append(from_array(sent[0], ">f8").astype(np.int64))
        counts.append(from_array(sent[1], ">i4"))
        if sum(map(len, filled[1:])) > max(len(filled[0]), _BINS_BEFORE_MERGING):
            filled, counts = ([merged] for merged in _summed(filled, counts))
    return _summed(filled, counts)


def _summed(filled: Sequence[Ints], counts: Sequence[Ints]) -> tuple[Ints, Ints]:
    distinct, place = np.unique(np.concatenate(filled), return_inverse=True)
    return distinct, np.bincount(place, np.concatenate(counts)).astype(np.int64)


def insert_profiles(
    connection: Connection,
    peak_set_id: int,
    results: Sequence[int],
    warps: Warps,
    founding: Sequence[bool],
    failures: Sequence[str | None],
    windows: Floats,
    slots: Sequence[int],
) -> None:
    """Gives each window the spectrum's strongest peak and strongest noise peak in it."""
    query = f"""
        SELECT %(peak_set)s::int, r.spectrum_id, w.result_id, w.constant, w.root, w.inverse_root,
            w.low, w.high, w.n_anchors, nullif(w.shift, 'NaN'), nullif(w.residual, 'NaN'),
            w.founding, w.failure, {_aligned("r.low_mz")}, {_aligned("r.high_mz")},
            coalesce(p.slots, '{{}}'), coalesce(p.mz, '{{}}'), coalesce(p.intensity, '{{}}'),
            coalesce(n.slots, '{{}}'), coalesce(n.intensity, '{{}}')
        FROM unnest({_WARPS}, %(n_anchors)b::int[], %(shift)b::float8[], %(residual)b::float8[],
                    %(founding)b::bool[], %(failures)b::text[])
            w ({_WARP_NAMES}, n_anchors, shift, residual, founding, failure),
        LATERAL (SELECT * FROM result WHERE id = w.result_id OFFSET 0) r,
        LATERAL (
            SELECT array_agg((%(slots)b::int[])[window_number]), array_agg(mz), array_agg(intensity)
            FROM ({_strongest_in_windows(_aligned("mz"))}) s
        ) p (slots, mz, intensity),
        LATERAL (
            SELECT array_agg((%(slots)b::int[])[edge / 2 + 1]), array_agg(intensity) FROM (
                SELECT edge, max(intensity) AS intensity FROM (
                    SELECT width_bucket({_aligned("mz")}, %(edges)b::float8[]) AS edge, intensity
                    FROM (
                        SELECT unnest(mz) AS mz, unnest(intensity) AS intensity
                        FROM noise WHERE result_id = w.result_id
                    ) unpacked OFFSET 0
                ) bucketed WHERE edge & 1 = 1 GROUP BY edge
            ) s
        ) n (slots, intensity)
    """
    ids = np.asarray(results)

    def read(reader: Connection, part: slice) -> bytes:
        parameters = _warp_parameters(ids, warps, part) | {
            "peak_set": peak_set_id,
            "n_anchors": warps.n_anchors[part].tolist(),
            "shift": (warps.shift[part] * 1e6).tolist(),
            "residual": (warps.residual[part] * 1e6).tolist(),
            "founding": list(founding[part]),
            "failures": list(failures[part]),
            "edges": _edges(windows),
            "slots": list(slots),
        }
        return rows_of(reader.execute(query, parameters, binary=True))

    for profiles in in_parts(connection, len(results), read):
        copy_in(connection, "profile", _PROFILE_COLUMNS.split(), [profiles])


def member_totals(
    connection: Connection, peak_set_id: int, spectra: Sequence[int], groups: Sequence[int]
) -> list[MemberTotal]:
    query = """
        SELECT m.slot, s.grouping, count(*) AS n, sum(m.mz) AS mz
        FROM unnest(%b::int[], %b::int[]) s (spectrum_id, grouping), LATERAL (
            SELECT slot, warped(mz, warp_constant, warp_root, warp_inverse_root, warp_low,
                warp_high)
            FROM (
                SELECT unnest(peak_slots) AS slot, unnest(peak_mz) AS mz, warp_constant, warp_root,
                       warp_inverse_root, warp_low, warp_high
                FROM profile WHERE peak_set_id = %s AND spectrum_id = s.spectrum_id
            ) unpacked OFFSET 0
        ) m (slot, mz)
        GROUP BY 1, 2
    """
    return rows_as(MemberTotal, connection, query, (list(spectra), list(groups), peak_set_id))


def processed_spectra(
    connection: Connection, study_ids: Sequence[int], field: str | None
) -> list[Processed]:
    query = """
        SELECT l.spectrum_id, l.study, l.spectrum, l.role, l.excluded, r.id AS result_id, r.status,
               r.peak_width_ppm, CASE WHEN %(field)s::text IS NOT NULL
                   THEN l.labels ->> %(field)s END AS label
        FROM labelled l JOIN result r ON r.spectrum_id = l.spectrum_id AND r.recipe_id = l.recipe_id
        WHERE l.study_id = ANY(%(studies)s) ORDER BY l.study COLLATE "C", l.spectrum COLLATE "C"
    """
    return rows_as(Processed, connection, query, {"studies": list(study_ids), "field": field})


def unlike_recipes(connection: Connection, results: Sequence[int]) -> list[str]:
    """One name for each way in which these results were processed, peak widths aside."""
    query = """
        SELECT min(name) FROM recipe
        WHERE id IN (SELECT recipe_id FROM result WHERE id = ANY(%b::int[]))
        GROUP BY settings #- '{peaks,fwhm}' #- '{peaks,fwhm_at}' #- '{peaks,fwhm_exponent}'
        ORDER BY 1
    """
    return column(connection, query, (list(results),))


def insert_common_peaks(
    connection: Connection, peak_set_id: int, slots: Ints, counts: Ints, mz: Floats, windows: Floats
) -> None:
    query = """
        INSERT INTO common_peak (peak_set_id, slot, n_spectra, mz, low_mz, high_mz)
        SELECT %s, * FROM unnest(%b::int[], %b::int[], %b::float8[], %b::float8[], %b::float8[])
    """
    columns = (slots, counts, mz, *windows.T)
    connection.execute(query, (peak_set_id, *(values.tolist() for values in columns)))


def lock(connection: Connection, peak_set_id: int) -> None:
    connection.execute("SELECT FROM analysis WHERE id = %s FOR NO KEY UPDATE", (peak_set_id,))


def fitted_results(connection: Connection, peak_set_id: int) -> dict[int, int]:
    """By spectrum id, the result that it entered the set with."""
    query = "SELECT spectrum_id, result_id FROM profile WHERE peak_set_id = %s"
    return dict(rows(connection, query, (peak_set_id,)))


def frozen_peaks(connection: Connection, peak_set_id: int) -> list[FrozenPeak]:
    query = "SELECT slot, low_mz, high_mz FROM common_peak WHERE peak_set_id = %s ORDER BY slot"
    return rows_as(FrozenPeak, connection, query, (peak_set_id,))


def fit_of(
    connection: Connection, set_id: int, spectrum_ids: Sequence[int], slots: Sequence[int]
) -> "pd.DataFrame":
    """A row a spectrum: how it was aligned, and its share of the founders' usual peaks."""
    found = (
        "(SELECT count(*) FROM (SELECT unnest(p.peak_slots) INTERSECT SELECT "
        "unnest(%(slots)b::int[])) s)"
    )
    parameters = {"set": set_id, "slots": list(slots), "spectra": list(spectrum_ids)}
    usual = column(
        connection,
        f"SELECT {found} FROM profile p WHERE peak_set_id = %(set)s AND founding "
        "ORDER BY spectrum_id LIMIT 2000",
        parameters,
    )
    table = frame(
        connection,
        f"""
        SELECT l.study, l.sample, l.spectrum, p.shift_ppm IS NOT NULL AS aligned, p.n_anchors,
               p.shift_ppm, p.residual_ppm, {found} AS n_common_peaks
        FROM profile p JOIN labelled l ON l.spectrum_id = p.spectrum_id
        WHERE p.peak_set_id = %(set)s AND p.spectrum_id = ANY(%(spectra)b::int[])
        ORDER BY l.study, l.spectrum
        """,
        parameters,
    )
    return table.assign(share_of_usual=table["n_common_peaks"] / max(float(np.median(usual)), 1))


def _edges(windows: Floats) -> list[float]:
    return [float(edge) for edge in windows.ravel()]


def _warp_parameters(results: Ints, warps: Warps, chosen: Ints | slice) -> dict[str, Any]:
    names = ("constant", "root", "inverse_root", "low", "high")
    parameters = {name: getattr(warps, name)[chosen].tolist() for name in names}
    return parameters | {"results": results[chosen].tolist()}
