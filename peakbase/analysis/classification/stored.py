"""A model as data in the archive: its peaks are rows, and the rest is its record's summary."""

import pandas as pd

from peakbase.analysis.classification import people
from peakbase.analysis.classification.likeness import Likeness
from peakbase.analysis.classification.performance import SUMMARY, Classification
from peakbase.analysis.classification.text import in_brief, panel_in_brief
from peakbase.analysis.comparisons.tested import Tested
from peakbase.analysis.matrices.cells import spectra_of
from peakbase.analysis.records import saved
from peakbase.store import catalogue
from peakbase.store.connections import Connection
from peakbase.values import notes


def save(
    connection: Connection, name: str, result: Classification, rows: Tested, likeness: Likeness
) -> None:
    units, normaliser, used = rows.matrix.units, rows.matrix.normaliser, result.parameters
    marks = people.marks_of(units, rows.fields, used["keep_together"])
    summary = {
        # Spectra that join the peak set later are what a model is for, and no change to it.
        "peak_set_size": None,
        "warnings": result.warnings,
        "performance": result.summary.to_dict("records")[0],
        "scores": result.scores.to_dict("records"),
        "score_columns": list(result.scores),
        "normaliser": normaliser and vars(normaliser),
        "likeness": likeness.to_json(),
        "spectra": [spectrum.spectrum_id for spectrum in spectra_of(rows.all_spots)],
        "people": sorted({mark for own in marks for mark in own}),
    }
    study_ids = [catalogue.study_id(connection, study) for study in {u.study for u in units}]
    named = [field for field in units[0].fields if field in rows.fields.stored]
    fields = [f for f in ["sample", "role", *named, *used["keep_together"]] if f != "study"]
    saved.save_table(
        connection, saved.MODEL, name, result.peaks, study_ids, used, fields, summary, rows.peak_set
    )


def load(connection: Connection, model: saved.Analysis) -> Classification:
    kept = model.summary
    summary = pd.DataFrame([kept["performance"]], columns=list(SUMMARY))
    return Classification(
        pd.DataFrame(kept["scores"], columns=kept["score_columns"]),
        summary.astype({name: float for name in SUMMARY if not name.startswith("n_")}),
        saved.load_table(connection, model),
        model.parameters,
        kept["warnings"],
        model.name,
    )


def recall(connection: Connection, name: str) -> Classification:
    model = saved.find(connection, saved.MODEL, name)
    saved.warn_of_changes(connection, model)
    return announced(load(connection, model))


def announced(result: Classification) -> Classification:
    notes.tell(in_brief(result))
    if result.study is None:
        notes.tell(panel_in_brief(result))
    for warning in result.warnings:
        notes.warn(warning)
    return result
