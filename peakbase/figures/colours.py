"""A colour for each value of a label, and its legend."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D

from peakbase.figures.picture import label
from peakbase.values.ordering import natural
from peakbase.values.spread import spread_over

UNLABELLED = "(none)"
# The first seven stay apart for the colour-blind (Okabe and Ito 2008).
DISTINCT = (
    *("#d55e00", "#0072b2", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#3a3a3a"),
    *("#7b52ab", "#8c6d31", "#9aab1e"),
)
_GREY = "#98a2ad"
_LONGEST_LEGEND = 16


def as_labels(values: Iterable[Any]) -> list[str]:
    return [UNLABELLED if pd.isna(value) else str(value) for value in values]


def colours_of(labels: Iterable[str]) -> dict[str, str]:
    """In natural order. Too many to tell apart run along a scale, as ages or days should."""
    present = set(labels)
    names = sorted(present - {UNLABELLED}, key=natural)
    scale = [to_hex(rgba) for rgba in colormaps["viridis"](np.linspace(0, 0.92, len(names)))]
    # Alone, the first colour would look like an alarm.
    few = DISTINCT if len(names) > 1 else DISTINCT[1:]
    colours = dict(zip(names, few if len(names) <= len(few) else scale, strict=False))
    return colours | ({UNLABELLED: _GREY} if UNLABELLED in present else {})


def legend(owner: Any, colours: Mapping[str, str], title: str = "", **options: Any) -> None:
    """On a figure or an axes. A long one shows some steps of the scale."""
    names = spread_over(list(colours), _LONGEST_LEGEND)
    if len(names) < len(colours):
        title += f" ({len(names)} of {len(colours)})"
    keys = [Line2D([], [], color=colours[name], marker="s", linestyle="") for name in names]
    options = {"loc": "outside right upper", "handletextpad": 0.2, "alignment": "left"} | options
    owner.legend(keys, [label(name) for name in names], title=label(title), **options)


def coloured(spectra: pd.DataFrame) -> pd.DataFrame:
    """With a `colour` for each `label`."""
    labels = as_labels(spectra["label"])
    colours = colours_of(labels)
    return spectra.assign(label=labels, colour=[colours[label] for label in labels])
