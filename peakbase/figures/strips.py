"""Each sample's value as a point above its group."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from peakbase.figures.picture import FAINT, INK, Mark, label
from peakbase.values.arrays import Floats

_WIDTH = 0.5
_MOST_UPRIGHT_NAMES = 4
_MOST_MARKS = 2000


def draw_strips(
    axes: Axes, samples: pd.DataFrame, values: Floats, colours: Mapping[str, str]
) -> list[Mark]:
    """`samples` has study, sample and group, and perhaps pair and present. A bar is the median."""
    place = samples["group"].map({name: at for at, name in enumerate(colours)}).to_numpy(float)
    x = place + np.random.default_rng(0).uniform(-_WIDTH / 2, _WIDTH / 2, len(place))
    for at in np.unique(place):
        middle = np.median(values[place == at])
        axes.plot([at - 0.35, at + 0.35], [middle] * 2, color=INK, linewidth=1.2, zorder=3)
    if "pair" in samples:
        for rows in samples.groupby("pair").indices.values():
            along = np.asarray(rows)[np.argsort(x[rows])]
            axes.plot(x[along], values[along], color=FAINT, linewidth=0.6, zorder=1)
    counts, upright = samples["group"].value_counts(), len(colours) <= _MOST_UPRIGHT_NAMES
    names = [label(name, 14) + f"\nn = {counts.get(name, 0):,}" * upright for name in colours]
    axes.set_xticks(range(len(names)), names, rotation=0 if upright else 90)
    axes.set_xlim(-0.6, len(names) - 0.4)
    return draw_points(axes, samples, x, values, [colours[name] for name in samples["group"]])


def draw_points(
    axes: Axes, samples: pd.DataFrame, x: Floats, y: Floats, colours: list[str]
) -> list[Mark]:
    """A point is hollow where its sample has no detected peak."""
    solid = samples["present"] if "present" in samples else [True] * len(x)
    faces = [colour if seen else "white" for colour, seen in zip(colours, solid, strict=True)]
    size = 18 if len(x) < 150 else 7
    axes.scatter(x, y, size, faces, edgecolors=colours, linewidths=0.7, alpha=0.85, zorder=2)
    named = zip(x, y, samples["study"], samples["sample"], strict=True)
    return [
        Mark(axes, across, up, f"{sample}: {up:.4g}", {"study": study, "sample": sample})
        for across, up, study, sample in (named if len(x) <= _MOST_MARKS else ())
    ]
