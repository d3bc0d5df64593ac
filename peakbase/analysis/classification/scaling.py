"""From intensities to the standard scores that a panel weighs. No label enters them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from peakbase.analysis.statistics.summaries import moments
from peakbase.values.arrays import Bools, Floats

# This share of a peak's mean is added before the logarithm, so that a zero is low, not endless.
_PEDESTAL = 0.1
# One wild value must not outvote the rest of a panel.
FURTHEST = 4.0
_MOSTLY_MEASURED = 0.9


@dataclass(frozen=True)
class Scaling:
    """By peak: (log2(intensity + pedestal) − centre) / scale, kept within ±`FURTHEST`."""

    pedestal: Floats
    centre: Floats
    scale: Floats

    @classmethod
    def fit(cls, intensity: Floats) -> Self:
        pedestal = _PEDESTAL * moments(intensity).mean
        logs = moments(np.log2(intensity + pedestal))
        return cls(pedestal, logs.mean, np.sqrt(logs.variance))

    def apply(self, intensity: Floats) -> Floats:
        """An unmeasured value is taken as the centre, and so has no say."""
        standard = (np.log2(intensity + self.pedestal) - self.centre) / self.scale
        return np.asarray(np.nan_to_num(standard).clip(-FURTHEST, FURTHEST))


def usable_columns(intensity: Floats) -> Bools:
    """Those that vary, and that nearly every sample was measured at."""
    varies = np.fmax.reduce(intensity) > np.fmin.reduce(intensity) * (1 + 1e-9)
    return np.asarray(varies & (np.isfinite(intensity).mean(axis=0) >= _MOSTLY_MEASURED))
