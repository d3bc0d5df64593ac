"""Fits and cross-validates a panel on a peak set."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from peakbase.analysis.classification import people, performance, shortcuts, stored, validation
from peakbase.analysis.classification.labels import Labels
from peakbase.analysis.classification.likeness import Likeness
from peakbase.analysis.classification.panel import THRESHOLD
from peakbase.analysis.classification.performance import Classification
from peakbase.analysis.classification.scaling import Scaling, usable_columns
from peakbase.analysis.comparisons.question import Question
from peakbase.analysis.comparisons.tested import Tested, tested
from peakbase.analysis.matrices import selection
from peakbase.analysis.matrices.cells import Cells
from peakbase.analysis.records import saved
from peakbase.analysis.statistics import roc
from peakbase.store.connections import Connection
from peakbase.values import notes
from peakbase.values.arrays import Ints
from peakbase.values.choice import Choice
from peakbase.values.errors import PeakbaseError, UsageError, listing

# With fewer, the inner folds would fit a group to one person.
_FEWEST_PEOPLE = 4
# The defaults: for two groups, and for more, which need a fit for each.
_PEAKS, _PEAKS_A_GROUP = 10, 5
_PERMUTATIONS, _PERMUTATIONS_OF_MANY = 999, 99


@dataclass(frozen=True)
class Settings:
    max_peaks: int | None = None
    repeats: int = 5
    permutations: int | None = None
    seed: int = 0
    keep_together: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for name, least in (("max_peaks", 1), ("repeats", 1), ("permutations", 0), ("seed", 0)):
            if (value := getattr(self, name)) is not None and value < least:
                option = name.replace("_", "-")
                raise UsageError(f"--{option} must be at least {least}, not {value}.")


def classify(
    connection: Connection,
    peak_set: str,
    question: Question,
    choice: Choice,
    settings: Settings,
    save: str | None = None,
    replace: bool = False,
) -> Classification:
    if save is not None:
        saved.make_way(connection, saved.MODEL, save, replace)
    rows = tested(connection, peak_set, question, choice)
    used = _parameters(connection, rows, settings)
    units, groups = rows.matrix.units, used["groups"]
    person = people.people_of(units, rows.design.groups, rows.fields, used["keep_together"])
    labels = Labels(np.array([groups.index(g) for g in rows.design.groups]), person, len(groups))
    _require_people(labels, groups, used["by"])
    cells = rows.matrix.whole()
    columns = _columns(cells, rows)
    scaling = Scaling.fit(cells.intensity[:, columns])
    values, rng = scaling.apply(cells.intensity[:, columns]), np.random.default_rng(settings.seed)

    found = validation.cross_validate(values, labels, used["max_peaks"], settings.repeats, rng)
    p = validation.p_value(values, labels, used["max_peaks"], used["permutations"], rng)
    area = roc.area(found.probabilities, labels.group, person)
    result = Classification(
        performance.scores_table(units, rows.design.groups, groups, found.probabilities),
        performance.summary_table(found.probabilities, labels, p),
        _peaks_table(rows, columns, scaling, found, groups),
        used | {"intercepts": found.panel.intercepts.tolist(), "n_candidates": len(columns)},
        [
            *rows.warnings,
            *shortcuts.batch_warnings(units, labels, rows.fields, used["by"], area),
            *shortcuts.twin_warnings(units, values, labels),
            *shortcuts.chance_warnings(area, p, used["permutations"]),
        ],
        save,
    )
    if save is not None:
        likeness = Likeness.fit(columns, scaling, values, labels.group, person)
        stored.save(connection, save, result, rows, likeness)
    return stored.announced(result)


def _parameters(connection: Connection, rows: Tested, settings: Settings) -> dict[str, Any]:
    design, choice, by = rows.design, rows.choice, rows.question.by
    groups = [design.control, design.case] if design.case else sorted(set(design.groups))
    asked = selection.field_names(connection, rows.peak_set, settings.keep_together)
    two, permutations = len(groups) == 2, settings.permutations
    if permutations is None:
        permutations = _PERMUTATIONS if two else _PERMUTATIONS_OF_MANY
    return {
        "peak_set": rows.peak_set.name,
        "by": by,
        "case": design.case,
        "control": design.control,
        "groups": groups,
        "where": dict(choice.where),
        "replicates": choice.replicates,
        "normalize": choice.normalize,
        "roles": list(choice.roles) or ["study"],
        "evened": rows.uneven_spots is not None,
        "keep_together": people.person_fields(rows.fields, asked, by),
        "max_peaks": settings.max_peaks or (_PEAKS if two else _PEAKS_A_GROUP * len(groups)),
        "repeats": settings.repeats,
        "permutations": permutations,
        "seed": settings.seed,
        "threshold": THRESHOLD if two else None,
    }


def _require_people(labels: Labels, groups: Sequence[str], by: str) -> None:
    counts = dict(zip(groups, labels.people_by_group.tolist(), strict=True))
    if few := [name for name, count in counts.items() if count < _FEWEST_PEOPLE]:
        remedy = (
            f"Leave such a group out, as with --where {shlex.quote(f'{by}!={few[0]}')}."
            if len(groups) - len(few) > 1
            else "Add samples, or use `peakbase compare`."
        )
        raise PeakbaseError(
            f"Cross-validation needs at least {_FEWEST_PEOPLE} independent samples of each {by}, "
            f"and has fewer of {listing((f'{name} ({counts[name]})' for name in few), 6)}. {remedy}"
        )


def _columns(cells: Cells, rows: Tested) -> Ints:
    usable, made = usable_columns(cells.intensity), rows.peak_set.parameters
    if made["within"] == rows.question.by:
        # Being frequent in one group let a peak into the set, so the labels have chosen it.
        frequent = cells.present.mean(axis=0) >= made["min_frequency"]
        if rare := int((usable & ~frequent).sum()):
            notes.tell(
                f"The peak set was built within each {made['within']}, which no fold can undo. Its "
                f"{notes.counted(rare, 'peak')} in under {made['min_frequency']:.0%} of all these "
                "samples are left out."
            )
        usable &= frequent
    if not usable.any():
        raise PeakbaseError(
            "No common peak both varies between these samples and was measured in nearly all of "
            "them. Check their mass ranges with `peakbase list spectra`."
        )
    return np.flatnonzero(usable)


def _peaks_table(
    rows: Tested, columns: Ints, scaling: Scaling, found: validation.Validated, groups: list[str]
) -> pd.DataFrame:
    weights = found.panel.weights
    side, at = np.nonzero((weights != 0) | (found.chosen > 0))
    table = pd.DataFrame(
        {
            "mz": rows.matrix.columns.mz[columns[at]],
            "group": pd.Series(np.array(groups[-len(weights) :])[side], dtype="str"),
            "weight": weights[side, at],
            "chosen": found.chosen[side, at],
            **{name: each[at] for name, each in vars(scaling).items()},
            "common_peak_id": rows.matrix.columns.ids[columns[at]],
        }
    )
    order = np.lexsort((-table["chosen"], -table["weight"].abs(), side))
    return table.iloc[order].reset_index(drop=True)
