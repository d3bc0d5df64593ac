"""Notices when one group's spectra are brighter throughout, or spectra drift along a run."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from peakbase.analysis.comparisons.balance import Balance
from peakbase.analysis.matrices.cells import Cells
from peakbase.analysis.matrices.normalisation import steady_columns
from peakbase.analysis.statistics.score_test import shuffles
from peakbase.analysis.statistics.summaries import moments
from peakbase.analysis.statistics.trend import scaled_ranks
from peakbase.values.arrays import Floats

# Among fewer peaks, markers cannot be told from a shift of the whole.
_FEWEST_PEAKS = 8
# Many markers move the typical peak a little by themselves. This is 7%.
_LEAST_LOG2 = 0.1
_DRAWS = 2000


class Shift(NamedTuple):
    """How far the typical peak differs between groups, in words, and the p-value of that."""

    p: float
    words: str


def shift_of(cells: Cells, balance: Balance, by: str) -> Shift | None:
    logs, levels = _logs_and_levels(cells)
    if logs.shape[1] < _FEWEST_PEAKS:
        return None
    slopes = np.median(_slopes(np.where(np.isnan(logs), levels, logs), balance), axis=1)
    of_groups = np.append(0, slopes)
    found = balance.dependence(levels) if np.ptp(of_groups) >= _LEAST_LOG2 else None
    if not found:
        return None
    if balance.numbers is None:
        names = sorted(set(balance.groups))
        sides = f"in {names[of_groups.argmax()]} as in {names[of_groups.argmin()]}"
    else:
        sides = f"at one end of {by} as at the other"
    return Shift(found.p, f"The typical peak is {2 ** np.ptp(of_groups):.3g} times as high {sides}")


def detection_p(cells: Cells, balance: Balance) -> float:
    """Whether the groups differ in how many peaks were detected."""
    found = balance.dependence(scaled_ranks(cells.present.sum(axis=1, keepdims=True).astype(float)))
    return found.p if found else 1.0


def drift_p(cells: Cells, balance: Balance, order: Floats, studies: Sequence[str]) -> float:
    """Whether the peaks, all taken together, follow an order within group, stratum and study."""
    labels = balance.groups if balance.numbers is None else [""] * len(order)
    group = np.unique(
        list(map(str, zip(labels, balance.stratum, studies, strict=True))), return_inverse=True
    )[1]
    within = Balance(labels, None, group, balance.covariates)
    if balance.numbers is not None:
        within = replace(within, covariates=np.c_[balance.covariates, balance.compared])
    logs, levels = _logs_and_levels(cells)
    # Loading is one column here. Left in every peak, its scatter would hide their drift.
    ranks = scaled_ranks(np.hstack([logs - levels, levels]))
    peaks, along = (
        within.left_of(np.nan_to_num(ranks, nan=0.5)),
        within.left_of(order[:, None])[:, 0],
    )
    seen = ((along @ peaks) ** 2).sum()
    drawn = [((along[orders] @ peaks) ** 2).sum(axis=1) for orders in shuffles(group, _DRAWS)]
    return float((np.concatenate(drawn) >= seen * (1 - 1e-9)).mean())


def _logs_and_levels(cells: Cells) -> tuple[Floats, Floats]:
    """The steady peaks' log2 intensities about their means, and each sample's median of those."""
    intensity = cells.intensity[:, steady_columns(cells.intensity)]
    logs = np.log2(np.where(intensity > 0, intensity, np.nan))
    logs -= moments(logs).mean
    logs[np.isnan(logs).all(axis=1)] = 0
    return logs, np.nanmedian(logs, axis=1, keepdims=True) if logs.size else np.zeros(
        (len(logs), 1)
    )


def _slopes(values: Floats, balance: Balance) -> Floats:
    return np.asarray(np.linalg.lstsq(balance.left_of(balance.compared), values, 1e-9)[0])
