"""Spectra as lanes of grey, like a stained gel."""

from itertools import groupby

import numpy as np
import pandas as pd

from peakbase.analysis.viewing.lanes import Gel
from peakbase.figures.colours import colours_of, legend
from peakbase.figures.picture import Picture, drawing, label
from peakbase.values.notes import counted

_MOST_NAMED = 60


def gel_plot(spectra: pd.DataFrame, gel: Gel) -> Picture:
    colours, count = colours_of(spectra["label"]), len(spectra)
    with drawing(float(np.clip(1 + 0.13 * count, 2.5, 8))) as figure:
        axes, strip = figure.subplots(1, 2, sharey=True, width_ratios=(80, 1))
        box = (gel.low, gel.high, count, 0)
        axes.imshow(
            gel.shades,
            "gray_r",
            vmin=0,
            vmax=255,
            aspect="auto",
            extent=box,
            interpolation_stage="data",
        )
        start = 0
        for name, members in groupby(spectra["label"]):
            size = len(list(members))
            strip.axhspan(start, start + size, color=colours[name], linewidth=0)
            if start and len(colours) <= _MOST_NAMED:
                axes.axhline(start, color=colours[name], linewidth=0.6)
            start += size
        strip.set_axis_off()
        named = spectra["spectrum"].tolist() if count <= _MOST_NAMED else []
        axes.set_yticks(np.arange(len(named)) + 0.5, [label(name) for name in named], size=6.5)
        axes.tick_params(axis="y", length=0)
        axes.set(xlabel="m/z", ylabel="" if len(named) else "Spectra")
        legend(figure, colours, spectra.attrs["by"])
    caption = (
        f"{counted(count, 'spectrum')}, a lane each, on calibrated m/z before alignment. Grey is "
        "the square root of TIC-normalised intensity above the baseline."
    )
    return Picture(figure, spectra, caption)
