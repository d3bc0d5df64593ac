"""Runs a comparison on a peak set, saves it, and reads it back."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from peakbase.analysis.chosen_rows import chosen_rows
from peakbase.analysis.comparisons import comparison, grouping
from peakbase.analysis.matrices import selection
from peakbase.analysis.matrices.matrix import Matrix
from peakbase.analysis.records import saved
from peakbase.store.connections import Connection
from peakbase.values import notes
from peakbase.values.choice import Choice
from peakbase.values.errors import require_choice

_TESTS: dict[str, Literal["wilcoxon", "welch"]] = {"wilcoxon": "wilcoxon", "welch": "welch"}


@dataclass(frozen=True)
class Question:
    """Who is compared with whom, and by which test, in the user's words."""

    by: str = "group"
    case: str | None = None
    control: str | None = None
    stratify: tuple[str, ...] = ()
    paired_by: str | None = None
    test: str = "wilcoxon"

    def __post_init__(self) -> None:
        require_choice("--test", self.test, _TESTS)


def compare(
    connection: Connection,
    peak_set: str,
    question: Question,
    choice: Choice,
    save: str | None = None,
    replace: bool = False,
) -> pd.DataFrame:
    found = saved.find(connection, saved.PEAK_SET, peak_set)
    if save is not None:
        saved.make_way(connection, saved.COMPARISON, save, replace)
    by, *strata = selection.field_names(connection, found, [question.by, *question.stratify])
    asked_pairing = [] if question.paired_by is None else [question.paired_by]
    pairing = selection.field_names(connection, found, asked_pairing)
    study_ids = saved.studies_of(connection, found.id)
    batches = [
        field
        for field in selection.known_fields(connection, study_ids)
        if field.casefold() in grouping.BATCH_FIELDS and field not in (by, *strata, *pairing)
    ]
    units = chosen_rows(connection, found, [by, *strata, *pairing, *batches], choice)
    paired_by = pairing[0] if pairing else None
    units, design = grouping.design_of(
        units, by, question.case, question.control, strata, paired_by
    )
    matrix = Matrix(connection, found.id, units, choice)
    blocks = (comparison.Block(*block) for block in matrix.column_blocks())
    result = comparison.compare(blocks, design, _TESTS[question.test])
    table = result.table
    table["common_peak_id"] = matrix.columns.ids[table.pop("column").to_numpy()]
    warnings = [*grouping.design_warnings(units, design, batches), *result.warnings]
    parameters = {
        "peak_set": peak_set,
        "by": by,
        "case": design.case,
        "control": design.control,
        "stratify": strata,
        "paired_by": paired_by,
        "where": dict(choice.where),
        "test": question.test,
        "replicates": choice.replicates,
        "normalize": choice.normalize,
        "roles": list(choice.roles) or ["study"],
    }
    if save is not None:
        used = [f for f in units[0].fields if f not in batches or f in choice.where]
        fields, summary = ["sample", "role", *used], {"warnings": warnings}
        saved.save_table(
            connection, saved.COMPARISON, save, table, study_ids, parameters, fields, summary, found
        )
    return _annotated(table, parameters, warnings)


def load(connection: Connection, name: str) -> pd.DataFrame:
    found = saved.find(connection, saved.COMPARISON, name)
    saved.warn_of_changes(connection, found)
    table = saved.load_table(connection, found)
    return _annotated(table, found.parameters, found.summary["warnings"])


def _annotated(table: pd.DataFrame, parameters: object, warnings: list[str]) -> pd.DataFrame:
    for warning in warnings:
        notes.warn(warning)
    table.attrs = {"parameters": parameters, "warnings": warnings}
    return table
