"""The rows and values of a design: what a comparison tests, and a figure of it must show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from peakbase.analysis.chosen_rows import chosen_spots
from peakbase.analysis.comparisons import grouping, spots
from peakbase.analysis.comparisons.balance import Balance
from peakbase.analysis.comparisons.design import Design, lay_out
from peakbase.analysis.comparisons.factors import Fields
from peakbase.analysis.comparisons.question import Question
from peakbase.analysis.matrices import selection
from peakbase.analysis.matrices.cells import Cells
from peakbase.analysis.matrices.matrix import Matrix
from peakbase.analysis.matrices.selection import Unit
from peakbase.analysis.records import saved
from peakbase.store.connections import Connection
from peakbase.values import notes
from peakbase.values.arrays import Ints
from peakbase.values.choice import Choice, listed
from peakbase.values.errors import UsageError
from peakbase.values.labels import names_a_person

# So many samples show any imbalance that is large enough to matter.
_MOST_SAMPLES = 1500


class Taken(NamedTuple):
    """A sample that a test took: its group or number, its pair, and the spectra that were used."""

    group: str
    number: float | None
    pair: str | None
    spectrum_ids: list[int]


@dataclass(frozen=True, eq=False)
class Tested:
    """The rows of `matrix` are the samples of `design`, and its units hold the spectra that were
    used. Presence is that of `for_presence`, which may have fewer spots."""

    peak_set: saved.Analysis
    question: Question
    choice: Choice
    design: Design
    matrix: Matrix
    for_presence: Matrix
    geometric: bool
    # With every spot: the samples that take part, and those of all groups.
    all_spots: Sequence[Unit]
    everyone: Sequence[Unit]
    # The p-value of the groups' numbers of spots, if they differ and so were evened.
    uneven_spots: float | None
    fields: Fields
    warnings: list[str]

    @property
    def taken(self) -> list[Taken]:
        """Without the samples that lack a partner or a usable stratum."""
        design = self.design
        rows = np.concatenate(lay_out(design, self.question.test_name).compared)
        return [
            Taken(
                design.groups[row],
                None if design.numbers is None else float(design.numbers[row]),
                None if design.pairs is None else design.pairs[row],
                [spectrum.spectrum_id for spectrum in self.matrix.units[row].spectra],
            )
            for row in sorted(rows.tolist())
        ]

    @cached_property
    def some_rows(self) -> Ints:
        """Those that checks look at: one of each person's in a group, and of a large study a
        random part. A small group stays whole."""
        design = self.design
        order = np.random.default_rng(0).permutation(len(design.groups))
        if design.pairs is not None:
            pairs = design.pairs
            order = np.array(list({(pairs[r] or r, design.groups[r]): r for r in order}.values()))
        groups = np.array(design.groups)[order] if design.numbers is None else np.zeros(len(order))
        place = np.empty(len(order))
        for name in set(groups):
            place[groups == name] = np.arange((groups == name).sum())
        return np.sort(order[np.argsort(place, kind="stable")[:_MOST_SAMPLES]])

    @cached_property
    def some_balance(self) -> Balance:
        return Balance.of(self.design).among(self.some_rows)

    @cached_property
    def some_cells(self) -> Cells:
        return self.matrix.of([self.matrix.units[row] for row in self.some_rows]).whole()


def tested(connection: Connection, peak_set: str, question: Question, choice: Choice) -> Tested:
    found = saved.find(connection, saved.PEAK_SET, peak_set)
    study_ids = saved.studies_of(connection, found.id)
    fields = Fields(connection, study_ids)
    question = _in_stored_names(connection, study_ids, question, fields)
    # Naming the people leaves it to the design check to say whose samples are repeated.
    named = [question.by, *question.adjusted_for, *filter(names_a_person, fields.stored)]
    everyone = selection.select(connection, found, [n for n in named if n in fields.stored], choice)
    grouped = grouping.design_of(chosen_spots(connection, everyone, choice), question, fields)

    by_name = {(unit.study, unit.sample): unit for unit in everyone}
    all_spots = [by_name[unit.study, unit.sample] for unit in grouped.units]
    balance = Balance.of(replace(grouped.design, covariates={}))
    uneven = spots.unevenness(all_spots, balance)
    even = None if uneven is None else spots.evened(all_spots, balance)
    # These two stay R's tests of the matrix as it is exported, whose means do not depend on count.
    as_exported = question.test in ("wilcoxon", "welch") and choice.replicates == "mean"
    if even and not as_exported:
        with notes.collected():
            again = grouping.design_of(
                chosen_spots(connection, even, choice), _settled(question, grouped.design), fields
            )
        grouped = again._replace(warnings=grouped.warnings)
    matrix = Matrix(connection, found.id, grouped.units, choice, grouped.crossed)
    return Tested(
        found,
        question,
        choice,
        grouped.design,
        matrix,
        matrix.of(even) if even and as_exported else matrix,
        grouped.crossed,
        all_spots,
        everyone,
        uneven,
        fields,
        grouped.warnings,
    )


def _settled(question: Question, design: Design) -> Question:
    return replace(
        question, case=design.case, control=design.control, as_groups=design.numbers is None
    )


def _in_stored_names(
    connection: Connection, study_ids: Sequence[int], question: Question, fields: Fields
) -> Question:
    def stored(name: str) -> str:
        return name if name in fields.derived else selection.field_name(connection, study_ids, name)

    def several(names: Sequence[str]) -> list[str]:
        return list(dict.fromkeys(map(stored, listed(names, fields.stored))))

    by, covariates = stored(question.by), several(question.covariates)
    paired_by = question.paired_by and selection.field_name(
        connection, study_ids, question.paired_by
    )
    if covariates and question.test != "linear":
        raise UsageError("Only the linear model takes a --covariate. Give --test linear too.")
    if by in covariates:
        raise UsageError(f"{by} is what is compared, and cannot be a --covariate too.")
    # A person is no term of the model: their samples count as one, or are compared with each other.
    paired_by = paired_by or next(filter(names_a_person, covariates), None)
    return replace(
        question,
        by=by,
        stratify=tuple(several(question.stratify)),
        paired_by=paired_by,
        covariates=tuple(name for name in covariates if name != paired_by),
    )
