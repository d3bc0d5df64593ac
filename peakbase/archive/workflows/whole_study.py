"""From stored spectra to a report, with an expert's choices, doing only what is needed."""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import pandas as pd

from peakbase.analysis.chosen_rows import chosen_rows
from peakbase.analysis.common_peaks.building import build
from peakbase.analysis.common_peaks.extending import extend
from peakbase.analysis.comparisons import running
from peakbase.analysis.comparisons.question import Question
from peakbase.analysis.matrices import selection
from peakbase.analysis.matrices.matrix import Matrix
from peakbase.analysis.qc import results
from peakbase.analysis.qc.advice import faulty_spots
from peakbase.analysis.records import queries as records
from peakbase.analysis.records import saved
from peakbase.analysis.viewing.verdict import Verdict, verdict
from peakbase.archive.workflows import quality_control, queries
from peakbase.archive.workflows.report import report_html
from peakbase.ingest.jobs.record import JobReport
from peakbase.store import bulk_loads, catalogue, curation, fields
from peakbase.store.database import Database
from peakbase.tables.writing.formats import write_table
from peakbase.tables.writing.safe_replace import replacing
from peakbase.values import notes
from peakbase.values.changes import in_words
from peakbase.values.choice import Choice
from peakbase.values.errors import PeakbaseError, listing
from peakbase.values.tolerance import Tolerance

_NORMALISED = {
    "pqn": "Intensities are normalised by probabilistic quotients, which a few large changes do "
    "not bend (--normalize).",
    "none": "Intensities are not normalised.",
}
_TESTED = {
    "exact": "The test is the exact rank test, which holds for small groups and ties (--test).",
    "linear": "The test is a linear model of log2 intensity (--test).",
}


@dataclass(frozen=True, repr=False)
class StudyRun:
    """What `run` found. The peak set and the saved comparison have the name of the `study`.

    `job` is the ingest, if there was one, and `files` are those that were written.
    """

    study: str
    verdict: Verdict
    comparison: pd.DataFrame | None
    job: JobReport | None
    files: Sequence[Path]

    def __repr__(self) -> str:
        return f"<StudyRun {self.study!r}>\n{self.verdict}"


def analyse(
    database: Database,
    study: str,
    job: JobReport | None,
    folder: Path | None,
    question: Question,
    choice: Choice,
    jobs: int | None,
    scheduler: str | None,
) -> StudyRun:
    with database.reading() as connection:
        study_id = catalogue.study_id(connection, study)
        earlier = saved.look_up(connection, saved.PEAK_SET, study)
        if earlier and study not in earlier.parameters["studies"]:
            raise PeakbaseError(
                f"`run` names its peak set after the study, and {study!r} is a peak set of other "
                "spectra. Delete it, or give the study another name with `peakbase rename`."
            )
        is_ours = earlier and "run" in earlier.summary
        judged = (
            queries.spectra_seen(connection, earlier.id, study_id) if earlier and is_ours else set()
        )
        by = selection.field_name(connection, [study_id], question.by)
        n_groups = len(set(fields.load(connection, [study_id], by).labels.values()))
    threats = _set_failed_spots_aside(database, study, judged)
    _cluster(database, study, jobs, scheduler)
    _bring_quality_up_to_date(database, study)
    notes.tell(
        _NORMALISED.get(choice.normalize, f"Intensities are normalised by {choice.normalize}.")
    )
    table = None
    if n_groups > 1 or by != "group" or question.case or question.control:
        table = _compare(database, study, question, choice)
    else:
        notes.tell("There are not two groups to compare. A sheet's column `group` gives them.")
    with database.reading() as connection:
        spots = faulty_spots(connection, study)
    files = (
        _write(database, study, folder, [by] * (table is not None), choice, table) if folder else []
    )
    return StudyRun(study, verdict(table, spots, threats), table, job, files)


def _set_failed_spots_aside(database: Database, study: str, judged: set[str]) -> list[str]:
    """A spot is judged in the run that first sees it, so one that is included again stays in.
    Returns what quality control warns of."""
    with database.reading() as connection:
        ranks = results.current(connection, "rank", study)
        settings = results.settings(connection, "rank", study)
    if ranks is None or not judged:
        with notes.collected():
            quality_control.run_one(database, "rank", study, settings, apply=not judged)
        ranks = quality_control.stored(database, "rank", study)
    assert ranks is not None
    failed = ranks.table[~ranks.table["passed"]]
    stays = ~failed["excluded"] & failed["spectrum"].isin(judged)
    if len(new := failed[~failed["excluded"] & ~stays]):
        with database.writing() as connection:
            ids = catalogue.spectrum_ids(connection, study, new["spectrum"].tolist())
            reasons = dict(zip(ids, "qc rank: " + new["reason"], strict=True))
            curation.set_excluded(connection, reasons, True)
    if len(aside := failed["spectrum"][~stays]):
        notes.tell(
            f"Set aside, for failing quality control: {len(aside):,} of "
            f"{notes.counted(len(ranks.table), 'spot')} ({listing(aside, 6)}). `peakbase include` "
            "brings one back."
        )
    elif failed.empty:
        notes.tell(f"No spot of {len(ranks.table):,} fails quality control.")
    warnings = list(ranks.warnings)
    if stays.any():
        warnings.append(
            "These spots fail quality control, and are in the analysis as they were before: "
            f"{listing(failed['spectrum'][stays], 6)}. `peakbase exclude` sets them aside."
        )
    for warning in warnings:
        notes.warn(warning)
    return warnings


def _cluster(database: Database, study: str, jobs: int | None, scheduler: str | None) -> None:
    """A peak set of this name that was made with other options is made again with those."""
    with database.writing(snapshot=True) as connection:
        found = saved.look_up(connection, saved.PEAK_SET, study)
        changes = found and saved.changes(connection, found)
        if found and not changes:
            notes.tell(f"The peak set {study!r} is up to date.")
        else:
            used, held = found.parameters if found else {}, []
            if found and changes:
                notes.tell(f"Finding the common peaks again, since {in_words(changes)}.")
                held = records.study_names(connection, found.id)
            saved.make_way(connection, saved.PEAK_SET, study, replace=True)
            is_given = used and not used["tolerance_estimated"]
            studies = used.get("studies", [study])
            build(
                connection,
                study,
                studies,
                Tolerance.parse(used["tolerance"]) if is_given else None,
                **{key: used[key] for key in ("min_frequency", "within", "align") if key in used},
                roles=None if used.get("roles") == ["study"] else used.get("roles"),
                cells=used.get("cells") if used.get("cells") == "noise-peaks" else None,
                time_tolerance=used.get("time_tolerance"),
                jobs=jobs,
                scheduler=scheduler,
            )
            if later := sorted(set(held) - set(studies)):
                extend(connection, study, later, jobs, scheduler)
        queries.remember(connection, saved.find(connection, saved.PEAK_SET, study).id, True)
    with database.writing() as connection:
        bulk_loads.refresh_statistics(connection)


def _bring_quality_up_to_date(database: Database, study: str) -> None:
    """Results that were never made are left to the report."""
    for kind in results.KINDS:
        with database.reading() as connection:
            found = saved.look_up(connection, f"qc-{kind}", study)
            is_stale = found and results.current(connection, kind, study) is None
            settings = results.settings(connection, kind, study)
        if not is_stale:
            continue
        with database.writing() as connection:
            results.forget(connection, kind, study)
        with suppress(results.NotApplicableError), notes.collected():
            quality_control.run_one(database, kind, study, settings)


def _compare(database: Database, study: str, question: Question, choice: Choice) -> pd.DataFrame:
    asked = json.loads(json.dumps([asdict(question), asdict(choice)]))
    notes.tell(_TESTED.get(question.test, f"The test is {question.test}."))
    with database.writing(snapshot=True) as connection:
        found = saved.look_up(connection, saved.COMPARISON, study)
        if found and found.summary.get("run") == asked and not saved.changes(connection, found):
            # The check of the design looks at every label, and not only at those that were used.
            again = running.compare(connection, study, question, choice)
            if again.attrs["warnings"] == found.summary["warnings"]:
                return again
        table = running.compare(connection, study, question, choice, study, replace=True)
        queries.remember(connection, saved.find(connection, saved.COMPARISON, study).id, asked)
    return table


def _write(
    database: Database,
    study: str,
    folder: Path,
    labels: Sequence[str],
    choice: Choice,
    table: pd.DataFrame | None,
) -> list[Path]:
    report, matrix, compared = (folder / n for n in ("report.html", "matrix.csv", "comparison.csv"))
    with database.reading() as connection:
        found = saved.find(connection, saved.PEAK_SET, study)
        units = chosen_rows(connection, found, labels, choice)
        shown = list(dict.fromkeys(["study", "sample", *labels]))
        write_table(Matrix(connection, found.id, units, choice).frames("intensity", shown), matrix)
    if table is not None:
        write_table([table], compared)
    elif compared.exists():
        notes.warn(f"{compared} is from an earlier run, and does not belong to this report.")
    text = report_html(database, study, [study] * (table is not None))
    with replacing(report) as file:
        file.write(text.encode())
    written = [report, matrix, *[compared] * (table is not None)]
    notes.tell(f"Wrote {listing(path.name for path in written)} in {folder}.")
    return written
