"""Control of the false discovery rate (Benjamini and Hochberg, 1995)."""

import numpy as np

from peakbase.values.arrays import Floats

# The q-value up to which a peak is said to differ.
SIGNIFICANT = 0.05


def benjamini_hochberg(p: Floats) -> Floats:
    """As R's p.adjust: NaN stays NaN and does not count as a test."""
    tested = np.argsort(p)[: np.count_nonzero(~np.isnan(p))]
    scaled = p[tested] * len(tested) / np.arange(1, len(tested) + 1)
    q = np.full(len(p), np.nan)
    q[tested] = np.minimum.accumulate(scaled[::-1])[::-1]
    return q
