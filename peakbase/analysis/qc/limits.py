"""Limits from a study's own scatter, which the bad spots among it cannot widen."""

from statistics import NormalDist

import numpy as np

from peakbase.values.arrays import Floats

# The chance that a good spectrum passes beyond one limit, where the measure is log-normal.
FAIL_RATE, LOOK_RATE = 0.001, 0.01

_MAD_TO_SD = 1.4826


def middle(values: Floats) -> float:
    """The median of the finite values; NaN if there is none."""
    known = values[np.isfinite(values)]
    return float(np.median(known)) if len(known) else np.nan


def reach(deviations: Floats, rate: float) -> float:
    """How far from the usual a good value lies with that chance, on one side. 0 with no values."""
    known = np.abs(deviations[np.isfinite(deviations)])
    if not len(known):
        return 0.0
    z = NormalDist().inv_cdf(1 - rate)
    # The first term of Student's t: a few values give their spread only roughly.
    return float(_MAD_TO_SD * np.median(known) * (z + (z**3 + z) / (4 * len(known))))


def fence(values: Floats, rate: float) -> float:
    """The upper limit of a positive measure. 0 with no values."""
    logs = np.log(values[values > 0])
    centre = middle(logs)
    return float(np.nan_to_num(np.exp(centre + reach(logs - centre, rate))))
