"""Tests of means that do not assume equal variances (Welch, 1947 and 1951)."""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from peakbase.analysis.statistics.summaries import Moments, ratio
from peakbase.analysis.statistics.tails import student_p
from peakbase.values.arrays import Floats, Ints


def satterthwaite(variances: Floats, sizes: Ints) -> Floats:
    """Degrees of freedom of a sum of variances, a row a term."""
    parts = variances**2 / np.maximum(sizes - 1, 1)
    return ratio(variances.sum(axis=0) ** 2, parts.sum(axis=0))


def welch_p(strata: Sequence[tuple[Moments, Moments]]) -> Floats:
    """The t test of cases against controls; of their weighted difference, over several strata.

    Each stratum's difference is relative to its own mean, so the most intense one does not rule.
    """
    n = np.array([(case.n, control.n) for case, control in strata])
    usable = n.min(axis=1) > 1
    means = np.nan_to_num([(case.mean, control.mean) for case, control in strata])
    total = (n * np.abs(means)).sum(axis=1)
    weight = n.prod(axis=1) / np.where(total > 0, total, 1)
    differences = np.where(usable, means[:, 0] - means[:, 1], 0)
    variances = np.array([[side.variance_of_mean for side in pair] for pair in strata])
    terms = np.concatenate(np.where(usable[:, None], weight[:, None] ** 2 * variances, 0))
    freedom = satterthwaite(terms, np.concatenate(n))
    p = student_p((weight * differences).sum(axis=0), terms.sum(axis=0), freedom)
    return np.where(usable.any(axis=0), p, np.nan)


def welch_anova_p(groups: Sequence[Moments]) -> Floats:
    """As R's oneway.test. Every measured group must vary, unless all hold the same value."""
    n = np.array([group.n for group in groups])
    seen = n > 0
    k = seen.sum(axis=0)
    means = np.array([group.mean for group in groups])
    variances = np.array([group.variance_of_mean for group in groups])
    with np.errstate(divide="ignore", invalid="ignore"):
        weight = np.where(seen, 1 / variances, 0)
        share = weight / weight.sum(axis=0)
        centred = np.where(seen, means - (share * np.nan_to_num(means)).sum(axis=0), 0)
        doubt = np.where(seen, (1 - share) ** 2 / (n - 1), 0).sum(axis=0) / (k**2 - 1)
        f = (weight * centred**2).sum(axis=0) / ((k - 1) * (1 + 2 * (k - 2) * doubt))
        p = fdtrc(k - 1, 1 / (3 * doubt), f)
    constant = (~seen | (variances == 0) & (means == np.fmax.reduce(means))).all(axis=0)
    return np.where(k > 1, np.where(constant, 1.0, p), np.nan)
