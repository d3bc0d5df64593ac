"""The heat map of Titulaer et al. 2008, Figure 3: UPGMA in both directions."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.figure import Figure

from peakbase.analysis.viewing.ordination import Profiles, filled, leaf_order, standardised, upgma
from peakbase.figures.colours import as_labels, colours_of, legend
from peakbase.figures.dendrogram import draw_tree
from peakbase.figures.picture import FAINT, Mark, Picture, drawing, label
from peakbase.values.arrays import Floats, Ints
from peakbase.values.notes import counted
from peakbase.values.spread import spread_over

_MOST_ROW_NAMES, _MOST_MASSES = 120, 60
_INCHES_A_ROW = 0.115
_SCALE_END = 3


def heat_map(profiles: Profiles) -> Picture:
    values = filled(profiles.values)
    # Peaks cluster by their pattern, as shown; on the intensities they would cluster by height.
    shown = values if profiles.is_presence else standardised(values)
    row_tree, column_tree = upgma(values), upgma(shown.T)
    rows, columns = leaf_order(row_tree), leaf_order(column_tree)
    cells = np.where(np.isnan(profiles.values), np.nan, shown)[rows][:, columns]
    groups = np.array(as_labels(profiles.rows[profiles.by]), object)[rows]
    names, mz = np.array(profiles.names, object)[rows], profiles.mz[columns]
    colours = colours_of(groups)
    body = max(_INCHES_A_ROW * len(rows), 2.6) if len(rows) <= _MOST_ROW_NAMES else 7.0

    with drawing(body + 1.9) as figure:
        figure.set_layout_engine("constrained", w_pad=0.015, h_pad=0.015, wspace=0, hspace=0)
        grid = figure.add_gridspec(2, 3, width_ratios=(8, 1.2, 60), height_ratios=(1.0, body))
        above, left, strip, main = (
            figure.add_subplot(grid[place]) for place in ((0, 2), (1, 0), (1, 1), (1, 2))
        )
        corner = figure.add_subplot(grid[0, :2])
        draw_tree(above, column_tree)
        draw_tree(left, row_tree, sideways=True)
        swatches = [[to_rgb(colours[group])] for group in groups]
        strip.imshow(swatches, aspect="auto", interpolation="nearest")
        for axes in (corner, above, left, strip):
            axes.set_axis_off()
        _draw_cells(figure, main, corner, cells, profiles.is_presence)
        _name_cells(main, list(names), mz)
        legend(figure, colours, profiles.by)

    targets, (n_rows, n_columns) = profiles.targets, cells.shape
    marks = [
        Mark(main, (n_columns - 1) / 2, at, f"{name}, {group}", targets[row], (n_columns, 1))
        for at, (row, name, group) in enumerate(zip(rows, names, groups, strict=True))
    ]
    top = above.get_ylim()[1]
    marks += [
        Mark(above, at, top / 2, f"m/z {mass:.4f}", {"mz": mass}, (1, top))
        for at, mass in enumerate(mz.tolist())
    ]
    caption = (
        f"{counted(n_rows, profiles.unit)} by {counted(n_columns, 'common peak')}, clustered both "
        f"ways by UPGMA on Euclidean distances. Values: {profiles.meaning}."
    )
    return Picture(figure, _leaves(profiles, rows, mz), caption, marks)


def _draw_cells(figure: Figure, axes: Axes, corner: Axes, cells: Floats, is_presence: bool) -> None:
    scale = ListedColormap(["#f3f5f7", "#3f78a8"]) if is_presence else colormaps["RdBu_r"]
    low, high = (0, 1) if is_presence else (-_SCALE_END, _SCALE_END)
    # Cells smaller than a pixel are blended, so that none is dropped.
    blending = "nearest" if max(cells.shape) < 800 else "auto"
    image = axes.imshow(
        cells,
        scale.with_extremes(bad=FAINT),
        vmin=low,
        vmax=high,
        aspect="auto",
        interpolation=blending,
        interpolation_stage="data" if blending == "nearest" else "rgba",
    )
    bar = figure.colorbar(image, corner.inset_axes((0.12, 0.5, 0.76, 0.12)), location="bottom")
    if is_presence:
        bar.set_ticks([0.25, 0.75], labels=["absent", "present"])
    else:
        bar.set_ticks([low, 0, high])
        bar.ax.set_title("SD from mean", fontsize=7, loc="center")
    bar.ax.tick_params(length=0, labelsize=6.5)
    bar.ax.set_in_layout(False)


def _name_cells(axes: Axes, names: list[str], mz: Floats) -> None:
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0, labelsize=6.5)
    axes.yaxis.tick_right()
    named = range(len(names) if len(names) <= _MOST_ROW_NAMES else 0)
    axes.set_yticks(named, [label(names[at]) for at in named])
    some = spread_over(range(len(mz)), _MOST_MASSES)
    axes.set_xticks(some, [f"{mz[at]:.2f}" for at in some], rotation=90)
    axes.set_xlabel("m/z" if len(some) == len(mz) else f"m/z ({len(some)} of {len(mz):,} named)")


def _leaves(profiles: Profiles, rows: Ints, mz: Floats) -> pd.DataFrame:
    """The rows from the top, then the columns from the left."""
    naming = [name for name in ("study", "sample", "spectrum") if name in profiles.rows]
    ordered = profiles.rows.iloc[rows]
    down = pd.DataFrame({"axis": "row", "position": np.arange(len(rows)) + 1}).assign(
        **{name: ordered[name].to_numpy() for name in naming}, label=ordered[profiles.by].to_numpy()
    )
    across = pd.DataFrame({"axis": "column", "position": np.arange(len(mz)) + 1, "mz": mz})
    table = pd.concat([down, across], ignore_index=True)
    table.attrs = {"by": profiles.by}
    return table
