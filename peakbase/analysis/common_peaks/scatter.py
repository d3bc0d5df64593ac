"""Estimates the mass error of peak lists from how they differ from each other."""

from collections.abc import Sequence

import numpy as np

from peakbase.values.arrays import Floats

# Further apart than this, in ln(m/z), two peaks are never taken for one.
_FARTHEST = 6e-3
# A shift that no instrument makes: what still matches after it, matches by chance.
_DECOY_SHIFT = 0.0237
_FEWEST_FOR_A_TAIL = 200


def relative_scatter(lists: Sequence[Floats]) -> float | None:
    """The standard deviation of ln(m/z) of one peptide, or None if the lists share too little."""
    logs = [np.log(mz) for mz in lists if len(mz)]
    if not (pairs := _pairs(logs)):
        return None
    real = np.sort(np.concatenate([_distance(one, other) for one, other in pairs]))
    chance = np.sort(np.concatenate([_distance(one + _DECOY_SHIFT, other) for one, other in pairs]))
    real = real[real < _FARTHEST]
    by_chance = np.searchsorted(chance, real, "right")
    excess = np.arange(1, len(real) + 1) - by_chance
    if not len(real) or excess.max() < max(3, 4 * np.sqrt(by_chance[excess.argmax()])):
        return None
    median = real[np.argmax(excess >= excess.max() / 2)]
    # The difference of two errors is √2 times as wide as one.
    return float(median / 0.6745 / np.sqrt(2))


def relative_reach(lists: Sequence[Floats]) -> float:
    """How far apart, in ln(m/z), two lists put one peptide: all but the farthest twentieth.

    Weak peaks stray much further than the usual scatter suggests. A list never holds one peptide
    twice, so distances that are seen only between lists belong to one peptide.
    """
    logs = [np.log(mz) for mz in lists if len(mz) > 1]
    if not (pairs := _pairs(logs)):
        return 0.0
    between = np.sort(np.concatenate([_distance(one, other) for one, other in pairs]))
    gaps = [np.diff(one, prepend=-np.inf, append=np.inf) for one, _ in pairs]
    within = np.sort(np.concatenate([np.minimum(gap[:-1], gap[1:]) for gap in gaps]))
    chance = np.sort(np.concatenate([_distance(one + _DECOY_SHIFT, other) for one, other in pairs]))
    between = between[between < min(within[len(within) // 100] / 2, _FARTHEST)]
    others = np.maximum(*(np.searchsorted(each, between) for each in (within, chance)))
    excess = np.arange(1, len(between) + 1) - others
    if not len(between) or excess.max() < _FEWEST_FOR_A_TAIL:
        return 0.0
    return float(between[np.argmax(excess >= 0.95 * excess.max())])


def _pairs(logs: Sequence[Floats]) -> list[tuple[Floats, Floats]]:
    strides = sorted({1, len(logs) // 3, len(logs) // 2} - {0, len(logs)})
    return [
        (one, logs[(at + stride) % len(logs)]) for stride in strides for at, one in enumerate(logs)
    ]


def _distance(one: Floats, other: Floats) -> Floats:
    after = np.minimum(np.searchsorted(other, one), len(other) - 1)
    distance: Floats = np.minimum(np.abs(other[after] - one), np.abs(other[after - 1] - one))
    return distance
