"""The five measures of a pair of spectra in each mass segment (Cairns et al. 2008)."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from peakbase.analysis.qc.limits import LOOK_RATE, fence
from peakbase.analysis.qc.study import Peaks
from peakbase.values.arrays import Floats, Ints
from peakbase.values.spectrum import Trace

TOTALS = ("tic", "normalized_tic", "peak_intensity", "peak_count")
MEASURES = (*(f"{name}_cv" for name in TOTALS), "percent_different")

_QUANTILE = 0.95
# The share of QC pairs that the verdict on a whole pair passes.
_PAIR_QUANTILE = 0.98
_LEAST_EXCESS, _LEAST_OWN_EXCESS = 1.25, 2.0
# The 95% quantile of a normal difference is 2.9 times its median. Far above that, bad pairs set it.
_WILD = 4.0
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
    tic = _by_segment(mz, signal, edges)
    return np.column_stack(
        [
            tic,
            tic / (signal[inside].max(initial=0) or 1),
            _by_segment(peaks.mz, peaks.intensity, edges),
            _by_segment(peaks.mz, np.ones(len(peaks.mz)), edges),
        ]
    )


def _by_segment(mz: Floats, values: Floats, edges: Floats) -> Floats:
    """Sums over ascending `mz`. The last segment holds its upper edge."""
    at = mz.searchsorted(edges)
    at[-1] = mz.searchsorted(edges[-1], "right")
    return np.diff(np.concatenate(([0], values.cumsum()))[at])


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

    def measure(self, pairs: Ints, peaks: "PeakLimits") -> Floats:
        """Pairs × segments × MEASURES."""
        return np.dstack([cv(*self.totals[pairs.T]), self._percent_different(pairs, peaks, False)])

    def peak_limits(self, pairs: Ints) -> "PeakLimits":
        limits = np.full((2, len(self.segment)), np.nan)
        for column, values in enumerate(self.intensity.T):
            both = values[pairs]
            if len(both := both[np.isfinite(both).all(axis=1)]):
                limits[:, column] = np.quantile(np.ptp(both, axis=1), _QUANTILE), both.mean()
        return PeakLimits(*limits)

    def ratios(self, pairs: Ints, peaks: "PeakLimits", limits: Floats) -> Floats:
        """For the verdict: pairs × segments × each measure as a multiple of its limit."""
        measures = np.dstack(
            [cv(*self.totals[pairs.T]), self._percent_different(pairs, peaks, True)]
        )
        counts = self.totals[pairs.T, :, -1].max(axis=0)
        least = np.broadcast_to(_LEAST_LIMITS, measures.shape).copy()
        # A count may differ by its own square root, however steady the pool's is.
        least[..., -2] = np.maximum(least[..., -2], cv(counts, counts - np.sqrt(counts)))
        ratios = np.nan_to_num(measures / np.fmax(limits, least))
        ratios[:, np.bincount(self.segment, minlength=len(limits)) < _FEWEST_PEAKS, -1] = 0
        return np.asarray(ratios * (counts >= _FEWEST_PEAKS)[..., None])

    def _percent_different(self, pairs: Ints, peaks: "PeakLimits", scaled: bool) -> Floats:
        """`scaled` lets a peak that is taller than in the pool differ by as much more."""
        in_segment = np.equal.outer(self.segment, np.arange(self.totals.shape[1])).astype(float)
        level = np.where(peaks.level > 0, peaks.level, np.nan)
        shares = []
        for some in np.array_split(pairs, 1 + len(pairs) * len(self.segment) // _CELLS_AT_ONCE):
            one, other = self.intensity[some.T]
            limit = peaks.difference * (np.maximum((one + other) / 2 / level, 1) if scaled else 1)
            apart = np.abs(one - other)
            compared = np.isfinite(apart + limit) @ in_segment
            shares.append(
                100 * ((apart > limit) @ in_segment) / np.where(compared, compared, np.nan)
            )
        return np.concatenate(shares)


@dataclass(frozen=True)
class PeakLimits:
    """Of each common peak in the QC spectra: the limit on a pair's difference, and the mean."""

    difference: Floats
    level: Floats


@dataclass(frozen=True)
class Null:
    """How all pairs of good QC spectra differ, or else the study's own sound replicates."""

    pairs: Ints
    measures: Floats
    peak_limits: PeakLimits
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
        worst = spectra.ratios(pairs, peak_limits, limits).max(axis=(1, 2))
        excess_limit = max(float(np.quantile(worst, _PAIR_QUANTILE)), _LEAST_EXCESS)
        # Few QC spectra may happen to agree too well, as Student's t allows for.
        doubt = special.stdtrit(len(rows) - 1, 0.99) / special.ndtri(0.99)
        return cls(pairs, measures, peak_limits, limits, float(excess_limit * doubt))

    @classmethod
    def of_replicates(cls, spectra: Spectra, pairs: Ints) -> Self:
        """A quantile of the pairs that are judged would fail its share however good they are, so
        the verdict's limit comes from their median and scatter."""
        peak_limits = spectra.peak_limits(pairs)
        measures = spectra.measure(pairs, peak_limits)
        known = np.nan_to_num(measures)
        limits = np.fmin(
            np.quantile(known, _QUANTILE, axis=0),
            np.where(np.median(known, axis=0) > 0, _WILD * np.median(known, axis=0), np.nan),
        )
        worst = spectra.ratios(pairs, peak_limits, limits).max(axis=(1, 2))
        return cls(
            pairs, measures, peak_limits, limits, max(fence(worst, LOOK_RATE), _LEAST_OWN_EXCESS)
        )
