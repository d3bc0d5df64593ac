"""The five measures of a pair of spectra in each mass segment (Cairns et al. 2008)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from peakbase.analysis.qc.study import Peaks
from peakbase.values.arrays import Floats, Ints
from peakbase.values.spectrum import Trace

TOTALS = ("tic", "normalized_tic", "peak_intensity", "peak_count")
MEASURES = (*(f"{name}_cv" for name in TOTALS), "percent_different")

_QUANTILE = 0.95
# The share of QC pairs that the verdict on a whole pair passes.
_PAIR_QUANTILE = 0.98
_LEAST_EXCESS = 1.25
# For the verdict, no limit is taken to be under these, in the order of MEASURES.
_LEAST_LIMITS = np.array([5.0, 5.0, 5.0, 5.0, 25.0])
# In a segment with fewer peaks, one that comes and goes at the threshold rules every measure.
_FEWEST_PEAKS = 4
_CELLS_AT_ONCE = 2_000_000


def totals(trace: Trace | None, peaks: Peaks, edges: Floats) -> Floats:
    """A row a segment and a column each of TOTALS. A peak list's peaks stand for its signal."""
    mz, signal = peaks.mz, peaks.intensity
    if trace:
        mz, signal = trace.mz, np.maximum(trace.smoothed - trace.baseline, 0).astype(float)
    inside = (mz >= edges[0]) & (mz <= edges[-1])
    tic = np.histogram(mz, edges, weights=signal)[0]
    return np.column_stack(
        [
            tic,
            tic / (signal[inside].max(initial=0) or 1),
            np.histogram(peaks.mz, edges, weights=peaks.intensity)[0],
            np.histogram(peaks.mz, edges)[0],
        ]
    )


def cv(one: Floats, other: Floats) -> Floats:
    """Of two values, in percent; 0 where both are 0."""
    total = one + other
    return np.asarray(100 * np.sqrt(2) * np.abs(one - other) / np.where(total > 0, total, 1))


@dataclass(frozen=True)
class Spectra:
    """`totals` is spectra × segments × TOTALS, and `intensity` spectra × common peaks."""

    totals: Floats
    intensity: Floats
    # Of each common peak, from 0.
    segment: Ints

    def measure(self, pairs: Ints, peak_limits: Floats) -> Floats:
        """Pairs × segments × MEASURES."""
        in_segment = np.equal.outer(self.segment, np.arange(self.totals.shape[1])).astype(float)
        shares = []
        for some in np.array_split(pairs, 1 + len(pairs) * len(self.segment) // _CELLS_AT_ONCE):
            apart = np.abs(self.intensity[some[:, 0]] - self.intensity[some[:, 1]])
            compared = np.isfinite(apart + peak_limits) @ in_segment
            shares.append(
                100 * ((apart > peak_limits) @ in_segment) / np.where(compared, compared, np.nan)
            )
        return np.dstack([cv(*self.totals[pairs.T]), np.concatenate(shares)])

    def peak_limits(self, pairs: Ints) -> Floats:
        limits = np.full(len(self.segment), np.nan)
        for column, values in enumerate(self.intensity.T):
            apart = np.abs(values[pairs[:, 0]] - values[pairs[:, 1]])
            if len(apart := apart[np.isfinite(apart)]):
                limits[column] = np.quantile(apart, _QUANTILE)
        return limits

    def excess(self, pairs: Ints, measures: Floats, limits: Floats) -> Floats:
        """Pairs × segments: the most that any measure is of its limit."""
        counts = self.totals[pairs.T, :, -1].max(axis=0)
        least = np.broadcast_to(_LEAST_LIMITS, measures.shape).copy()
        # Two peaks more or fewer are no news, however steady the pool's count is.
        least[..., -2] = np.maximum(least[..., -2], cv(counts, np.maximum(counts - 2, 0)))
        ratio = np.nan_to_num(measures / np.fmax(limits, least))
        n_common = np.bincount(self.segment[self.segment >= 0], minlength=len(limits))
        ratio[:, n_common < _FEWEST_PEAKS, -1] = 0
        return np.asarray(ratio.max(axis=2) * (counts >= _FEWEST_PEAKS))


@dataclass(frozen=True)
class Null:
    """How all pairs of good QC spectra differ."""

    pairs: Ints
    measures: Floats
    peak_limits: Floats
    # Segments × MEASURES.
    limits: Floats
    # Twenty tests at 5% would fail most good pairs, so the verdict has a limit of its own.
    excess_limit: float

    @classmethod
    def of(cls, spectra: Spectra, rows: Ints) -> Self:
        pairs = rows[np.column_stack(np.triu_indices(len(rows), 1))]
        peak_limits = spectra.peak_limits(pairs)
        measures = spectra.measure(pairs, peak_limits)
        limits = np.quantile(np.nan_to_num(measures), _QUANTILE, axis=0)
        worst = spectra.excess(pairs, measures, limits).max(axis=1)
        excess_limit = max(float(np.quantile(worst, _PAIR_QUANTILE)), _LEAST_EXCESS)
        return cls(pairs, measures, peak_limits, limits, excess_limit)
