"""The SQL of clustering. Each query reads the peaks of one result at a time through its index,
so that its cost does not depend on what else the archive holds."""

import json
import struct
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from peakbase.analysis.common_peaks.anchors import Example
from peakbase.analysis.common_peaks.density import Bins
from peakbase.analysis.common_peaks.warps import Warps
from peakbase.analysis.common_peaks.windows import Windows
from peakbase.store.binary import array, copy_in, fields_of, from_array, integer, row, rows_of
from peakbase.store.connections import Connection, column, frame, rows, rows_as
from peakbase.store.parallel import in_parts
from peakbase.values.arrays import Bools, Floats, Ints
from peakbase.values.version import __version__

if TYPE_CHECKING:
    import pandas as pd

_BINS_BEFORE_MERGING = 1_000_000
_PROFILE_COLUMNS = """peak_set_id spectrum_id result_id warp_constant warp_root warp_inverse_root
    warp_low warp_high n_anchors shift_ppm residual_ppm founding alignment_failure low_mz high_mz
    peak_slots peak_mz peak_intensity noise_slots noise_intensity"""
_WARPS = """%(results)b::int[], %(constant)b::float8[], %(root)b::float8[],
    %(inverse_root)b::float8[], %(low)b::float8[], %(high)b::float8[]"""
_PROCESSED = """l.spectrum_id, l.study, l.sample, l.spectrum, l.role, l.excluded, s.kind,
    s.n_points, r.id AS result_id, r.recipe_id, r.status, r.peak_width_ppm, r.low_mz, r.high_mz"""
_WARP_NAMES = "result_id, constant, root, inverse_root, low, high"


class Processed(NamedTuple):
    """A spectrum with its result under its study's recipe."""

    spectrum_id: int
    study: str
    sample: str
    spectrum: str
    role: str
    excluded: bool
    kind: str
    n_points: int
    result_id: int
    recipe_id: int
    status: str
    peak_width_ppm: float | None
    low_mz: float
    high_mz: float


@dataclass(frozen=True)
class Cohort:
    """Spectra on their way into a peak set: how each is aligned, or why it is not."""

    spectra: Sequence[Processed]
    warps: Warps
    failures: Sequence[str | None]
    founding: Bools

    @cached_property
    def results(self) -> Ints:
        return np.array([spectrum.result_id for spectrum in self.spectra], int)


class Picked(NamedTuple):
    """A spectrum's strongest peak in each window. `head` is the start of its row of `profile`."""

    head: list[bytes | None]
    slots: Ints
    mz: Floats
    height: Floats
    isotope: Ints


class TimeBin(NamedTuple):
    """How many peaks of one range of m/z lie in one bin of time, and the sums of their values."""

    window_number: int
    bin: int
    n: int
    mz: float
    time: float


class NewPeak(NamedTuple):
    slot: int
    n_spectra: int
    mz: float
    low_mz: float
    high_mz: float
    snr: float | None = None
    neighbour_slot: int | None = None
    extrapolated: bool = False
    retention_time: float | None = None
    low_time: float | None = None
    high_time: float | None = None


class Acquired(NamedTuple):
    study: str
    mode: str | None
    polarity: str | None


class Calibrated(NamedTuple):
    """The usual lowest and highest calibrant, of spectra that were calibrated on a curve."""

    low_mz: float
    high_mz: float


class MemberTotal(NamedTuple):
    """How many spectra of one group have a peak in one window, and the sum of their m/z."""

    slot: int
    grouping: int
    n: int
    mz: float


def _aligned(mz: str) -> str:
    return f"warped({mz}, w.constant, w.root, w.inverse_root, w.low, w.high)"


def _strongest_in_windows(mz: str, timed: bool = False, isotopes: bool = False) -> str:
    """Edges alternate between a window's start and its end, so odd buckets are windows."""
    peaks = f"""
        SELECT width_bucket({mz}, %(edges)b::float8[]) AS edge, mz, intensity
               {", retention_time" * timed} {", isotope" * isotopes}
        FROM peak WHERE result_id = w.result_id {"" if isotopes else "AND isotope = 0"} OFFSET 0
    """
    if timed:
        # Each range of m/z has a stretch of one long axis of time.
        peaks = f"""
            SELECT width_bucket(
                edge / 2 * %(span)s + least(greatest(retention_time - %(start)s, 0), %(span)s - 1),
                %(time_edges)b::float8[]) AS edge, mz, intensity {", isotope" * isotopes}
            FROM ({peaks}) by_mass WHERE edge & 1 = 1 OFFSET 0
        """
    return f"""
        SELECT DISTINCT ON (edge) edge / 2 + 1 AS window_number, mz, intensity
            {", isotope" * isotopes}
        FROM ({peaks}) bucketed WHERE edge & 1 = 1 ORDER BY edge, intensity DESC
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


def profile_tics(connection: Connection, peak_set_id: int, spectra: Sequence[int]) -> Floats:
    query = """
        SELECT (SELECT coalesce(p.tic, r.net_tic) FROM profile p JOIN result r ON r.id = p.result_id
                WHERE p.peak_set_id = %s AND p.spectrum_id = s.id)
        FROM unnest(%b::int[]) s (id)
    """
    return np.array(column(connection, query, (peak_set_id, list(spectra))))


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
    for at, (numbers, mz) in enumerate(found):
        observed[at, from_array(numbers, ">i4") - 1] = from_array(mz, ">f8")
    return observed


def histogram(
    connection: Connection, cohort: Cohort, chosen: Ints, bins: Bins, isotopes: bool = False
) -> tuple[Ints, Ints]:
    """The bins that hold aligned peaks of the chosen results, ascending, and their counts."""
    position = f"ln({_aligned('mz')})" if bins.logarithmic else _aligned("mz")
    query = f"""
        SELECT array_send(array_agg(bin)) AS bins, array_send(array_agg(n)) AS counts FROM (
            SELECT bin, count(*)::int AS n
            FROM unnest({_WARPS}) w ({_WARP_NAMES}), LATERAL (
                SELECT floor({position} / %(width)s) AS bin
                FROM peak WHERE result_id = w.result_id AND (isotope = 0 OR %(isotopes)s) OFFSET 0
            ) p GROUP BY bin
        ) counted
    """
    settings = {"width": bins.width, "isotopes": isotopes}

    def read(reader: Connection, part: slice) -> Any:
        parameters = _warp_parameters(cohort, chosen[part]) | settings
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
        FROM unnest({_WARPS}) w ({_WARP_NAMES}), LATERAL (
            SELECT width_bucket({_aligned("mz")}, %(edges)b::float8[]), {_aligned("mz")},
                   retention_time
            FROM peak WHERE result_id = w.result_id AND isotope = 0 OFFSET 0
        ) p (edge, mz, time)
        WHERE edge & 1 = 1 AND time IS NOT NULL GROUP BY 1, 2 ORDER BY 1, 2
    """
    parameters = _warp_parameters(cohort, np.flatnonzero(cohort.founding))
    parameters |= {"edges": _edges(ranges), "width": width}
    return rows_as(TimeBin, connection, query, parameters)


def latest_times(connection: Connection, results: Sequence[int]) -> list[float | None]:
    """For each result, its last retention time; None where a peak has none."""
    query = """
        SELECT (SELECT CASE WHEN count(*) = count(retention_time) THEN max(retention_time) END
                FROM peak WHERE result_id = w.id)
        FROM unnest(%b::int[]) w (id)
    """
    return column(connection, query, (list(results),))


def _profiles(cells: str, sources: str) -> str:
    """Rows of `profile`, whose arrays are `cells` from `sources`."""
    return f"""
        SELECT %(peak_set)s::int, r.spectrum_id, w.result_id, w.constant, w.root, w.inverse_root,
            w.low, w.high, w.n_anchors, nullif(w.shift, 'NaN'), nullif(w.residual, 'NaN'),
            w.founding, w.failure, {_aligned("r.low_mz")}, {_aligned("r.high_mz")}, {cells}
        FROM unnest({_WARPS}, %(n_anchors)b::int[], %(shift)b::float8[], %(residual)b::float8[],
                    %(founding)b::bool[], %(failures)b::text[])
            w ({_WARP_NAMES}, n_anchors, shift, residual, founding, failure),
        LATERAL (SELECT * FROM result WHERE id = w.result_id OFFSET 0) r, {sources}
    """


def _profile_parameters(
    peak_set_id: int, cohort: Cohort, chosen: Ints, windows: Windows
) -> dict[str, Any]:
    warps, ranges = cohort.warps, windows.ranges
    parameters = _warp_parameters(cohort, chosen) | {
        "peak_set": peak_set_id,
        "n_anchors": warps.n_anchors[chosen].tolist(),
        "shift": (warps.shift[chosen] * 1e6).tolist(),
        "residual": (warps.residual[chosen] * 1e6).tolist(),
        "founding": cohort.founding[chosen].tolist(),
        "failures": [cohort.failures[row] for row in chosen.tolist()],
        "edges": _edges(ranges),
        "slots": windows.slots.tolist(),
    }
    if windows.times is None:
        return parameters
    start, span = float(windows.times.min()) - 1, float(np.ptp(windows.times)) + 3
    places = np.searchsorted(ranges[:, 0], windows.mz[:, 0])[:, None] * span + windows.times - start
    order = np.argsort(places[:, 0])
    timed = {"time_edges": _edges(places[order]), "slots": windows.slots[order].tolist()}
    return parameters | timed | {"start": start, "span": span}


def insert_picked_profiles(
    connection: Connection, peak_set_id: int, cohort: Cohort, chosen: Ints, windows: Windows
) -> None:
    """Gives each window the spectrum's strongest peak and strongest noise peak in it."""
    cells = """coalesce(p.slots, '{}'), coalesce(p.mz, '{}'), coalesce(p.intensity, '{}'),
        coalesce(n.slots, '{}'), coalesce(n.intensity, '{}')"""
    sources = f"""
        LATERAL (
            SELECT array_agg((%(slots)b::int[])[window_number]), array_agg(mz), array_agg(intensity)
            FROM ({_strongest_in_windows(_aligned("mz"), windows.times is not None)}) s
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

    def read(reader: Connection, part: slice) -> bytes:
        parameters = _profile_parameters(peak_set_id, cohort, chosen[part], windows)
        return rows_of(reader.execute(_profiles(cells, sources), parameters, binary=True))

    for profiles in in_parts(connection, len(chosen), read):
        copy_in(connection, "profile", _PROFILE_COLUMNS.split(), [profiles])


def picked_peaks(
    connection: Connection, peak_set_id: int, cohort: Cohort, chosen: Ints, windows: Windows
) -> list[Picked]:
    sources = f"""
        LATERAL (
            SELECT array_agg((%(slots)b::int[])[window_number]), array_agg(mz),
                   array_agg(intensity), array_agg(isotope::int)
            FROM ({_strongest_in_windows(_aligned("mz"), isotopes=True)}) s
        ) p (slots, mz, intensity, isotope)
    """
    parameters = _profile_parameters(peak_set_id, cohort, chosen, windows)
    found = fields_of(connection.execute(_profiles("p.*", sources), parameters, binary=True))
    types = (">i4", ">f8", ">f8", ">i4")
    return [Picked(row[:-4], *map(from_array, row[-4:], types)) for row in found]


def insert_measured_profiles(
    connection: Connection, picked: Sequence[Picked], heights: Floats, areas: Sequence[float]
) -> None:
    """`heights` has a column a slot. Above 0, those without a picked peak count as noise."""
    profiles = []
    for one, measured, area in zip(picked, heights, areas, strict=True):
        undetected = measured > 0
        undetected[one.slots - 1] = False
        arrays = (
            array(one.slots, ">i4"),
            array(one.mz, ">f8"),
            array(measured[one.slots - 1], ">f8"),
            array(np.flatnonzero(undetected) + 1, ">i4"),
            array(measured[undetected], ">f4"),
        )
        profiles.append(row(*one.head, *arrays, struct.pack(">d", area)))
    copy_in(connection, "profile", [*_PROFILE_COLUMNS.split(), "tic"], [b"".join(profiles)])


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


def processed_spectra(connection: Connection, study_ids: Sequence[int]) -> list[Processed]:
    query = f"""
        SELECT {_PROCESSED}
        FROM labelled l JOIN spectrum s ON s.id = l.spectrum_id
        JOIN result r ON r.spectrum_id = l.spectrum_id AND r.recipe_id = l.recipe_id
        WHERE l.study_id = ANY(%(studies)s) ORDER BY l.study COLLATE "C", l.spectrum COLLATE "C"
    """
    return rows_as(Processed, connection, query, {"studies": list(study_ids)})


def unlike_recipes(connection: Connection, results: Sequence[int]) -> list[str]:
    """One name for each way in which these results were processed, peak widths aside."""
    query = """
        SELECT min(name) FROM recipe
        WHERE id IN (SELECT recipe_id FROM result WHERE id = ANY(%b::int[]))
        GROUP BY settings #- '{peaks,fwhm}' #- '{peaks,fwhm_at}' #- '{peaks,fwhm_exponent}'
        ORDER BY 1
    """
    return column(connection, query, (list(results),))


def acquisition_kinds(connection: Connection, spectrum_ids: Sequence[int]) -> list[Acquired]:
    query = """
        SELECT DISTINCT t.name AS study, g.acquisition ->> 'mode' AS mode,
               g.acquisition ->> 'polarity' AS polarity
        FROM signal g JOIN spectrum s ON s.id = g.spectrum_id JOIN study t ON t.id = s.study_id
        WHERE s.id = ANY(%b::int[]) ORDER BY 1, 2, 3
    """
    return rows_as(Acquired, connection, query, (list(spectrum_ids),))


def recipe_settings(connection: Connection, recipe_ids: Iterable[int]) -> dict[int, dict[str, Any]]:
    query = "SELECT id, settings FROM recipe WHERE id = ANY(%s)"
    return dict(rows(connection, query, (list(recipe_ids),)))


def calibrations(connection: Connection, results: Sequence[int]) -> dict[int, dict[str, Any]]:
    """By result id, for those that have one."""
    query = "SELECT id, calibration FROM result WHERE id = ANY(%b::int[])"
    return {key: found for key, found in rows(connection, query, (list(results),)) if found}


def calibrated_range(connection: Connection, results: Sequence[int]) -> Calibrated | None:
    query = """
        SELECT percentile_disc(0.5) WITHIN GROUP (ORDER BY k.low_mz) AS low_mz,
               percentile_disc(0.5) WITHIN GROUP (ORDER BY k.high_mz) AS high_mz
        FROM result, jsonb_to_record(calibration) k (method text, low_mz float8, high_mz float8)
        WHERE id = ANY(%b::int[]) AND k.method <> 'linear' HAVING count(*) > 0
    """
    return next(iter(rows_as(Calibrated, connection, query, (list(results),))), None)


def insert_common_peaks(connection: Connection, peak_set_id: int, peaks: Sequence[NewPeak]) -> None:
    statement = f"COPY common_peak (peak_set_id, {', '.join(NewPeak._fields)}) FROM STDIN"
    with connection.cursor() as cursor, cursor.copy(statement) as copy:
        for peak in peaks:
            copy.write_row((peak_set_id, *peak))


def set_agreement(connection: Connection, ids: Ints, reproducibility: Floats, cv: Floats) -> None:
    query = """
        UPDATE common_peak c
        SET reproducibility = nullif(n.agreeing, 'NaN'), cv = nullif(n.cv, 'NaN')
        FROM unnest(%b::int[], %b::float8[], %b::float8[]) n (id, agreeing, cv) WHERE c.id = n.id
    """
    connection.execute(query, (ids.tolist(), reproducibility.tolist(), cv.tolist()))


def insert_model(
    connection: Connection,
    peak_set_id: int,
    model: dict[str, Any],
    measured_peaks: Ints,
    mz: Floats,
    mean: Floats,
) -> None:
    # The binary form of jsonb is a version byte and the text.
    fields = [integer(peak_set_id), b"\1" + json.dumps(model).encode()]
    fields += [array(measured_peaks, ">i4"), array(mz, ">f8"), array(mean, ">f4")]
    columns = ("peak_set_id", "model", "measured_peaks", "mz", "mean")
    copy_in(connection, "signal_model", columns, [row(*fields)])


def stored_model(connection: Connection, peak_set_id: int) -> tuple[dict[str, Any], Ints] | None:
    query = "SELECT model, measured_peaks FROM signal_model WHERE peak_set_id = %s"
    found = rows(connection, query, (peak_set_id,))
    return (found[0].model, np.array(found[0].measured_peaks)) if found else None


def measured_by_this_version(connection: Connection) -> list[tuple[int, str]]:
    query = """
        SELECT a.id, a.name FROM analysis a JOIN signal_model m ON m.peak_set_id = a.id
        WHERE a.version = %s ORDER BY a.name
    """
    return rows(connection, query, (__version__,))


def stored_cohort(connection: Connection, peak_set_id: int) -> Cohort:
    query = f"""
        SELECT {_PROCESSED}, p.founding, p.warp_constant, p.warp_root, p.warp_inverse_root,
               p.warp_low, p.warp_high, p.n_anchors, p.shift_ppm / 1e6, p.residual_ppm / 1e6
        FROM profile p JOIN result r ON r.id = p.result_id JOIN spectrum s ON s.id = p.spectrum_id
        JOIN labelled l ON l.spectrum_id = s.id WHERE p.peak_set_id = %s ORDER BY s.id
    """
    found, n = rows(connection, query, (peak_set_id,)), len(Processed._fields)
    founding, *warps = np.array([row[n:] for row in found], float).reshape(-1, 9).T
    spectra = [Processed(*row[:n]) for row in found]
    return Cohort(spectra, Warps(*warps), [None] * len(spectra), founding > 0)


def lock(connection: Connection, peak_set_id: int) -> None:
    connection.execute("SELECT FROM analysis WHERE id = %s FOR NO KEY UPDATE", (peak_set_id,))


def fitted_results(connection: Connection, peak_set_id: int) -> dict[int, int]:
    """By spectrum id, the result that it entered the set with."""
    query = "SELECT spectrum_id, result_id FROM profile WHERE peak_set_id = %s"
    return dict(rows(connection, query, (peak_set_id,)))


def frozen_windows(connection: Connection, peak_set_id: int) -> Windows:
    query = """
        SELECT slot, low_mz, high_mz, low_time, high_time FROM common_peak
        WHERE peak_set_id = %s ORDER BY slot
    """
    table = np.array(rows(connection, query, (peak_set_id,)), float)
    times = None if np.isnan(table[:, 3:]).any() else table[:, 3:]
    return Windows(table[:, 0].astype(int), table[:, 1:3], times)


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


def _warp_parameters(cohort: Cohort, chosen: Ints) -> dict[str, Any]:
    names = ("constant", "root", "inverse_root", "low", "high")
    parameters = {name: getattr(cohort.warps, name)[chosen].tolist() for name in names}
    return parameters | {"results": cohort.results[chosen].tolist()}
