"""McNemar's exact test of presence in pairs."""

import numpy as np
from scipy.special import bdtr

from peakbase.analysis.statistics.summaries import measured
from peakbase.values.arrays import Floats


def mcnemar_p(differences: Floats) -> Floats:
    """A difference is 1 where only the case has the peak, and −1 where only the control has."""
    gained, lost = (differences > 0).sum(axis=0), (differences < 0).sum(axis=0)
    p = np.minimum(2 * bdtr(np.minimum(gained, lost), gained + lost, 0.5), 1.0)
    return np.where(measured(differences) > 0, p, np.nan)
