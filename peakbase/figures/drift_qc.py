"""Pooled QC spectra over a run (Cairns et al. 2008, Figure 1), and the control chart."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from peakbase.analysis.viewing.ordination import leaf_order
from peakbase.figures.colours import DISTINCT, as_labels, colours_of, legend
from peakbase.figures.components import draw_scores
from peakbase.figures.dendrogram import draw_tree
from peakbase.figures.picture import ALARM, FAINT, INK, MUTED, Mark, Picture, drawing, label, panels

_ROLES = {"reference": "#98a2ad", "pool": DISTINCT[1], "flagged": ALARM}
_MOST_SINGLED_OUT, _MOST_LEAVES_NAMED = 20, 100
_MEASURES = {
    "distance": "Mahalanobis distance",
    "residual": "Residual",
    "shape": "Change of shape",
    "intensity_ratio": "Intensity over the reference's",
    "noise_ratio": "Noise over the reference's",
    "shift_ppm": "Mass shift (ppm)",
    "new_peak_ratio": "Strongest new peak, ratio",
    "net_tic": "TIC above the baseline",
    "n_peaks": "Peaks",
    "noise": "Noise",
    "peak_width_ppm": "Peak width (ppm)",
    "mass_error_ppm": "Mass error (ppm)",
}


def drift_scores(study: str, scores: pd.DataFrame, components: pd.DataFrame, by: str) -> Picture:
    """`by` is plate, spot or run_order."""
    kinds = _kinds(scores["in_reference"], scores["flagged"])
    labels = kinds if by == "run_order" else as_labels(scores[by])
    colours = _ROLES if by == "run_order" else colours_of(labels)
    percent = dict(enumerate(components["percent"], 1))
    later, marks = scores[~scores["in_reference"]], []
    # More rings and numbers than this would hide the points.
    ringed = later[later["flagged"]]
    ringed = ringed if len(ringed) <= _MOST_SINGLED_OUT else ringed[:0]
    numbered = later if len(later) <= _MOST_SINGLED_OUT else ringed
    with panels(3, 3, 3.1) as (figure, grid):
        for axes, pair in zip(grid, ((1, 2), (1, 3), (2, 3)), strict=True):
            x, y = (scores[f"pc{n}"].fillna(0) for n in pair)
            draw_scores(axes, x, y, [colours[name] for name in labels])
            axes.scatter(
                x[ringed.index],
                y[ringed.index],
                110,
                "none",
                edgecolors=ALARM,
                linewidths=0.8,
            )
            names = [f"PC{n} ({percent.get(n, 0):.0f}%)" for n in pair]
            axes.set(xlabel=names[0], ylabel=names[1])
            axes.margins(0.08)
            axes.locator_params(nbins=4)
            named = (x[numbered.index], y[numbered.index], numbered["run_order"])
            for at, up, order in zip(*named, strict=True) if by == "run_order" else ():
                axes.annotate(str(order), (at, up), (4, 4), textcoords="offset points", fontsize=7)
            marks += _marks(axes, scores.assign(study=study), x, y)
        legend(figure, colours, "" if by == "run_order" else by)
    caption = f"QC spectra on the reference set's principal components, by {by.replace('_', ' ')}."
    return Picture(figure, scores, caption + " Rings are flagged." * bool(len(ringed)), marks)


def drift_tree(study: str, scores: pd.DataFrame, linkage: pd.DataFrame) -> Picture:
    tree = linkage[["left", "right", "height", "size"]].to_numpy(float)
    leaves = scores.iloc[leaf_order(tree)]
    plates = as_labels(leaves["plate"])
    colours, x = colours_of(plates), np.arange(len(leaves))
    named = leaves if len(leaves) <= _MOST_LEAVES_NAMED else leaves[:0]
    with drawing(3.6) as figure:
        axes = figure.subplots()
        draw_tree(axes, tree)
        axes.scatter(x, 0 * x, 24, [colours[plate] for plate in plates], clip_on=False, zorder=3)
        axes.set_xticks(
            x[: len(named)], [label(n, 24) for n in named["spectrum"]], rotation=90, fontsize=6.5
        )
        for text, flagged in zip(axes.get_xticklabels(), named["flagged"], strict=True):
            text.set_color(ALARM if flagged else INK)
        axes.tick_params("x", length=0, pad=6)
        axes.spines["bottom"].set_visible(False)
        axes.set_ylabel("Height")
        legend(figure, colours, "plate")
    marks = _marks(axes, leaves.assign(study=study), x, 0 * x)
    caption = (
        "QC spectra clustered by Ward's method. Branches that follow plates show a batch effect."
    )
    return Picture(figure, leaves, caption, marks)


def drift_limits(
    study: str, table: pd.DataFrame, reference: pd.DataFrame, limits: pd.DataFrame
) -> Picture:
    both = pd.concat([reference.assign(role="reference"), table.assign(role="pool")])
    long = both.assign(study=study).melt(
        ["study", "spectrum", "role", "run_order"], list(limits["measure"]), "measure"
    )
    long = long.merge(limits, on="measure").astype({"value": float})
    beyond = (long["value"] < long["low"]) | (long["value"] > long["high"])
    return _chart(
        long.assign(flagged=beyond & (long["role"] == "pool")),
        "Each measure in run order, with its limits (dashed). Each reference spectrum is measured "
        "against the others.",
    )


def control_chart(chart: pd.DataFrame) -> Picture:
    return _chart(chart, "Reference and pool spectra in run order, with their limits (dashed).")


def _chart(long: pd.DataFrame, caption: str) -> Picture:
    measures = list(long[np.isfinite(long["value"])].groupby("measure", sort=False))
    marks = []
    with panels(len(measures), 3, 2.2) as (figure, grid):
        for axes, (measure, rows) in zip(grid, measures, strict=True):
            rows = rows.sort_values("run_order")
            x, y = rows["run_order"], rows["value"]
            for line, style, colour in (
                ("low", "--", MUTED),
                ("high", "--", MUTED),
                ("centre", "-", FAINT),
            ):
                if line in rows:
                    axes.plot(
                        x, rows[line], style, color=colour, linewidth=0.7, drawstyle="steps-mid"
                    )
            kinds = _kinds(rows["role"] == "reference", rows["flagged"])
            axes.scatter(x, y, 16, [_ROLES[kind] for kind in kinds], linewidths=0, zorder=3)
            axes.set_title(_MEASURES.get(str(measure), str(measure)))
            axes.locator_params("x", nbins=6, integer=True)
            axes.ticklabel_format(axis="y", style="plain")
            marks += _marks(axes, rows, x, y)
        figure.supxlabel("Run order", fontsize=9)
        legend(figure, _ROLES)
    return Picture(figure, long, caption, marks)


def _kinds(in_reference: "pd.Series[bool]", flagged: "pd.Series[bool]") -> list[str]:
    return list(np.where(flagged, "flagged", np.where(in_reference, "reference", "pool")))


def _marks(axes: Axes, rows: pd.DataFrame, x: Iterable[float], y: Iterable[float]) -> list[Mark]:
    marks = []
    for at, up, row in zip(x, y, rows.to_dict("records"), strict=True):
        place = [f"{key} {row[key]}" for key in ("plate", "spot") if pd.notna(row.get(key))]
        title = ", ".join([row["spectrum"], *place, f"number {row['run_order']} in the run"])
        target = {"study": row["study"], "spectrum": row["spectrum"], "reference": True}
        marks.append(Mark(axes, at, up, title, target))
    return marks
