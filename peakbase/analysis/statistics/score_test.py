"""Whether groups differ in their mean score within strata (Landis, Heyman and Koch, 1978)."""

from collections.abc import Iterable

import numpy as np
from scipy.special import chdtrc

from peakbase.analysis.statistics.summaries import moments
from peakbase.values.arrays import Floats, Ints


def score_test(strata: Iterable[tuple[Floats, Ints]], n_groups: int) -> tuple[Floats, Floats]:
    """χ² and its p-value. A stratum is its samples' scores and their groups, numbered from 0."""
    deviations, covariances, comparable = [], [], []
    for scores, group in strata:
        member = np.eye(n_groups)[group]
        whole = moments(scores)
        sizes = (~np.isnan(scores)).T @ member
        shares = sizes / np.maximum(whole.n, 1)[:, None]
        spread = sizes[:, :, None] * (np.eye(n_groups) - shares[:, None, :])
        deviations.append(np.nan_to_num(scores - whole.mean).T @ member)
        covariances.append(np.nan_to_num(whole.variance)[:, None, None] * spread)
        comparable.append((sizes > 0).sum(axis=1) > 1)
    # The covariance is singular, the more so where a group is unmeasured.
    variances, axes = np.linalg.eigh(np.sum(covariances, axis=0))
    free = variances > 1e-10 * variances[:, -1:]
    along = np.einsum("cg,cga->ca", np.sum(deviations, axis=0), axes)
    statistic = (along**2 / np.where(free, variances, np.inf)).sum(axis=1)
    p = chdtrc(np.maximum(free.sum(axis=1), 1), statistic)
    testable = np.any(comparable, axis=0)
    return np.where(testable, statistic, np.nan), np.where(testable, p, np.nan)
