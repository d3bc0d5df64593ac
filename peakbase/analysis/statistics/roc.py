"""ROC curves, and the area under them with DeLong's interval."""

from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, ndtri

from peakbase.analysis.statistics.effects import UPPER, score_interval
from peakbase.values.arrays import Bools, Floats, Ints


class Interval(NamedTuple):
    """An estimate and its 95% interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"{self.value:.2f} ({self.low:.2f} to {self.high:.2f})"


UNKNOWN = Interval(np.nan, np.nan, np.nan)


def curve(score: Floats, is_case: Bools) -> tuple[Floats, Floats]:
    """Specificity and sensitivity, as the threshold rises past each distinct score."""
    thresholds = np.append(np.unique(score), np.inf)
    controls, cases = (
        np.searchsorted(np.sort(score[side]), thresholds) / side.sum()
        for side in (~is_case, is_case)
    )
    return controls, 1 - cases


def area(scores: Floats, group: Ints, person: Ints | None = None) -> Interval:
    """`scores` has a column for each group. Of more than two, the area is the mean over pairs
    (Hand and Till 2001). A person's samples count together in the interval (Obuchowski 1997)."""
    person = np.arange(len(group)) if person is None else person
    members = {at: np.flatnonzero(group == at) for at in np.unique(group).tolist()}
    if len(members) < 2:
        return UNKNOWN
    pairs, value, influence = list(permutations(members, 2)), 0.0, np.zeros(len(group))
    for one, other in pairs:
        own, others = scores[members[one], one], scores[members[other], one]
        above, below = _share_below(own, others), 1 - _share_below(others, own)
        value += above.mean() / len(pairs)
        influence[members[one]] += (above - above.mean()) / len(own) / len(pairs)
        influence[members[other]] += (below - below.mean()) / len(others) / len(pairs)
    people = [len(set(person[rows].tolist())) for rows in members.values()]
    for rows, count in zip(members.values(), people, strict=True):
        influence[rows] *= np.sqrt(count / max(count - 1, 1))
    margin = float(ndtri(UPPER) * np.linalg.norm(np.bincount(person, influence)))
    value = round(float(value), 14)
    if value in (0, 1) or min(people) < 2:
        return _by_score_method(value, people)
    return Interval(value, max(value - margin, 0), min(value + margin, 1))


def area_against_the_rest(scores: Floats, group: Ints) -> float:
    """The mean of each group's area against all others: quick, and for two groups the same."""
    present = np.unique(group)
    sides = ((scores[group == at, at], scores[group != at, at]) for at in present)
    return float(np.mean([_share_below(*each).mean() for each in sides]))


def share(value: float, n: float) -> Interval:
    """A share of `n` trials, with Clopper and Pearson's interval."""
    low = betaincinv(value * n, n - value * n + 1, 1 - UPPER) if value > 0 else 0
    high = betaincinv(value * n + 1, n - value * n, UPPER) if value < 1 else 1
    return Interval(value, float(low), float(high))


def _share_below(values: Floats, others: Floats) -> Floats:
    ordered = np.sort(others)
    twice = np.searchsorted(ordered, values, "left") + np.searchsorted(ordered, values, "right")
    return twice / (2 * len(others))


def _by_score_method(value: float, people: list[int]) -> Interval:
    """DeLong's interval has no width where the groups lie wholly apart. Newcombe's has."""
    lone = np.array([1 / (min(people) * (sum(people) - min(people)))])
    found = score_interval(np.array([value]), lone, lone * (sum(people) / 2 - 1))
    return Interval(value, float(found.low[0]), float(found.high[0]))
