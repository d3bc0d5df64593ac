"""Local noise, measured in three ways."""

import numpy as np

from peakbase.processing.steps.widths import Cells, Curve, Ruler, even_cells, median_of_three
from peakbase.values.arrays import Floats

_CELLS_A_WINDOW = 20
# The share of a normal distribution that lies within its full width at half maximum.
_WITHIN_FWHM = 0.761


def residual_noise(residual: Floats, ruler: Ruler, widths: float) -> Curve:
    """The standard deviation of what smoothing removes, in windows of `widths` peak widths.

    Unlike the spread of the signal itself, this does not grow where peaks are crowded.
    """
    cells = ruler.cells(widths / _CELLS_A_WINDOW)
    power = cells.means(residual * residual)
    windows = even_cells(len(power), _CELLS_A_WINDOW)
    ranked = windows.sorted_samples(power, _CELLS_A_WINDOW)
    # Leave out the loudest cells, which hold peaks. A mean, unlike a median, still sees the
    # noise of a spectrum that is mostly zeros.
    typical = np.maximum(ranked[:, :-4].mean(axis=1), ranked[:, _CELLS_A_WINDOW // 2])
    # Smoothing keeps a part of the noise, the larger the fewer points its window has.
    index = Cells(cells.edges[windows.edges]).centres
    kept = np.minimum(2.25 / ruler.points_per_width(index), 0.5)
    return Curve(index, median_of_three(np.sqrt(typical / (1 - kept))))


def spread_noise(signal: Floats, ruler: Ruler, widths: float, least: Curve) -> Curve:
    """The standard deviation of a baseline-subtracted signal between its peaks.

    Where single ions give pulses as narrow as peaks, smoothing removes little of the noise.
    """
    cells = ruler.cells(widths)
    index, ranked = cells.centres, cells.sorted_samples(signal, 256)
    # Such noise is lopsided, and only its upper side can be taken for peaks.
    upper = ranked[:, 128:] - ranked[:, 128:129]
    floor = least.at(index)
    sigma = np.maximum(upper[:, 87], floor)
    for _ in range(3):
        kept = upper < 4 * sigma[:, None]
        sigma = np.maximum(np.sqrt((upper**2 * kept).sum(axis=1) / kept.sum(axis=1)), floor)
    return Curve(index, median_of_three(sigma))


def intensity_distribution(signal: Floats, ruler: Ruler, widths: float) -> tuple[Curve, Curve]:
    """The commonest intensity in each window, and that distribution's width (Horn et al. 2000)."""
    cells = ruler.cells(widths)
    index, ranked = cells.centres, cells.sorted_samples(signal, 256)
    low, high = _shortest_interval(ranked, 0.5)
    mode = (low + high) / 2
    low, high = _shortest_interval(ranked, _WITHIN_FWHM)
    return Curve(index, median_of_three(mode)), Curve(index, median_of_three(high - low))


def _shortest_interval(ranked: Floats, share: float) -> tuple[Floats, Floats]:
    span = round(share * ranked.shape[1])
    start = np.argmin(ranked[:, span:] - ranked[:, :-span], axis=1)
    rows = np.arange(len(ranked))
    return ranked[rows, start], ranked[rows, start + span]


def least_noise(signal: Floats, dynamic_range: float) -> float:
    """A floor that keeps S/N finite where a signal is free of noise or clipped at zero."""
    floor = float(np.abs(signal).max()) / dynamic_range
    sample = signal[:: max(len(signal) // 4096, 1)]
    nonzero = np.abs(sample[sample != 0])
    if 0 < len(nonzero) < 0.75 * len(sample):
        # Among zeros, the smallest readings are single ions or the edge of a cut-off.
        floor = max(floor, float(np.quantile(nonzero, 0.1)))
    return floor
