"""The tails of a sum of scores under relabelling within strata, where counting takes too long.

This is Skovgaard's (1987) double saddlepoint. Unlike the normal approximation, it follows the skew
that ties and unequal groups give, and its error stays relative far into the tails.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, ndtr

from peakbase.values.arrays import Floats

_MOST_STEPS = 200
# Nearer the mean than this many standard deviations, the formula is 0/0 and the normal is right.
_CENTRAL = 0.02


def saddlepoint_p(scores: Sequence[Floats], n_cases: Sequence[int], distance: float) -> float:
    """The chance that the cases' scores sum to `distance` or more on either side of zero. Each
    stratum's scores sum to zero."""
    sides = ([sign * own for own in scores] for sign in (1, -1))
    return sum(_upper_tail(side, n_cases, distance) for side in sides)


def _upper_tail(by_stratum: Sequence[Floats], n_cases: Sequence[int], target: float) -> float:
    highest = sum(np.sort(own)[-m:].sum() for own, m in zip(by_stratum, n_cases, strict=True))
    if target >= highest:
        return 0.0
    scores, sizes = np.concatenate(by_stratum), np.array([len(own) for own in by_stratum])
    stratum, cases = np.repeat(np.arange(len(sizes)), sizes), np.array(n_cases)
    share = cases / sizes
    null_information = sizes * share * (1 - share)
    deviate = target / np.sqrt((share * (1 - share))[stratum] @ scores**2)
    if deviate < _CENTRAL:
        return float(ndtr(-deviate))

    def likelihood(levels: Floats, slope: float) -> float:
        odds = levels[stratum] + slope * scores
        return float(levels @ cases + slope * target - np.logaddexp(0, odds).sum())

    # The saddlepoint is the logistic regression of the labels on the scores, by Newton's method.
    levels, slope = np.log(share / (1 - share)), 0.0
    null = best = likelihood(levels, slope)
    for _ in range(_MOST_STEPS):
        chance = expit(levels[stratum] + slope * scores)
        weight = np.maximum(chance * (1 - chance), 1e-300)
        information = np.bincount(stratum, weight)
        centre = np.bincount(stratum, weight * scores) / information
        curvature = weight @ (scores - centre[stratum]) ** 2
        short = cases - np.bincount(stratum, chance)
        step = (target - chance @ scores - centre @ short) / curvature
        moves = short / information - centre * step
        if abs(step) <= 1e-7 * slope:
            break
        while (now := likelihood(levels + moves, slope + step)) < best - 1e-9 * abs(best):
            moves, step = moves / 2, step / 2
        levels, slope, best = levels + moves, slope + step, now
    root = np.sqrt(2 * max(best - null, 1e-300))
    log_wald = (
        np.log(slope) + (np.log(curvature) + np.log(information / null_information).sum()) / 2
    )
    return float(ndtr(-(root + (log_wald - np.log(root)) / root)))
