"""A mass across the whole archive, by study and group."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from peakbase.analysis.comparisons import queries
from peakbase.store.connections import Connection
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


def search(
    connection: Connection, masses: Sequence[float], tolerance: Tolerance, isotopes: bool
) -> pd.DataFrame:
    """Spectra whose range does not reach a mass are not counted for it."""
    groups = list(queries.usable_by_group(connection))
    size = 1 + max((int(group.result_ids.max()) for group in groups), default=0)
    records = []
    for mass in masses:
        mz, intensity = _strongest(connection, mass, tolerance.half_width(mass), isotopes, size)
        for study, group, ids, samples, low, high in groups:
            counted = np.isfinite(mz[ids]) | ((low <= mass) & (mass <= high))
            if counted.any():
                figures = _by_sample(samples[counted], mz[ids[counted]], intensity[ids[counted]])
                records.append((mass, study, group, *figures, (figures[-1] / mass - 1) * 1e6))
    return pd.DataFrame(records, columns=list(_COLUMNS)).astype(_COLUMNS)


def _strongest(
    connection: Connection, mass: float, width: float, isotopes: bool, size: int
) -> tuple[Floats, Floats]:
    """By result id, the m/z and intensity of its strongest peak in the window, or NaN."""
    ids, mz, intensity = queries.peaks_between(connection, mass - width, mass + width, isotopes)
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
