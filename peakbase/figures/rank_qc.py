"""Each spectrum's verdict, and the study's own spectra along the run."""

import numpy as np
import pandas as pd

from peakbase.figures.colours import DISTINCT, as_labels, colours_of, legend
from peakbase.figures.picture import ALARM, FAINT, INK, Mark, Picture, panels
from peakbase.values.spread import spread_over

_VERDICTS = {"pass": FAINT, "look": DISTINCT[4], "fail": ALARM}
_AGAINST_SCORE = {
    "summed_snr": "Summed S/N",
    "n_peaks": "Peaks",
    "similarity": "Similarity to its replicates",
    "study_similarity": "Similarity to the nearest other sample",
}
_ALONG_THE_RUN = {
    "intensity_ratio": "Intensity over the usual",
    "noise_ratio": "Noise over the usual",
    "shift_ppm": "Mass shift (ppm)",
    "pc1": "Proportions, first component",
    "pc2": "Proportions, second component",
    "pc3": "Proportions, third component",
}
_ON_LOGARITHMS = ("summed_snr", "intensity_ratio", "noise_ratio")
# Each link adds to the page, so a large study has them on some of its spectra only.
_MOST_LINKED = 300


def scores(study: str, table: pd.DataFrame) -> Picture:
    """`table` is that of `qc_rank`."""
    table = table.sort_values("score", ascending=False, kind="stable")
    measures = [name for name in _AGAINST_SCORE if name in table and table[name].notna().any()]
    colours, marks = table["verdict"].map(_VERDICTS), []
    with panels(len(measures), 4, 2.6) as (figure, grid):
        for axes, name in zip(grid, measures, strict=True):
            shown = table[table[name] > 0] if name in _ON_LOGARITHMS else table[table[name].notna()]
            axes.scatter(
                shown[name], shown["score"], 16, colours[shown.index].tolist(), linewidths=0
            )
            axes.axhline(0.5, color=ALARM, linewidth=0.7, linestyle="--")
            axes.set(xlabel=_AGAINST_SCORE[name], ylim=(-0.04, 1.04))
            if name in _ON_LOGARITHMS:
                axes.set_xscale("log")
                axes.xaxis.set_major_formatter("{x:g}")
                axes.xaxis.set_minor_formatter("")
            for row in shown.tail(_MOST_LINKED).to_dict("records"):
                target = {"study": study, "sample": row["sample"]}
                title = f"{row['spectrum']}: {row['verdict']}"
                marks.append(Mark(axes, row[name], row["score"], title, target))
        grid[0].set_ylabel("Score")
        legend(figure, _VERDICTS)
    caption = "Each spectrum's score against what it was judged by. Those under the line fail."
    return Picture(figure, table, caption, marks)


def along_the_run(study: str, table: pd.DataFrame, components: pd.DataFrame) -> Picture:
    """From the table and the `scores` of `qc_drift`, in a study without a pool."""
    table = table.join(components[["pc1", "pc2", "pc3"]])
    measures = [name for name in _ALONG_THE_RUN if table[name].notna().any()]
    plates = as_labels(table["plate"])
    colours, marks = colours_of(plates), []
    linked = spread_over(table.to_dict("records"), _MOST_LINKED)
    with panels(len(measures), 3, 2.2) as (figure, grid):
        for axes, name in zip(grid, measures, strict=True):
            x, y = table["run_order"], table[name]
            axes.scatter(x, y, 12, [colours[plate] for plate in plates], linewidths=0, alpha=0.7)
            smooth = y.rolling(max(len(y) // 8, 5), center=True, min_periods=1).median()
            axes.plot(x, smooth, color=INK, linewidth=1)
            axes.set_title(_ALONG_THE_RUN[name])
            for row in linked:
                if np.isfinite(row[name]):
                    target = {"study": study, "spectrum": row["spectrum"]}
                    marks.append(Mark(axes, row["run_order"], row[name], row["spectrum"], target))
        figure.supxlabel("Place in the run", fontsize=9)
        if table["plate"].notna().any():
            legend(figure, colours, "plate")
    return Picture(figure, table, "The study's spectra in order, with their running median.", marks)
