"""The Cochran-Mantel-Haenszel test of presence, as R's mantelhaen.test."""

import numpy as np

from peakbase.analysis.statistics.tails import normal_p
from peakbase.values.arrays import Floats, Ints


def mantel_haenszel_p(present: Ints, sizes: Ints) -> Floats:
    """Both arrays are strata by (case, control) by columns."""
    n = np.maximum(sizes.sum(axis=1), 1)
    share = present.sum(axis=1) / n
    n_pairs = sizes.prod(axis=1)
    deviation = (present[:, 0] - sizes[:, 0] * share).sum(axis=0)
    variance = (n_pairs * share * (1 - share) / np.maximum(n - 1, 1)).sum(axis=0)
    # R corrects for continuity only where that does not overshoot.
    continuity = np.where(np.abs(deviation) >= 0.5 - 1e-12, 0.5, 0.0)
    return np.where(n_pairs.any(axis=0), normal_p(deviation, variance, continuity), np.nan)
