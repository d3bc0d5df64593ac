"""The figures of Nicolardi et al. 2010: sorted QC values, and isotopes observed and expected."""

import numpy as np
import pandas as pd
from matplotlib.ticker import NullFormatter

from peakbase.figures.colours import DISTINCT, as_labels, legend
from peakbase.figures.picture import ALARM, FAINT, MUTED, Mark, Picture, label, panels
from peakbase.values.ordering import natural

_BLUE = DISTINCT[1]


def sorted_values(study: str, table: pd.DataFrame) -> Picture:
    """A panel a plate, since values compare only within one."""
    plates = dict(list(table.groupby(pd.Series(as_labels(table["plate"]), table.index))))
    n_plates = len(plates)
    worst = sorted(plates, key=lambda name: (plates[name]["passed"].mean(), natural(name)))[:24]
    values = table["qc_value"][table["qc_value"] > 0]
    known = pd.concat([values, table["cutoff"].dropna()])
    low, high = (known.min() / 1.5, known.max() * 2) if len(known) else (0.1, 1)
    marks = []
    with panels(len(worst), 6, 2.3) as (figure, grid):
        for axes, name in zip(grid, sorted(worst, key=natural), strict=True):
            rows = plates[name].sort_values("qc_value")
            x, y = np.arange(len(rows)) + 1, rows["qc_value"].clip(lower=low).fillna(high)
            colours, empty = (
                np.where(rows["passed"], _BLUE, ALARM),
                rows["qc_value"].isna().to_numpy(),
            )
            axes.scatter(x[~empty], y[~empty], 12, colours[~empty], linewidths=0)
            axes.scatter(x[empty], y[empty], 22, ALARM, marker="x", linewidths=1.2)
            if rows["cutoff"].notna().any():
                axes.axhline(rows["cutoff"].max(), color=MUTED, linewidth=0.7, linestyle="--")
            axes.set(yscale="log", ylim=(low / 1.2, high * 1.4), title=label(name, 20))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter(NullFormatter())
            axes.tick_params(which="minor", length=0)
            axes.locator_params("x", nbins=4, integer=True)
            marks += [
                Mark(
                    axes,
                    at,
                    up,
                    f"{spectrum}: {'no signal' if none else f'{up:.3g}'}",
                    {"study": study, "spectrum": spectrum},
                )
                for at, up, spectrum, none in zip(
                    x.tolist(), y, rows["spectrum"], empty, strict=True
                )
            ]
        figure.supxlabel("Spectra of each plate, best first", fontsize=9)
        figure.supylabel("QC value", fontsize=9)
        legend(figure, {"passed": _BLUE, "failed": ALARM})
    caption = (
        "QC values by plate; low is good. The dashed line is the cut-off, and × has no signal. "
        "One that fails below the line has another fault."
    )
    if len(worst) < n_plates:
        caption += f" These are the {len(worst)} of {n_plates} plates with the most failures."
    return Picture(figure, table, caption, marks)


def isotope_patterns(patterns: pd.DataFrame) -> Picture:
    peptides = list(patterns.groupby("mz"))
    with panels(len(peptides), 6, 2.3) as (figure, grid):
        for axes, (mz, rows) in zip(grid, peptides, strict=True):
            mean = rows.groupby("isotope")[["expected", "observed", "observed_sd"]].mean()
            axes.bar(mean.index - 0.19, mean["expected"], 0.36, color=FAINT)
            axes.bar(
                mean.index + 0.19,
                mean["observed"],
                0.36,
                color=_BLUE,
                yerr=mean["observed_sd"].fillna(0),
            )
            axes.set_xticks(range(3), ["M", "M+1", "M+2"])
            top = np.nanmax(patterns[["expected", "observed"]].to_numpy())
            axes.set(title=f"m/z {mz:.2f}", ylim=(0, 1.12 * top))
        figure.supylabel("Share of the three", fontsize=9)
        legend(figure, {"expected": FAINT, "observed": _BLUE})
    caption = (
        "Isotope patterns of the passing spectra against polyaveragine. Bars and standard "
        "deviations are averaged over the plates."
    )
    return Picture(figure, patterns, caption)
