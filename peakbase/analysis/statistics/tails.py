"""Two-sided p-values from the distributions that several tests share."""

import numpy as np
from scipy.special import ndtr, stdtr

from peakbase.analysis.statistics.summaries import ratio
from peakbase.values.arrays import Floats


def normal_p(deviation: Floats, variance: Floats, continuity: Floats | float = 0.0) -> Floats:
    distance = np.maximum(np.abs(deviation) - continuity, 0)
    return np.where(variance > 0, 2 * ndtr(-ratio(distance, np.sqrt(np.abs(variance)))), 1.0)


def student_p(difference: Floats, variance: Floats, freedom: Floats) -> Floats:
    """With no spread there is no t: p is 1 if nothing differs, and NaN if something does."""
    p = 2 * stdtr(freedom, -np.abs(ratio(difference, np.sqrt(variance))))
    return np.where(variance == 0, np.where(difference == 0, 1.0, np.nan), p)


def symmetric_p(cumulative: Floats, statistic: Floats) -> Floats:
    """For a whole-numbered statistic whose distribution from 0 up is symmetric."""
    nearer = np.minimum(statistic, len(cumulative) - 1 - statistic).round().astype(int)
    return np.minimum(2 * cumulative.take(nearer), 1.0)
