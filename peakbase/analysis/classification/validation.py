"""Nested cross-validation and permutation. Whatever sees a label is done again in each fold."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from peakbase.analysis.classification.fitting import fit
from peakbase.analysis.classification.labels import Labels
from peakbase.analysis.classification.panel import Panel
from peakbase.analysis.classification.performance import permutation_p
from peakbase.analysis.statistics.roc import area_against_the_rest
from peakbase.values import notes
from peakbase.values.arrays import Floats

OUTER_FOLDS, INNER_FOLDS = 5, 4
# As shares of the penalty that leaves no peak, the strongest first.
_PENALTIES = (0.75, 0.45, 0.25, 0.1, 0.03)
# Tuning would make each permutation twenty times as slow. The test is exact all the same, since
# the true labels are given this penalty too.
_UNTUNED = 0.45


@dataclass(frozen=True)
class Validated:
    """`probabilities` are each sample's mean over the repeats, by panels that never saw its person.
    `chosen` is the share of those panels that gave each weight. `panel` is fitted to everyone."""

    probabilities: Floats
    chosen: Floats
    panel: Panel


def cross_validate(
    values: Floats, labels: Labels, max_peaks: int, repeats: int, rng: np.random.Generator
) -> Validated:
    folds = [held for _ in range(repeats) for held in labels.folds(OUTER_FOLDS, rng)]
    probabilities, chosen = np.zeros((len(values), labels.n_groups)), []
    with notes.progress("Cross-validating", len(folds) + 1) as advance:
        for held in folds:
            panel = _tuned(values[~held], labels.among(~held), max_peaks, rng)
            probabilities[held] += panel.probabilities(values[held]) / repeats
            chosen.append(panel.weights != 0)
            advance(1)
        final = _tuned(values, labels, max_peaks, rng)
    return Validated(probabilities, np.mean(chosen, axis=0), final)


def p_value(
    values: Floats, labels: Labels, max_peaks: int, permutations: int, rng: np.random.Generator
) -> float:
    def area(of: Labels) -> float:
        held_out = _held_out(values, of, OUTER_FOLDS, _fitter(_UNTUNED, max_peaks), rng)
        return area_against_the_rest(held_out, of.group)

    return permutation_p(area, labels, permutations, rng)


def _tuned(values: Floats, labels: Labels, max_peaks: int, rng: np.random.Generator) -> Panel:
    """With the penalty whose held-out samples are likeliest. Each is tried on the same folds."""
    seed, losses = rng.integers(2**32), []
    share = 1 / np.bincount(labels.group)[labels.group]
    for penalty in _PENALTIES:
        fitter, same = _fitter(penalty, max_peaks), np.random.default_rng(seed)
        held_out = _held_out(values, labels, INNER_FOLDS, fitter, same)
        losses.append(-share @ np.log(held_out[np.arange(len(values)), labels.group] + 1e-12))
    return _fitter(_PENALTIES[int(np.argmin(losses))], max_peaks)(values, labels)


def _fitter(penalty: float, max_peaks: int) -> Callable[[Floats, Labels], Panel]:
    return lambda values, labels: fit(values, labels.group, labels.n_groups, penalty, max_peaks)


def _held_out(
    values: Floats,
    labels: Labels,
    n_folds: int,
    fitter: Callable[[Floats, Labels], Panel],
    rng: np.random.Generator,
) -> Floats:
    probabilities = np.empty((len(values), labels.n_groups))
    for held in labels.folds(n_folds, rng):
        panel = fitter(values[~held], labels.among(~held))
        probabilities[held] = panel.probabilities(values[held])
    return probabilities
