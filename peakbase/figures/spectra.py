"""Overlaid spectra, after Titulaer et al. 2008, Figures 1 and 4."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from peakbase.analysis.viewing.curves import Curve
from peakbase.figures.colours import as_labels, colours_of, legend
from peakbase.figures.picture import INK, MUTED, Picture, drawing
from peakbase.values.errors import PeakbaseError
from peakbase.values.notes import counted

_AXIS = {"raw": "Intensity", "smoothed": "Intensity, smoothed", "net": "Intensity above baseline"}
_DETAILS: dict[str, dict[str, Any]] = {
    "baseline": {"linewidth": 0.9, "linestyle": "--"},
    "threshold": {"linewidth": 0.9, "linestyle": ":"},
    "peak": {"linestyle": "", "marker": "v", "markersize": 4, "markeredgewidth": 0},
    "noise peak": {
        "linestyle": "",
        "marker": "o",
        "markersize": 2.6,
        "markerfacecolor": "white",
        "markeredgewidth": 0.5,
    },
}
_MOST_NAMED = 10


def spectrum_plot(
    spectra: pd.DataFrame,
    curves: Sequence[Curve],
    reference: Curve | None,
    limits: tuple[float | None, float | None],
    signal: str,
    details: bool,
) -> Picture:
    """`spectra` has a row for each curve, with the `label` that colours it."""
    if not any(curve.n_points or len(curve.peak_mz) for curve in curves):
        raise PeakbaseError("These spectra have no point in that range of m/z. Choose another.")
    labels = as_labels(spectra["label"])
    colours = colours_of(labels)
    with drawing(4.8) as figure:
        axes = figure.subplots()
        for curve, name in zip(curves, labels, strict=True):
            colour, alpha = colours[name], 1 if len(curves) == 1 else 0.75
            axes.plot(curve.mz, curve.intensity, color=colour, linewidth=0.7, alpha=alpha)
            if not len(curve.mz):
                axes.vlines(curve.peak_mz, 0, curve.peak_top, colour, linewidth=0.8, alpha=alpha)
            elif details:
                _draw_details(axes, curve, INK if len(curves) == 1 else colour)
        if reference:
            axes.plot(reference.mz, reference.intensity, color=INK, linewidth=0.8)
        axes.margins(x=0 if all(len(curve.mz) for curve in curves) else 0.02, y=0.07)
        axes.set_xlim(*limits)
        axes.set(xlabel="m/z", ylabel=_AXIS[signal])
        _name_highest(axes, curves)
        legend(
            figure, colours | ({"reference mean": INK} if reference else {}), spectra.attrs["by"]
        )
        if details and any(len(curve.mz) for curve in curves):
            keys = [Line2D([], [], color=MUTED, **style) for style in _DETAILS.values()]
            figure.legend(keys, list(_DETAILS), loc="outside right lower")
    return Picture(figure, spectra, f"{counted(len(curves), 'spectrum')}, on calibrated m/z.")


def _draw_details(axes: Axes, curve: Curve, colour: str) -> None:
    parts = (
        (curve.level_mz, curve.baseline),
        (curve.level_mz, curve.threshold),
        (curve.peak_mz, curve.peak_top),
        (curve.noise_peak_mz, curve.noise_peak_top),
    )
    for points, style in zip(parts, _DETAILS.values(), strict=True):
        axes.plot(*points, color=colour, **style)


def _name_highest(axes: Axes, curves: Sequence[Curve]) -> None:
    mz = np.concatenate([curve.peak_mz for curve in curves])
    top = np.concatenate([curve.peak_top for curve in curves])
    low, high = axes.get_xlim()
    decimals = 1 if high - low > 500 else 2 if high - low > 20 else 4
    for _ in range(_MOST_NAMED):
        if not len(mz):
            break
        at = top.argmax()
        axes.annotate(
            f"{mz[at]:.{decimals}f}",
            (mz[at], top[at]),
            (0, 5),
            textcoords="offset points",
            ha="center",
            fontsize=7.5,
        )
        clear = np.abs(mz - mz[at]) > 0.07 * (high - low)
        mz, top = mz[clear], top[clear]
