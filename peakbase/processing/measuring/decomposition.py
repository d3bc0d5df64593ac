"""Takes a cohort's mean spectrum apart into peaks of one learned shape."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from peakbase.processing.measuring.grid import POINTS_A_WIDTH
from peakbase.processing.measuring.means import Mean
from peakbase.processing.measuring.seeds import (
    learned_shape,
    local_width,
    lone_peaks,
    nearby_top,
    sharpened,
    spaced,
    tops,
)
from peakbase.processing.measuring.shape import Peaks, Shape
from peakbase.values.arrays import Floats, Ints

# No shape fits a real peak better than this share of its height, however little the noise.
_MISFIT = 0.03
# How far a peak is expected to lie from its seed, in widths, and its width from its neighbours'.
_POSITION_DOUBT, _WIDTH_DOUBT = 0.2, 0.1
_NARROWEST, _WIDEST = 0.75, 2.5
# Seeds may lie closer than peaks, since the fit often draws them apart.
_CLOSEST_SEEDS = 0.75
_BROAD = 2.5
_FAINTEST_LONE = 0.002
# What is left beside a peak is a shoulder if it has this share of the peak's height.
_LEAST_SHOULDER = 0.04


@dataclass(frozen=True)
class Decomposition:
    """`peaks` ascend, and `width` is the usual one at each point."""

    shape: Shape
    peaks: Peaks
    width: Floats


def decompose(means: Sequence[Mean], picked: Floats, snr: float, closest: Floats) -> Decomposition:
    """`picked` are positions where single spectra often have a peak, the most frequent first.

    Peaks are kept a width apart, and at least `closest`, which is given for each point.
    """
    whole = means[0]
    least = np.maximum(3 * snr * whole.noise, _FAINTEST_LONE * whole.signal.max())
    lone = lone_peaks(whole.signal, least)
    width = local_width(lone, len(least))
    shape = learned_shape(whole.signal, lone, whole.noise, width)
    fit = _Fit(whole, width, np.maximum(width, closest), shape)
    peaks = fit.new_peaks(_seeds(means, picked, snr, fit.room))
    if not len(peaks):
        return Decomposition(fit.shape, peaks, width)
    peaks = fit.refined(fit.apart(fit.refined(peaks, rounds=4)))
    peaks = fit.refined(fit.with_shoulders(peaks, snr))
    while len(fewer := fit.apart(peaks)) < len(peaks):
        peaks = fit.refined(fewer, rounds=2)
    return Decomposition(fit.shape, peaks, width)


def _seeds(means: Sequence[Mean], picked: Floats, snr: float, room: Floats) -> Floats:
    def suggested(points: float) -> Floats:
        found = [tops(sharpened(mean.signal, points), snr * mean.noise) for mean in means]
        position, merit = map(np.concatenate, zip(*found, strict=True))
        return np.asarray(position[np.argsort(-merit, kind="stable")])

    position = np.concatenate([suggested(POINTS_A_WIDTH), picked])
    position = position[spaced(position, _CLOSEST_SEEDS * at(room, position))]
    broad = suggested(_BROAD * POINTS_A_WIDTH)
    broad = broad[spaced(broad, _BROAD * at(room, broad), position)]
    return np.sort(np.concatenate([position, broad]))


def at(values: Floats, position: Floats) -> Floats:
    """The value at the point nearest each position."""
    return values.take(np.rint(position).astype(np.intp), axis=-1, mode="clip")


@dataclass(frozen=True)
class _Fit:
    mean: Mean
    width: Floats
    room: Floats
    shape: Shape

    def new_peaks(self, position: Floats) -> Peaks:
        height = np.maximum(at(self.mean.signal, position), 0)
        return Peaks(position, at(self.width, position), height)

    def residual(self, peaks: Peaks) -> Floats:
        signal = self.mean.signal
        return np.asarray(signal - self.shape.columns(peaks, len(signal)) @ peaks.height)

    def refined(self, peaks: Peaks, rounds: int = 3) -> Peaks:
        """Gauss-Newton on all heights, positions and widths at once."""
        signal, size, start = self.mean.signal, len(self.mean.signal), peaks.position
        weight = 1 / np.hypot(self.mean.noise, _MISFIT * nearby_top(signal, 1.5))
        usual, weighing = at(self.width, start), sparse.diags_array(weight)
        for _ in range(rounds):
            scale = sparse.diags_array(np.maximum(peaks.height, 0))
            moved, widened = self.shape.changes(peaks, size)
            unit = np.maximum(peaks.height, 1 / at(weight, peaks.position))
            own = self.shape.columns(peaks, size) @ sparse.diags_array(unit)
            slopes = weighing @ sparse.hstack([own, moved @ scale, widened @ scale], format="csc")
            stiffness = np.repeat([1e-3, _POSITION_DOUBT**-2, _WIDTH_DOUBT**-2], len(peaks))
            strayed = [0 * start, (peaks.position - start) / usual, np.log(peaks.width / usual)]
            pull = slopes.T @ (weight * self.residual(peaks)) - stiffness * np.concatenate(strayed)
            normal = sparse.csc_array(slopes.T @ slopes + sparse.diags_array(stiffness))
            rise, shift, growth = splu(normal).solve(pull).reshape(3, -1)
            width = peaks.width * np.exp(np.clip(growth, -0.3, 0.3))
            peaks = Peaks(
                np.clip(peaks.position + np.clip(shift, -0.25, 0.25) * peaks.width, 0, size - 1),
                np.clip(width, _NARROWEST * usual, _WIDEST * usual),
                peaks.height + rise * unit,
            )
        return peaks[np.argsort(peaks.position, kind="stable")]

    def apart(self, peaks: Peaks) -> Peaks:
        """Without those that have no height, or are too near a taller one to be told from it."""
        order: Ints = np.argsort(-peaks.height, kind="stable")
        order = order[: max(np.count_nonzero(peaks.height > 0), 1)]
        position = peaks.position[order]
        return peaks[np.sort(order[spaced(position, at(self.room, position))])]

    def with_shoulders(self, peaks: Peaks, snr: float) -> Peaks:
        """Adds the bumps that are left over."""
        left = self.residual(peaks)
        least = np.maximum(snr * self.mean.noise, _LEAST_SHOULDER * nearby_top(self.mean.signal, 2))
        position, merit = tops(np.minimum(left, sharpened(left, POINTS_A_WIDTH)), least)
        position = position[np.argsort(-merit, kind="stable")]
        position = position[spaced(position, at(self.room, position), peaks.position)]
        return peaks.joined(Peaks(position, at(self.width, position), at(left, position)))
