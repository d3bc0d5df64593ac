"""Wilcoxon's signed-rank test, with the choices of R 4.2's wilcox.test."""

from functools import cache

import numpy as np

from peakbase.analysis.statistics.rank_sum import EXACT_BELOW
from peakbase.analysis.statistics.summaries import measured, midranks
from peakbase.analysis.statistics.tails import normal_p, symmetric_p
from peakbase.values.arrays import Floats


def signed_rank_p(differences: Floats) -> Floats:
    """Zeros are dropped. Exact under 50 pairs with no zero and no tie; else normal."""
    zero = differences == 0
    ranks, ties = midranks(np.where(zero, np.nan, np.abs(differences)))
    n = measured(ranks).astype(float)
    v = np.where(differences > 0, ranks, 0).sum(axis=0)
    variance = n * (n + 1) * (2 * n + 1) / 24 - ties / 48
    p = normal_p(v - n * (n + 1) / 4, variance, continuity=0.5)
    exact = (n < EXACT_BELOW) & (ties == 0) & ~zero.any(axis=0)
    for size in np.unique(n[exact]):
        alike = exact & (n == size)
        p[alike] = symmetric_p(_cumulative(int(size)), v[alike])
    return np.where(measured(differences) > 0, p, np.nan)


@cache
def _cumulative(n: int) -> Floats:
    counts = np.zeros(n * (n + 1) // 2 + 1)
    counts[0] = 1
    for rank in range(1, n + 1):
        counts[rank:] = counts[rank:] + counts[:-rank]
    return np.cumsum(counts / 2.0**n)
