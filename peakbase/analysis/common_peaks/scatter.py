"""Estimates the mass error of peak lists from how they differ from each other."""

from collections.abc import Sequence

import numpy as np

from peakbase.values.arrays import Floats

# Further apart than this, in ln(m/z), two peaks are never taken for one.
_FARTHEST = 6e-3
# A shift that no instrument makes: what still matches after it, matches by chance.
_DECOY_SHIFT = 0.0237


def relative_scatter(lists: Sequence[Floats]) -> float | None:
    """The standard deviation of ln(m/z) of one peptide, or None if the lists share too little."""
    logs = [np.log(mz) for mz in lists if len(mz)]
    strides = sorted({1, len(logs) // 3, len(logs) // 2} - {0, len(logs)})
    if len(logs) < 2:
        return None
    pairs = [
        (one, logs[(at + stride) % len(logs)]) for stride in strides for at, one in enumerate(logs)
    ]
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


def _distance(one: Floats, other: Floats) -> Floats:
    after = np.minimum(np.searchsorted(other, one), len(other) - 1)
    distance: Floats = np.minimum(np.abs(other[after] - one), np.abs(other[after - 1] - one))
    return distance
