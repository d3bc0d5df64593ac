"""How well the replicates of a sample agree in each column."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from peakbase.analysis.common_peaks import queries
from peakbase.analysis.common_peaks.queries import Processed
from peakbase.analysis.matrices import cells
from peakbase.analysis.statistics.summaries import midranks, moments, ratio
from peakbase.store.connections import Connection
from peakbase.values.arrays import Floats
from peakbase.values.spread import spread_over

# Enough for both figures to be good to a few percent.
_MOST_SPECTRA = 600
_MOST_A_SAMPLE = 100


def record_agreement(connection: Connection, set_id: int, founders: Sequence[Processed]) -> None:
    by_sample: dict[tuple[str, str], list[Processed]] = defaultdict(list)
    for one in founders:
        by_sample[one.study, one.sample].append(one)
    samples = [spread_over(spots, _MOST_A_SAMPLE) for spots in by_sample.values() if len(spots) > 1]
    if not samples:
        return
    usual = sum(map(len, samples)) // len(samples)
    samples = spread_over(samples, _MOST_SPECTRA // usual)
    ids = [one.spectrum_id for spots in samples for one in spots]
    columns = cells.columns_of(connection, set_id)
    intensity = cells.of_spectra(connection, columns, ids).intensity
    intensity /= queries.profile_tics(connection, set_id, ids)[:, None]
    queries.set_agreement(connection, columns.ids, *agreement(intensity, [*map(len, samples)]))


def agreement(intensity: Floats, sizes: Sequence[int]) -> tuple[Floats, Floats]:
    """Reproducibility and CV of each column. Its rows are runs of replicates of these sizes.

    Reproducibility is 1 − (mean variance of the ranks within a sample) / (their whole variance).
    The CV is the root mean square over samples, weighted by their level, in percent.
    """
    starts, ranks = np.cumsum(sizes[:-1], dtype=int), midranks(intensity)[0]
    within = moments(np.array([moments(rows).variance for rows in np.split(ranks, starts)])).mean
    reproducibility = 1 - ratio(within, moments(ranks).variance)
    own = [moments(rows) for rows in np.split(intensity, starts)]
    level, variance = np.array([[each.mean, each.variance] for each in own]).transpose(1, 0, 2)
    level = np.where(np.isfinite(variance) & (level > 0), level, np.nan)
    cv = 100 * np.sqrt(ratio(np.nansum(variance / level, axis=0), np.nansum(level, axis=0)))
    # One sample's ranks vary within it alone, which says nothing.
    return (reproducibility if len(sizes) > 1 else reproducibility * np.nan), cv
