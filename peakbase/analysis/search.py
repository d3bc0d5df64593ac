"""A mass across the whole archive, by study and group."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from peakbase.store.binary import from_array
from peakbase.store.connections import Connection, rows
from peakbase.values.arrays import Floats, Ints
from peakbase.values.tolerance import Tolerance

_COLUMNS = {
    "query_mz": "float64",
    "study": "str",
    "group_name": "str",
    "n_samples": "int64",
    "present_samples": "int64",
    "prevalence": "float64",
    "n_spectra": "int64",
    "present_spectra": "int64",
    "mean_intensity": "float64",
    "mean_mz": "float64",
    "error_ppm": "float64",
}
# A study at a time, so that each is planned for its own size.
_USABLE = """
    SELECT array_send(array_agg(r.id)), array_send(array_agg(s.sample_id)),
           array_send(array_agg(coalesce(r.low_mz, 0))),
           array_send(array_agg(coalesce(r.high_mz, 'Infinity')))
    FROM spectrum s JOIN result r ON r.spectrum_id = s.id
    WHERE s.study_id = %s AND r.recipe_id = %s AND r.status = 'ok' AND s.role = 'study'
      AND NOT s.excluded
"""
_GROUPS = """
    SELECT group_name, array_send(array_agg(id)) FROM sample WHERE study_id = %s
    GROUP BY 1 ORDER BY 1
"""
# The index on m/z holds these columns, so the table itself is not read.
_NEAR = """
    SELECT array_send(array_agg(result_id)), array_send(array_agg(mz)),
           array_send(array_agg(intensity))
    FROM peak WHERE mz BETWEEN %s AND %s AND (isotope = 0 OR %s)
"""


def search(
    connection: Connection, masses: Sequence[float], tolerance: Tolerance, isotopes: bool
) -> pd.DataFrame:
    """Spectra whose range does not reach a mass are not counted for it."""
    groups = list(_usable_by_group(connection))
    size = 1 + max((int(group[2].max()) for group in groups), default=0)
    records = []
    for mass in masses:
        mz, intensity = _strongest(connection, mass, tolerance.half_width(mass), isotopes, size)
        for study, group, ids, samples, low, high in groups:
            counted = np.isfinite(mz[ids]) | ((low <= mass) & (mass <= high))
            if counted.any():
                figures = _by_sample(samples[counted], mz[ids[counted]], intensity[ids[counted]])
                records.append((mass, study, group, *figures, (figures[-1] / mass - 1) * 1e6))
    return pd.DataFrame(records, columns=list(_COLUMNS)).astype(_COLUMNS)


def _usable_by_group(connection: Connection) -> Iterator[tuple[Any, ...]]:
    """Study, group, and its spectra's result ids, sample ids, and lowest and highest m/z."""
    for study in rows(connection, "SELECT id, name, recipe_id FROM study ORDER BY name"):
        (sent,) = connection.execute(_USABLE, (study.id, study.recipe_id), binary=True)
        ids, samples = (from_array(array, ">i4") for array in sent[:2])
        low, high = map(_numbers, sent[2:])
        for group, members in connection.execute(_GROUPS, (study.id,), binary=True):
            if (chosen := np.isin(samples, from_array(members, ">i4"))).any():
                yield study.name, group, ids[chosen], samples[chosen], low[chosen], high[chosen]


def _numbers(sent: bytes | None) -> Floats:
    return np.asarray(from_array(sent, ">f8"), float)


def _strongest(
    connection: Connection, mass: float, width: float, isotopes: bool, size: int
) -> tuple[Floats, Floats]:
    """By result id, the m/z and intensity of its strongest peak in the window, or NaN."""
    (sent,) = connection.execute(_NEAR, (mass - width, mass + width, isotopes), binary=True)
    ids, mz, intensity = from_array(sent[0], ">i4"), _numbers(sent[1]), _numbers(sent[2])
    best = np.full((2, max(size, ids.max(initial=0) + 1)), np.nan)
    np.fmax.at(best[1], ids, intensity)
    tallest = intensity == best[1, ids]
    np.fmin.at(best[0], ids[tallest], mz[tallest])
    return best[0], best[1]


def _by_sample(samples: Ints, mz: Floats, intensity: Floats) -> tuple[float, ...]:
    """The columns from n_samples to mean_mz. Replicates are averaged first."""
    _, sample, n_spectra = np.unique(samples, return_inverse=True, return_counts=True)
    found = np.isfinite(mz)
    n_found = np.bincount(sample[found], minlength=len(n_spectra))
    present = 2 * n_found >= n_spectra
    weights = 1 / n_found[sample[found]]
    means = (
        float(np.average(values[found], weights=weights)) if found.any() else np.nan
        for values in (intensity, mz)
    )
    return len(present), present.sum(), present.mean(), len(samples), found.sum(), *means
