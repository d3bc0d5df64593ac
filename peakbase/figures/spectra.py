"""Spectra as lines: overlaid (Titulaer et al. 2008, Figures 1 and 4), stacked, or as means."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from peakbase.analysis.viewing.curves import Curve
from peakbase.figures.colours import as_labels, colours_of, legend
from peakbase.figures.picture import INK, MUTED, Picture, drawing, label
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
_MOST_NAMED, _NAMED_IN_A_STACK, _ROWS_OF_THE_TABLE = 10, 5, 20


def spectrum_plot(
    spectra: pd.DataFrame,
    curves: Sequence[Curve],
    reference: Curve | None,
    limits: tuple[float | None, float | None],
    signal: str,
    details: bool,
    peaks: pd.DataFrame | None = None,
) -> Picture:
    """`spectra` has a row for each curve, with the `label` that colours it. The highest of `peaks`
    are listed beside them."""
    _require_points(curves)
    labels = as_labels(spectra["label"])
    colours = colours_of(labels)
    with drawing(4.8) as figure:
        if peaks is None:
            axes = figure.subplots()
        else:
            axes, beside = figure.subplots(1, 2, width_ratios=(4.2, 1))
            _list_highest(beside, peaks, limits)
        for curve, name in zip(curves, labels, strict=True):
            alone = len(curves) == 1
            _draw(axes, curve, colours[name], 1 if alone else 0.75)
            if details and len(curve.mz):
                _draw_details(axes, curve, INK if alone else colours[name])
        if reference:
            axes.plot(reference.mz, reference.intensity, color=INK, linewidth=0.8)
        _frame(axes, curves, limits)
        axes.set(xlabel="m/z", ylabel=_AXIS[signal])
        _name_highest(axes, curves)
        legend(
            figure, colours | ({"reference mean": INK} if reference else {}), spectra.attrs["by"]
        )
        if details and any(len(curve.mz) for curve in curves):
            keys = [Line2D([], [], color=MUTED, **style) for style in _DETAILS.values()]
            figure.legend(keys, list(_DETAILS), loc="outside right lower")
    return Picture(figure, spectra, f"{counted(len(curves), 'spectrum')}, on calibrated m/z.")


def stack_plot(
    spectra: pd.DataFrame,
    curves: Sequence[Curve],
    limits: tuple[float | None, float | None],
    signal: str,
    details: bool,
) -> Picture:
    _require_points(curves)
    labels = as_labels(spectra["label"])
    colours = colours_of(labels)
    with drawing(min(1 + 0.85 * len(curves), 60)) as figure:
        column = figure.subplots(len(curves), sharex=True, squeeze=False)[:, 0]
        for axes, curve, name, spectrum in zip(
            column, curves, labels, spectra["spectrum"], strict=True
        ):
            _draw(axes, curve, colours[name], 1)
            if details and len(curve.mz):
                _draw_details(axes, curve, INK)
            axes.text(
                1,
                1,
                label(spectrum, 60),
                ha="right",
                va="top",
                transform=axes.transAxes,
                size=7.5,
                color=MUTED,
            )
            axes.locator_params(axis="y", nbins=2)
        _frame(column[0], curves, limits)
        for axes, curve in zip(column, curves, strict=True):
            axes.margins(y=0.25)
            axes.set_ylim(bottom=curve.intensity.min(initial=0))
            _name_highest(axes, [curve], _NAMED_IN_A_STACK)
        column[-1].set_xlabel("m/z")
        figure.supylabel(_AXIS[signal], size=9)
        if spectra.attrs["by"] != "spectrum":
            legend(figure, colours, spectra.attrs["by"])
    caption = f"{counted(len(curves), 'spectrum')}, each on its own scale, on calibrated m/z."
    return Picture(figure, spectra, caption)


def mean_plot(
    spectra: pd.DataFrame, means: Mapping[str, Curve], limits: tuple[float | None, float | None]
) -> Picture:
    curves = list(means.values())
    _require_points(curves)
    colours = colours_of(spectra["label"])
    sizes = spectra.drop_duplicates(["study", "sample", "label"])["label"].value_counts()
    with drawing(4.2) as figure:
        axes = figure.subplots()
        for name, curve in means.items():
            _draw(axes, curve, colours[name], 0.85)
        _frame(axes, curves, limits)
        axes.set(xlabel="m/z", ylabel="Mean intensity above baseline")
        _name_highest(axes, curves)
        if spectra.attrs["by"] == "sample":
            legend(figure, colours, "sample")
        else:
            keys = {f"{name} ({sizes[name]:,})": colours[name] for name in means}
            legend(figure, keys, f"{spectra.attrs['by']} (samples)")
    caption = (
        f"Means of {counted(len(spectra), 'spectrum')}, TIC-normalised, on calibrated m/z before "
        "alignment. Each sample weighs the same."
    )
    return Picture(figure, spectra, caption)


def _require_points(curves: Sequence[Curve]) -> None:
    if not any(curve.n_points or len(curve.peak_mz) for curve in curves):
        raise PeakbaseError("These spectra have no point in that range of m/z. Choose another.")


def _draw(axes: Axes, curve: Curve, colour: str, alpha: float) -> None:
    axes.plot(curve.mz, curve.intensity, color=colour, linewidth=0.7, alpha=alpha)
    if not len(curve.mz):
        axes.vlines(curve.peak_mz, 0, curve.peak_top, colour, linewidth=0.8, alpha=alpha)


def _frame(axes: Axes, curves: Sequence[Curve], limits: tuple[float | None, float | None]) -> None:
    axes.margins(x=0 if all(len(curve.mz) for curve in curves) else 0.02, y=0.07)
    axes.set_xlim(*limits)


def _list_highest(
    axes: Axes, peaks: pd.DataFrame, limits: tuple[float | None, float | None]
) -> None:
    inside = peaks["mz"].between(limits[0] or 0, limits[1] or np.inf) & (peaks["isotope"] == 0)
    shown = peaks[inside].nlargest(_ROWS_OF_THE_TABLE, "intensity").sort_values("mz")
    rows = [
        (
            f"{mz:.4f}",
            f"{height:,.0f}" if height >= 100 else f"{height:.3g}",
            "" if pd.isna(snr) else f"{snr:,.0f}",
        )
        for mz, height, snr in shown[["mz", "intensity", "snr"]].to_numpy()
    ]
    axes.set_axis_off()
    axes.set_title(f"The highest {len(shown)} of {counted(int(inside.sum()), 'peak')}", size=8.5)
    for at, row in enumerate([("m/z", "height", "S/N"), *rows]):
        up = 0.98 - at / (_ROWS_OF_THE_TABLE + 1)
        for across, text in zip((0.38, 0.78, 1), row, strict=True):
            axes.text(across, up, text, ha="right", va="top", size=7.5, color=INK if at else MUTED)


def _draw_details(axes: Axes, curve: Curve, colour: str) -> None:
    parts = (
        (curve.level_mz, curve.baseline),
        (curve.level_mz, curve.threshold),
        (curve.peak_mz, curve.peak_top),
        (curve.noise_peak_mz, curve.noise_peak_top),
    )
    for points, style in zip(parts, _DETAILS.values(), strict=True):
        axes.plot(*points, color=colour, **style)


def _name_highest(axes: Axes, curves: Sequence[Curve], most: int = _MOST_NAMED) -> None:
    """An envelope is named over its first peak, at the height of its tallest."""
    mz = np.concatenate([curve.peak_monoisotopic_mz for curve in curves])
    top = np.concatenate([curve.peak_top for curve in curves])
    low, high = axes.get_xlim()
    decimals = 1 if high - low > 500 else 2 if high - low > 20 else 4
    mz, top = mz[mz >= low], top[mz >= low]
    for _ in range(most):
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
