"""The SQL that aligns a result's peaks and sorts them into windows."""

from typing import Any

from peakbase.analysis.common_peaks.queries.cohorts import Cohort
from peakbase.values.arrays import Floats, Ints

WARPS = """%(results)b::int[], %(constant)b::float8[], %(root)b::float8[],
    %(inverse_root)b::float8[], %(low)b::float8[], %(high)b::float8[]"""


WARP_NAMES = "result_id, constant, root, inverse_root, low, high"


def aligned(mz: str) -> str:
    return f"warped({mz}, w.constant, w.root, w.inverse_root, w.low, w.high)"


def strongest_in_windows(mz: str, timed: bool = False, isotopes: bool = False) -> str:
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


def edges_of(windows: Floats) -> list[float]:
    return [float(edge) for edge in windows.ravel()]


def warp_parameters(cohort: Cohort, chosen: Ints) -> dict[str, Any]:
    names = ("constant", "root", "inverse_root", "low", "high")
    parameters = {name: getattr(cohort.warps, name)[chosen].tolist() for name in names}
    return parameters | {"results": cohort.results[chosen].tolist()}
