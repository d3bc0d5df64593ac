"""The columns of a comparison's table, for one block of common peaks.

`present` is 1 or 0 here, and NaN wherever `intensity` is.
"""

from typing import TypeAlias

import numpy as np

from peakbase.analysis.comparisons.design import Layout, TestName
from peakbase.analysis.statistics import effects
from peakbase.analysis.statistics.fisher import fisher_p
from peakbase.analysis.statistics.kruskal_wallis import kruskal_wallis
from peakbase.analysis.statistics.mantel_haenszel import mantel_haenszel_p
from peakbase.analysis.statistics.mcnemar import mcnemar_p
from peakbase.analysis.statistics.paired_t import paired_t_p
from peakbase.analysis.statistics.rank_sum import RankSum, rank_sum, rank_sum_p
from peakbase.analysis.statistics.score_test import score_test
from peakbase.analysis.statistics.signed_rank import signed_rank_p
from peakbase.analysis.statistics.summaries import Moments, measured, moments, ratio
from peakbase.analysis.statistics.van_elteren import van_elteren_p
from peakbase.analysis.statistics.welch import welch_anova_p, welch_p
from peakbase.values.arrays import Floats, Ints, Numbers

Columns: TypeAlias = dict[str, Numbers]


def contrast(intensity: Floats, present: Floats, layout: Layout, test: TestName) -> Columns:
    exclusive_to = _exclusive_to(present, layout)
    if layout.kind == "paired":
        case, control = layout.compared
        broken = np.isnan(intensity[case] - intensity[control])
        intensity, present = intensity.copy(), present.copy()
        for rows in (case, control):
            intensity[rows] = np.where(broken, np.nan, intensity[rows])
            present[rows] = np.where(broken, np.nan, present[rows])

    names = ["case", "control"] if layout.two_groups else list(layout.members)
    groups = [moments(intensity[rows]) for rows in layout.compared]
    counts = np.array([[_count(present[rows]) for rows in each] for each in layout.strata.values()])
    summaries = {
        "n": [group.n for group in groups],
        "present": list(counts.sum(axis=0)),
        "mean": [group.mean for group in groups],
    }
    columns: Columns = {
        f"{what}_{name}": values
        for what, by_group in summaries.items()
        for name, values in zip(names, by_group, strict=True)
    }
    tests = _two_groups if layout.two_groups else _many_groups
    leading, further = tests(intensity, present, layout, test, groups, counts)
    return columns | leading | {"exclusive_to": exclusive_to} | further


def _count(present: Floats) -> Ints:
    count: Ints = (present == 1).sum(axis=0)
    return count


def _exclusive_to(present: Floats, layout: Layout) -> Numbers:
    """Over every sample: a peak in one that the test leaves out still is not exclusive."""
    groups = [present[rows] for rows in layout.members.values()]
    has = np.array([_count(group) > 0 for group in groups])
    alone = (has.sum(axis=0) == 1) & np.all([measured(group) > 0 for group in groups], axis=0)
    names = np.array([*layout.members, None], dtype=object)
    return names.take(np.where(alone, has.argmax(axis=0), -1))


def _two_groups(
    intensity: Floats,
    present: Floats,
    layout: Layout,
    test: TestName,
    groups: list[Moments],
    counts: Ints,
) -> tuple[Columns, Columns]:
    strata = [(intensity[case], intensity[control]) for case, control in layout.strata.values()]
    ranked = [rank_sum(*pair) for pair in strata]
    sizes = np.array([(each.n_case, each.n_control) for each in ranked])
    auc = effects.area_under_curve(ranked)
    by_stratum: Columns = {}
    if layout.kind == "paired":
        case, control = layout.compared
        fold = effects.paired_fold_change(*strata[0])
        p = (paired_t_p if test == "welch" else signed_rank_p)(intensity[case] - intensity[control])
        presence_p = mcnemar_p(present[case] - present[control])
    elif layout.kind == "stratified":
        summaries = [(moments(case), moments(control)) for case, control in strata]
        fold = effects.fold_change(summaries)
        p = welch_p(summaries) if test == "welch" else van_elteren_p(ranked)
        presence_p = mantel_haenszel_p(counts, sizes)
        by_stratum = _by_stratum(list(layout.strata), summaries, ranked, auc.value)
    else:
        summaries = [(groups[0], groups[1])]
        fold = effects.fold_change(summaries)
        p = welch_p(summaries) if test == "welch" else rank_sum_p(ranked[0])
        presence_p = fisher_p(counts[0], sizes[0])
    leading: Columns = {
        "log2_fold_change": fold.value,
        "auc": auc.value,
        "p_value": p,
        "presence_p_value": presence_p,
    }
    intervals: Columns = {
        "log2_fold_change_low": fold.low,
        "log2_fold_change_high": fold.high,
        "auc_low": auc.low,
        "auc_high": auc.high,
    }
    return leading, intervals | by_stratum


def _by_stratum(
    names: list[str], summaries: list[tuple[Moments, Moments]], ranked: list[RankSum], auc: Floats
) -> Columns:
    sides = np.sign([each.auc - 0.5 for each in ranked])
    n_measured = measured(sides)
    columns: Columns = {
        "strata_agree": (np.abs(np.nansum(sides, axis=0)) == n_measured) & (n_measured > 1),
        "heterogeneity_p_value": effects.heterogeneity_p(ranked, auc),
    }
    for name, (case, control), each in zip(names, summaries, ranked, strict=True):
        columns[f"log2_fold_change_in_{name}"] = effects.log2_ratio(case.mean, control.mean)
        columns[f"auc_in_{name}"] = each.auc
    return columns


def _many_groups(
    intensity: Floats,
    present: Floats,
    layout: Layout,
    test: TestName,
    groups: list[Moments],
    counts: Ints,
) -> tuple[Columns, Columns]:
    k = len(groups)
    strata = [
        (np.concatenate(each), np.repeat(np.arange(k), [len(rows) for rows in each]))
        for each in layout.strata.values()
    ]
    sizes = np.array([group.n for group in groups])
    h, p = kruskal_wallis(((intensity[rows], group) for rows, group in strata), k)
    if layout.kind == "stratified":
        presence_p = score_test(((present[rows], group) for rows, group in strata), k)[1]
    else:
        presence_p = fisher_p(counts[0], sizes)
    leading: Columns = {
        "epsilon_squared": ratio(h, sizes.sum(axis=0) - 1),
        "p_value": welch_anova_p(groups) if test == "welch" else p,
        "presence_p_value": presence_p,
    }
    return leading, {}
