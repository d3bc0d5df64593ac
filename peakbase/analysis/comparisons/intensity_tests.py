"""Which test of intensity a design gets, other than the linear model."""

from collections.abc import Sequence
from itertools import combinations
from typing import TypeAlias

import numpy as np

from peakbase.analysis.comparisons.design import Layout, TestName
from peakbase.analysis.statistics.exact_ranks import (
    LITTLE_WORK,
    MOST_WORK,
    exact_rank_sum_p,
    exact_signed_rank_p,
)
from peakbase.analysis.statistics.paired_t import paired_t_p
from peakbase.analysis.statistics.rank_sum import rank_sum, rank_sum_p
from peakbase.analysis.statistics.score_test import association, shuffled_p
from peakbase.analysis.statistics.signed_rank import signed_rank_p
from peakbase.analysis.statistics.summaries import moments
from peakbase.analysis.statistics.trend import scaled_ranks, spearman
from peakbase.analysis.statistics.van_elteren import van_elteren_p
from peakbase.analysis.statistics.welch import welch_anova_p, welch_p
from peakbase.values.arrays import Floats

Strata: TypeAlias = Sequence[tuple[Floats, Floats]]

# Eight groups have 28 pairs. More would bury the table.
MOST_GROUPS_IN_PAIRS = 8
_MAY_BE_BEYOND = 0.01
_FEWEST_FOR_SPEARMANS_T = 10


def intensity_p(values: Floats, layout: Layout, test: TestName) -> Floats:
    if layout.two_groups:
        return pair_p(of_pair(values, layout, 0, 1), layout, test)
    if test == "welch":
        return welch_anova_p([moments(values[rows]) for rows in layout.compared])
    if test != "exact" and layout.numbers is not None:
        if len(layout.compared[0]) >= _FEWEST_FOR_SPEARMANS_T:
            return spearman(with_numbers(values, layout))[1]
        test = "exact"
    ranked = [(scaled_ranks(own), labels) for own, labels in with_regressors(values, layout)]
    approximate = association(ranked)[1]
    if test != "exact":
        return approximate
    # Beyond the reach of relabelling, the best pair's exact test times the number of pairs holds.
    beyond, far = approximate.copy(), approximate < _MAY_BE_BEYOND
    if far.any() and (pairs := pairs_of(layout)):
        each = [pair_p(of_pair(values[:, far], layout, *two), layout, test) for two in pairs]
        beyond[far] = len(pairs) * np.fmin.reduce(each)
    return shuffled_p(ranked, beyond)


def pair_p(strata: Strata, layout: Layout, test: TestName) -> Floats:
    if layout.kind == "paired":
        paired = {"welch": paired_t_p, "exact": exact_signed_rank_p}.get(test, signed_rank_p)
        return paired(strata[0][0] - strata[0][1])
    if test == "exact":
        return exact_rank_sum_p(strata, MOST_WORK if layout.two_groups else LITTLE_WORK)
    if test == "welch":
        return welch_p([(moments(case), moments(control)) for case, control in strata])
    ranked = [rank_sum(*pair) for pair in strata]
    return van_elteren_p(ranked) if layout.kind == "stratified" else rank_sum_p(ranked[0])


def pairs_of(layout: Layout) -> list[tuple[int, int]]:
    k = len(layout.members)
    return list(combinations(range(k), 2)) if k <= MOST_GROUPS_IN_PAIRS else []


def of_pair(values: Floats, layout: Layout, one: int, other: int) -> Strata:
    """Two groups' values, by stratum. If no stratum holds both, they are as good as unmeasured."""
    both = [rows for rows in layout.strata.values() if len(rows[one]) and len(rows[other])]
    nothing = np.full((1, values.shape[1]), np.nan)
    return [(values[rows[one]], values[rows[other]]) for rows in both] or [(nothing, nothing)]


def with_numbers(values: Floats, layout: Layout) -> Strata:
    assert layout.numbers is not None
    return [(values[rows], layout.numbers[rows]) for (rows,) in layout.strata.values()]


def with_regressors(values: Floats, layout: Layout) -> Strata:
    """By stratum, the values and a column for each group, or one for the ranks of the number."""
    if layout.numbers is not None:
        return [(own, scaled_ranks(x[:, None])) for own, x in with_numbers(values, layout)]
    groups = np.eye(len(layout.members))
    return [
        (values[np.concatenate(each)], np.repeat(groups, [len(rows) for rows in each], axis=0))
        for each in layout.strata.values()
    ]
