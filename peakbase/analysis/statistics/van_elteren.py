"""The rank-sum test within strata (van Elteren, 1960)."""

from collections.abc import Sequence

import numpy as np

from peakbase.analysis.statistics.rank_sum import RankSum
from peakbase.analysis.statistics.tails import normal_p
from peakbase.values.arrays import Floats


def stratum_weights(strata: Sequence[RankSum]) -> Floats:
    return np.array([1 / (each.n_case + each.n_control + 1) for each in strata])


def van_elteren_p(strata: Sequence[RankSum]) -> Floats:
    """Normal, with the correction for ties and none for continuity."""
    weight = stratum_weights(strata)
    n_pairs = np.array([each.n_pairs for each in strata])
    deviation = (weight * ([each.u for each in strata] - n_pairs / 2)).sum(axis=0)
    variance = (weight**2 * [each.variance for each in strata]).sum(axis=0)
    return np.where(n_pairs.any(axis=0), normal_p(deviation, variance), np.nan)
