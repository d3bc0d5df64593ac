"""Ways in which a panel can score well without knowing anything of the disease."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import cdist

from peakbase.analysis.classification.labels import Labels
from peakbase.analysis.classification.performance import permutation_p
from peakbase.analysis.classification.validation import OUTER_FOLDS
from peakbase.analysis.comparisons.factors import Fields, is_batch
from peakbase.analysis.matrices.selection import Unit
from peakbase.analysis.statistics import roc
from peakbase.analysis.statistics.roc import Interval
from peakbase.values.arrays import Floats
from peakbase.values.errors import listing

_REPEATS = 5
_SIGNIFICANT = 0.05
# A batch that predicts less well than this is no rival, even where the peaks do no better.
_LEAST_AUC = 0.65
# Several fields are tried, so the level is strict; but four against four can still reach it.
_BEYOND_CHANCE, _SHUFFLES = 0.03, 499
# Two samples are twins if they are this much nearer than those of a group usually are.
_TWIN_DISTANCE, _MANY_TWINS = 0.4, 0.25
_FEWEST_PEAKS_FOR_TWINS, _MOST_SAMPLES_FOR_TWINS = 20, 2000


def batch_warnings(
    units: Sequence[Unit], labels: Labels, fields: Fields, by: str, panel: Interval
) -> list[str]:
    """Tries each plate, site or other batch as a classifier of its own."""
    warnings = []
    for name in fields.stored:
        if name == by or name in ("spot", "replicate") or not is_batch(name):
            continue
        shares = fields.factor(units, name, False).regressors
        if not shares.size:
            continue
        # Having no label is a level too.
        shares = np.column_stack([shares, 1 - shares.sum(axis=1)])
        batch = roc.area(_by_batch(shares, labels), labels.group, labels.person)
        if batch.value < _LEAST_AUC or _batch_p(shares, labels) > _BEYOND_CHANCE:
            continue
        rivals = batch.value >= panel.low or batch.high >= panel.value
        verdict = (
            f", about as well as the peaks ({panel.value:.2f}) or better. The panel may have "
            f"learned the {name}."
            if rivals
            else f". The peaks do better ({panel.value:.2f}), but may owe some of that to it."
        )
        warnings.append(
            f"The {name} alone predicts the {by} with an AUC of {batch.value:.2f}{verdict} Use "
            f"--where to keep to one {name} that holds every {by}, or to hold one out for "
            "`peakbase predict`."
        )
    return warnings


def twin_warnings(units: Sequence[Unit], values: Floats, labels: Labels) -> list[str]:
    """Replicates that the sheet calls samples would be recognised across the folds."""
    if values.shape[1] < _FEWEST_PEAKS_FOR_TWINS:
        return []
    twins = []
    for at in range(labels.n_groups):
        rows = np.flatnonzero(labels.group == at)[:_MOST_SAMPLES_FOR_TWINS]
        distance = cdist(values[rows], values[rows])
        distance[labels.person[rows] == labels.person[rows, None]] = np.nan
        near = np.nanmin(distance, axis=1) < _TWIN_DISTANCE * np.nanmedian(distance)
        pairs = zip(rows[near], rows[np.nanargmin(distance, axis=1)][near], strict=True)
        twins += [" and ".join(units[row].sample for row in sorted(pair)) for pair in pairs]
    if len(twins) < _MANY_TWINS * len(units):
        return []
    some = listing(sorted(set(twins)), 3)
    return [
        f"{len(twins):,} of {len(units):,} samples have a near twin ({some}). "
        "If those are replicates, or one person's, the figures are too good. Give them one sample "
        "with `peakbase label`, or name the field that they share with --keep-together."
    ]


def chance_warnings(area: Interval, p: float, permutations: int) -> list[str]:
    """The interval takes the scores as given, and so misses the luck of choosing peaks."""
    said = (
        "The AUC's interval lies above 0.5, but shuffled labels often do as well "
        f"(p = {p:.2g}). Go by the p-value: this panel may be chance."
    )
    return (
        [said] if area.low > 0.5 and p > _SIGNIFICANT and permutations >= 1 / _SIGNIFICANT else []
    )


def _batch_p(shares: Floats, labels: Labels) -> float:
    def unevenness(of: Labels) -> float:
        """Pearson's χ², but for a constant."""
        counts = shares.T @ np.eye(of.n_groups)[of.group]
        margins = np.outer(counts.sum(axis=1), counts.sum(axis=0))
        return float((counts**2 / np.maximum(margins, 1e-9)).sum())

    return permutation_p(unevenness, labels, _SHUFFLES, np.random.default_rng(0))


def _by_batch(shares: Floats, labels: Labels) -> Floats:
    """Each sample's cross-validated share of every group in its batches, with the groups weighed
    alike and half a sample of each added."""
    rng, member = np.random.default_rng(0), np.eye(labels.n_groups)[labels.group]
    scores = np.zeros(member.shape)
    for held in (held for _ in range(_REPEATS) for held in labels.folds(OUTER_FOLDS, rng)):
        sizes = np.maximum(member[~held].sum(axis=0), 1)
        counts = shares[~held].T @ member[~held] * sizes.mean() / sizes + 0.5
        scores[held] += shares[held] @ (counts / counts.sum(axis=1, keepdims=True))
    return scores.round(9)
