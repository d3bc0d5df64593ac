"""The Kruskal-Wallis test, and its form within strata."""

from collections.abc import Iterable

from peakbase.analysis.statistics.score_test import score_test
from peakbase.analysis.statistics.trend import scaled_ranks
from peakbase.values.arrays import Floats, Ints


def kruskal_wallis(strata: Iterable[tuple[Floats, Ints]], n_groups: int) -> tuple[Floats, Floats]:
    """H and its p-value. One stratum gives R's kruskal.test; two groups give van Elteren's test."""
    scored = ((scaled_ranks(values), group) for values, group in strata)
    return score_test(scored, n_groups)
