"""Replicates against their null distributions, and variance components (Cairns et al. 2008,
Figures 2, 3 and 6)."""

import numpy as np
import pandas as pd

from peakbase.figures.colours import DISTINCT, legend
from peakbase.figures.picture import ALARM, FAINT, INK, Mark, Picture, drawing, panels
from peakbase.values.spread import spread_over

_MEASURES = {
    "tic_cv": "TIC, CV %",
    "normalized_tic_cv": "Scaled TIC, CV %",
    "peak_intensity_cv": "Peak intensity, CV %",
    "peak_count_cv": "Peak count, CV %",
    "percent_different": "Peaks that differ, %",
}
_BINS, _MOST_SEGMENTS, _MOST_MASSES = 20, 8, 40


def null_distributions(
    table: pd.DataFrame, null: pd.DataFrame, limits: pd.DataFrame, own: bool = False
) -> Picture:
    """With `own`, the null is the study's sound pairs and not those of a pool."""
    segments = limits.head(_MOST_SEGMENTS).to_dict("records")
    # Far enough to show the limit in its setting; what lies beyond gathers in the last bar.
    ends = {name: max(2.5 * np.nan_to_num(limits[name].max()), 1) for name in _MEASURES}
    with panels(len(segments) * len(_MEASURES), len(_MEASURES), 1.35) as (figure, grid):
        for number, axes in enumerate(grid):
            row, column = divmod(number, len(_MEASURES))
            segment, (name, title) = segments[row], list(_MEASURES.items())[column]
            edges = np.linspace(0, ends[name], _BINS + 1)
            for rows, colour, filled in ((null, FAINT, True), (table, DISTINCT[1], False)):
                values = rows[name][rows["segment"] == segment["segment"]].dropna()
                counts = np.histogram(values.clip(upper=ends[name]), edges)[0]
                axes.stairs(counts / max(len(values), 1), edges, color=colour, fill=filled)
            if np.isfinite(segment[name]):
                axes.axvline(segment[name], color=ALARM, linewidth=0.9, linestyle=":")
            axes.set(yticks=[], title=title if row == 0 else "")
            axes.locator_params("x", nbins=3)
            axes.spines["left"].set_visible(False)
            if column == 0:
                axes.set_ylabel(f"{segment['low_mz']:.0f}–{segment['high_mz']:.0f}", fontsize=8)
        legend(figure, _key(own))
    caption = (
        f"How replicates differ, against all {'sound' if own else 'QC'} pairs, in each segment "
        "of m/z. The last bar holds everything beyond it."
    )
    if len(segments) < len(limits):
        caption += f" These are the first {len(segments)} of {len(limits)} segments."
    return Picture(figure, limits, caption)


def peak_nulls(differences: pd.DataFrame, limits: pd.DataFrame, own: bool = False) -> Picture:
    """From the details `peak_differences` and `peak_limits` of `qc_replicates`."""
    limit_of = dict(zip(limits["mz"], limits["limit"], strict=True))
    peaks = list(differences.groupby("mz"))
    with panels(len(peaks), 4, 1.35) as (figure, grid):
        for axes, (mz, rows) in zip(grid, peaks, strict=True):
            edges = np.append(rows["low"], rows["high"].iloc[-1])
            axes.stairs(rows["null"], edges, color=FAINT, fill=True)
            axes.stairs(rows["replicates"], edges, color=DISTINCT[1])
            axes.axvline(limit_of[mz], color=ALARM, linewidth=0.9, linestyle=":")
            axes.set(yticks=[], title=f"m/z {mz:.1f}")
            axes.locator_params("x", nbins=4)
            axes.spines["left"].set_visible(False)
        figure.supxlabel("Absolute difference in intensity", fontsize=9)
        legend(figure, _key(own))
    caption = (
        f"How replicates differ in each of {len(peaks)} tall peaks, against that peak's own null. "
        "A pair beyond the line differs in that peak. The last bar holds everything beyond it."
    )
    return Picture(figure, differences, caption)


def _key(own: bool) -> dict[str, str]:
    return {
        "sound pairs" if own else "QC pairs": FAINT,
        "replicates": DISTINCT[1],
        "95% limit": ALARM,
    }


def variance_bars(table: pd.DataFrame, peaks: pd.DataFrame) -> Picture:
    components = list(table["component"].unique())
    percent = table.pivot(index="mz", columns="component", values="percent")[components].fillna(0)
    mz, x = percent.index.to_numpy(), np.arange(len(percent))
    colours = {name: DISTINCT[n % len(DISTINCT)] for n, name in enumerate(components)}
    colours["residual"] = FAINT
    about = peaks.set_index("mz").reindex(mz)
    with drawing(5.6) as figure:
        bars, means, spreads = figure.subplots(3, sharex=True, height_ratios=(3, 1, 1))
        edges, below = np.arange(len(mz) + 1) - 0.5, np.zeros(len(mz))
        for name in components:
            above = below + percent[name].to_numpy()
            bars.stairs(above, edges, baseline=below, fill=True, color=colours[name], linewidth=0)
            below = above
        if len(mz) <= 200:
            bars.vlines(edges, 0, 100, "white", linewidth=0.5)
        bars.set(xlim=(edges[0], edges[-1]), ylim=(0, 100), ylabel="Share of the variance, %")
        for axes, name, title in ((means, "mean", "Mean"), (spreads, "cv", "CV, %")):
            axes.vlines(x, 0, about[name].fillna(0), INK, linewidth=1 if len(mz) < 400 else 0.4)
            axes.set(ylabel=title, ylim=(0, None))
        some = spread_over(range(len(mz)), _MOST_MASSES)
        spreads.set_xticks(some, [f"{mz[at]:.1f}" for at in some], rotation=90, fontsize=7)
        spreads.set_xlabel("Common peaks, by m/z")
        figure.align_ylabels()
        legend(figure, dict(reversed(colours.items())))
    marks = []
    for at, (mass, shares) in enumerate(zip(mz.tolist(), percent.to_numpy(), strict=True)):
        parts = ", ".join(f"{n} {share:.0f}%" for n, share in zip(components, shares, strict=True))
        marks.append(Mark(bars, at, 50, f"m/z {mass:.4f}: {parts}", {"mz": mass}, (1, 100)))
    caption = "Each common peak's variance by its source, above the peak's mean intensity and CV."
    return Picture(figure, table, caption, marks)
