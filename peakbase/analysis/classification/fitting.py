"""Fits a sparse logistic panel, with scikit-learn's lasso."""

import numpy as np
from sklearn import config_context
from sklearn.linear_model import LogisticRegression

from peakbase.analysis.classification.panel import Panel
from peakbase.values.arrays import Bools, Floats, Ints

# The lasso chooses among this many times as many peaks as may stay: those that differ most alone.
_CANDIDATES_A_PEAK = 5
# The log odds of a group that the training part happens to lack.
_NEVER = -20.0


def fit(values: Floats, group: Ints, n_groups: int, penalty: float, max_peaks: int) -> Panel:
    """`penalty` is a share of the least one that would leave no peak in the panel."""
    sides = [group == at for at in (range(n_groups) if n_groups > 2 else [1])]
    most = _CANDIDATES_A_PEAK * -(-max_peaks // len(sides))
    fits = [_against_the_rest(values, side, penalty, most) for side in sides]
    weights = np.array([each for each, _ in fits])
    used = np.flatnonzero(weights.any(axis=0))
    if len(used) <= max_peaks:
        return Panel(weights, np.array([intercept for _, intercept in fits]))
    # Each group keeps its strongest peak before any keeps its second.
    sizes = np.abs(weights[:, used])
    place = np.where(sizes > 0, np.argsort(np.argsort(-sizes, axis=1), axis=1), len(used))
    kept = used[np.lexsort((-sizes.max(axis=0), place.min(axis=0)))[:max_peaks]]
    fewer = fit(values[:, kept], group, n_groups, penalty, max_peaks)
    weights = np.zeros_like(weights)
    weights[:, kept] = fewer.weights
    return Panel(weights, fewer.intercepts)


def _against_the_rest(
    values: Floats, inside: Bools, penalty: float, most: int
) -> tuple[Floats, float]:
    weights = np.zeros(values.shape[1])
    if inside.all() or not inside.any():
        return weights, -_NEVER if inside.any() else _NEVER
    # Each side weighs a half in all.
    share = np.where(inside, 0.5 / inside.sum(), 0.5 / (~inside).sum())
    slope = np.abs((share * (inside - 0.5)) @ values)
    if slope.max() < 1e-12:
        return weights, 0.0
    candidates = np.argsort(-slope, kind="stable")[:most]
    # liblinear penalises the intercept too, which is harmless once that is near zero.
    middle = share @ values[:, candidates]
    lasso = LogisticRegression(
        C=1 / (penalty * slope.max()),
        l1_ratio=1,
        solver="liblinear",
        tol=1e-3,
        intercept_scaling=10,
        max_iter=1000,
        random_state=0,
    )
    with config_context(assume_finite=True, skip_parameter_validation=True):
        lasso.fit(values[:, candidates] - middle, inside, sample_weight=share)
    weights[candidates] = lasso.coef_[0]
    return weights, float(lasso.intercept_[0] - lasso.coef_[0] @ middle)
