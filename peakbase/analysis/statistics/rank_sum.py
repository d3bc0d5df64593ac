"""The Wilcoxon-Mann-Whitney test, with the choices of R 4.2's wilcox.test."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from peakbase.analysis.statistics.summaries import measured, midranks, ratio
from peakbase.analysis.statistics.tails import normal_p, symmetric_p
from peakbase.values.arrays import Bools, Floats, Ints

EXACT_BELOW = 50


@dataclass(frozen=True)
class RankSum:
    """`u` counts the pairs in which the case is higher, and a tie as half."""

    n_case: Ints
    n_control: Ints
    u: Floats
    variance: Floats
    tied: Bools

    @property
    def n_pairs(self) -> Ints:
        return self.n_case * self.n_control

    @property
    def auc(self) -> Floats:
        return ratio(self.u, self.n_pairs)


def rank_sum(case: Floats, control: Floats) -> RankSum:
    ranks, ties = midranks(np.concatenate([case, control]))
    m, n = measured(case), measured(control)
    u = np.nansum(ranks[: len(case)], axis=0) - m * (m + 1) / 2
    total = (m + n).astype(float)
    untied = total * (total**2 - 1) - ties
    variance = m * n / 12 * untied / np.maximum(total * (total - 1), 1)
    return RankSum(m, n, u, variance, ties > 0)


def rank_sum_p(ranked: RankSum) -> Floats:
    """Exact with no ties and both groups under 50; else normal, with continuity correction."""
    m, n = ranked.n_case, ranked.n_control
    p = normal_p(ranked.u - ranked.n_pairs / 2, ranked.variance, continuity=0.5)
    exact = ~ranked.tied & (m < EXACT_BELOW) & (n < EXACT_BELOW)
    for sizes in set(zip(m[exact].tolist(), n[exact].tolist(), strict=True)):
        alike = exact & (m == sizes[0]) & (n == sizes[1])
        p[alike] = symmetric_p(_cumulative(*sorted(sizes)), ranked.u[alike])
    return np.where(ranked.n_pairs > 0, p, np.nan)


@lru_cache(maxsize=256)
def _cumulative(m: int, n: int) -> Floats:
    """U's counts are the coefficients of Π (1 − q^(n+i)) / (1 − q^i), here in exact integers."""
    counts = np.zeros(m * n + 1, dtype=object)
    counts[0] = 1
    for i in range(1, m + 1):
        counts[n + i :] = counts[n + i :] - counts[: -(n + i)]
        for start in range(i):
            counts[start::i] = np.cumsum(counts[start::i])
    return np.asarray(np.cumsum(counts) / counts.sum(), dtype=float)
