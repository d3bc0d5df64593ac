"""Effect sizes with their 95% intervals, pooled over strata. A plain comparison is one stratum."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, ndtri, stdtrit

from peakbase.analysis.statistics.rank_sum import RankSum
from peakbase.analysis.statistics.summaries import Moments, moments, ratio
from peakbase.analysis.statistics.van_elteren import stratum_weights
from peakbase.analysis.statistics.welch import satterthwaite
from peakbase.values.arrays import Floats

_UPPER = 0.975


class Estimate(NamedTuple):
    value: Floats
    low: Floats
    high: Floats


def log2_ratio(case: Floats, control: Floats) -> Floats:
    """Infinite where one mean is zero, and NaN where both are."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log2(ratio(case, control))


def fold_change(strata: Sequence[tuple[Moments, Moments]]) -> Estimate:
    """log2 of the ratio of means, with an interval by the delta method.

    Strata are pooled as Mantel and Haenszel pool ratios, each on its own scale, so that a site
    with a more sensitive instrument counts no more than another.
    """
    n = np.array([[side.n for side in pair] for pair in strata])
    means = np.nan_to_num([[side.mean for side in pair] for pair in strata])
    variances = np.array([[side.variance_of_mean for side in pair] for pair in strata])
    weight = ratio(n.prod(axis=1), n.sum(axis=1) * means.sum(axis=1))[:, None]
    weight = np.where(np.isfinite(weight), weight, 0)
    pooled = (weight * means).sum(axis=0)
    terms = np.concatenate(np.where(weight > 0, ratio(weight**2 * variances, pooled**2), 0))
    freedom = satterthwaite(terms, np.concatenate(n))
    return _around(log2_ratio(*pooled), terms.sum(axis=0), freedom)


def paired_fold_change(case: Floats, control: Floats) -> Estimate:
    """The same ratio of means, with the narrower interval that pairing earns."""
    case_mean, control_mean = moments(case).mean, moments(control).mean
    relative = moments(ratio(case, case_mean) - ratio(control, control_mean))
    return _around(log2_ratio(case_mean, control_mean), relative.variance_of_mean, relative.n - 1.0)


def _around(value: Floats, variance_of_log: Floats, freedom: Floats) -> Estimate:
    margin = stdtrit(freedom, _UPPER) * np.sqrt(variance_of_log) / np.log(2)
    margin = np.where(np.isfinite(value) & (variance_of_log > 0), margin, np.nan)
    return Estimate(value, value - margin, value + margin)


def area_under_curve(strata: Sequence[RankSum]) -> Estimate:
    """The chance that a case exceeds a control of its stratum.

    The interval is Newcombe's (2006) score interval, which keeps a width at 0 and 1.
    """
    weight = stratum_weights(strata) * [each.n_pairs for each in strata]
    share = ratio(weight, weight.sum(axis=0))
    auc = (share * np.nan_to_num([each.auc for each in strata])).sum(axis=0).clip(0, 1)
    lone, shared = (share**2 * _variance_terms(strata)).sum(axis=1)

    def limit(outer: float) -> Floats:
        inside: Floats = auc
        outside = np.full_like(auc, outer)
        for _ in range(40):
            middle = (inside + outside) / 2
            within = (middle - auc) ** 2 <= ndtri(_UPPER) ** 2 * _variance(middle, lone, shared)
            inside, outside = np.where(within, middle, inside), np.where(within, outside, middle)
        return inside

    return Estimate(auc, limit(0), limit(1))


def heterogeneity_p(strata: Sequence[RankSum], pooled_auc: Floats) -> Floats:
    """Cochran's Q: whether the strata's AUCs differ by more than chance."""
    lone, shared = _variance_terms(strata)
    misses = (np.array([each.auc for each in strata]) - pooled_auc) ** 2
    variance = np.maximum(_variance(pooled_auc, lone, shared), 1e-12)
    freedom = (lone > 0).sum(axis=0) - 1
    p = chdtrc(np.maximum(freedom, 1), np.nansum(misses / variance, axis=0))
    return np.where(freedom > 0, p, np.nan)


def _variance_terms(strata: Sequence[RankSum]) -> Floats:
    lone = np.array([np.where(each.n_pairs > 0, ratio(1, each.n_pairs), 0) for each in strata])
    others = np.array([(each.n_case + each.n_control) / 2 - 1 for each in strata])
    return np.array([lone, lone * others])


def _variance(auc: Floats, lone: Floats, shared: Floats) -> Floats:
    """Hanley and McNeil's (1982) variance of an AUC, made symmetric in the two groups."""
    return auc * (1 - auc) * (lone + shared * ((1 - auc) / (2 - auc) + auc / (1 + auc)))
