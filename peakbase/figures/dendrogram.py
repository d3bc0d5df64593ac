"""Draws a tree. SciPy's own drawing is recursive, and fails on the deep trees of large studies."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from peakbase.analysis.viewing.ordination import leaf_order
from peakbase.figures.picture import MUTED
from peakbase.values.arrays import Floats


def draw_tree(axes: Axes, linkage: Floats, sideways: bool = False) -> None:
    """Leaf number i of the order stands at i. Sideways, the root is on the left."""
    n = len(linkage) + 1
    place, height = np.zeros(2 * n - 1), np.concatenate([np.zeros(n), linkage[:, 2]])
    place[leaf_order(linkage)] = np.arange(n)
    forks = np.empty((n - 1, 4, 2))
    for step, (a, b) in enumerate(linkage[:, :2].astype(int)):
        place[n + step] = (place[a] + place[b]) / 2
        forks[step] = np.stack([place[[a, a, b, b]], height[[a, n + step, n + step, b]]], axis=1)
    lines = list(forks[:, :, ::-1] if sideways else forks)
    axes.add_collection(LineCollection(lines, colors=MUTED, linewidths=0.7 if n < 200 else 0.4))
    top = 1.02 * height.max() or 1.0
    if sideways:
        axes.set(xlim=(top, 0), ylim=(n - 0.5, -0.5))
    else:
        axes.set(xlim=(-0.5, n - 0.5), ylim=(0, top))
