"""Look-up of the peak nearest to a position."""

import numpy as np

from peakbase.values.arrays import Floats, Ints


def nearest_peaks(mz: Floats, targets: Floats) -> Ints:
    """For each target, the index of the nearest of the ascending `mz`."""
    return np.searchsorted((mz[1:] + mz[:-1]) / 2, targets)
