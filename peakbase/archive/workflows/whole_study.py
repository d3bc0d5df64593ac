"""From stored spectra to a report, with an expert's choices, doing only what is needed."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from peakbase.analysis.chosen_rows import chosen_rows
from peakbase.analysis.common_peaks.building import build
from peakbase.analysis.common_peaks.extending import extend
from peakbase.analysis.comparisons import running
from peakbase.analysis.comparisons.question import Question
from peakbase.analysis.matrices import selection
from peakbase.analysis.matrices.matrix import Matrix
from peakbase.analysis.qc import results
from peakbase.analysis.qc.study import Memory
from peakbase.analysis.records import queries as records
from peakbase.analysis.records import remaking, saved
from peakbase.analysis.records.comparison_text import design_in_brief, groups_and_test
from peakbase.analysis.viewing.verdict import Verdict
from peakbase.archive.workflows import quality_control, queries
from peakbase.archive.workflows.conclusions import Checked, check, conclude
from peakbase.archive.workflows.overhearing import overheard
from peakbase.ingest.jobs.record import JobReport
from peakbase.store import bulk_loads, catalogue, curation, fields
from peakbase.store.connections import Connection
from peakbase.store.database import Database
from peakbase.tables.writing.formats import write_table
from peakbase.tables.writing.safe_replace import replacing
from peakbase.values import notes
from peakbase.values.changes import in_words
from peakbase.values.choice import Choice
from peakbase.values.errors import ConnectionLostError, PeakbaseError, listing
from peakbase.values.tolerance import Tolerance
from peakbase.values.version import __version__

_NORMALISED = {
    "pqn": "Intensities are normalised by probabilistic quotients, which a few large changes do "
    "not bend (--normalize).",
    "none": "Intensities are not normalised.",
}
_WHY_THE_TEST = {"exact": ", which holds for small groups and ties"}
# Among fewer, no spectrum can be told to be the odd one.
_FEWEST_JUDGED = 3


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


def prepare(
    database: Database, study: str, by: str, jobs: int | None, scheduler: str | None
) -> dict[str, Checked]:
    """Quality control and the peak set. Gives the former for each study of the latter."""
    with database.reading() as connection:
        study_id = catalogue.study_id(connection, study)
        # A slip in the field's name costs no time.
        selection.field_name(connection, [study_id], by)
        earlier = saved.look_up(connection, saved.PEAK_SET, study)
        if earlier and study not in earlier.parameters["studies"]:
            raise PeakbaseError(
                f"`run` names its peak set after the study, and {study!r} is a peak set of other "
                "spectra. Delete it, or give the study another name with `peakbase rename`."
            )
        # The last run's comparison outlives a peak set that its user has made again.
        judged: set[str] = set()
        for one in (earlier, saved.look_up(connection, saved.COMPARISON, study)):
            if one and "run" in one.summary:
                judged |= queries.spectra_seen(connection, one.id, study_id)
    memory = Memory()
    _set_failed_spots_aside(database, study, judged, memory)
    checked = {study: check(database, study, memory, renew=True)}
    for threat in checked[study].threats:
        notes.warn(threat)
    _cluster(database, study, jobs, scheduler)
    with database.reading() as connection:
        held = records.study_names(connection, saved.find(connection, saved.PEAK_SET, study).id)
    return {name: checked.get(name) or check(database, name, Memory(), True) for name in held}


def analyse(
    database: Database,
    study: str,
    checked: dict[str, Checked],
    job: JobReport | None,
    folder: Path | None,
    question: Question,
    choice: Choice,
) -> StudyRun:
    with database.reading() as connection:
        study_id = catalogue.study_id(connection, study)
        by = selection.field_name(connection, [study_id], question.by)
        n_groups = len(set(fields.load(connection, [study_id], by).labels.values()))
        peak_set = saved.find(connection, saved.PEAK_SET, study)
        labels = queries.labels_digest(connection, peak_set.id)
        has_variance = saved.look_up(connection, "qc-variance", study)
    if has_variance:
        quality_control.ensured(database, "variance", study, Memory(), renew=True)
    notes.tell(
        _NORMALISED.get(choice.normalize, f"Intensities are normalised by {choice.normalize}.")
    )
    asked = json.loads(json.dumps([asdict(question), asdict(choice), labels, __version__]))
    table, threats = None, []
    if question != Question(test=question.test) or choice.where:
        table = _compare(database, study, question, choice, asked)
    elif n_groups < 2:
        notes.tell("There are not two groups to compare. A sheet's column `group` gives them.")
    else:
        # Nobody asked for this comparison by name, so the rest is still worth having without it.
        try:
            table = _compare(database, study, question, choice, asked)
        except PeakbaseError as why:
            if isinstance(why, ConnectionLostError | ValueError):
                raise
            threats.append(f"The groups cannot be compared. {why}")
            notes.warn(threats[0])
    files = []
    if folder:
        shown = [by] * (table is not None)
        files = _files(database, study, folder, shown, choice, table, checked, threats, asked)
    verdict = conclude(peak_set, {} if table is None else {study: table}, checked, threats)
    return StudyRun(study, verdict, table, job, files)


def _set_failed_spots_aside(
    database: Database, study: str, judged: set[str], memory: Memory
) -> None:
    """A spot is judged in the run that first sees it, so one that is included again stays in."""
    with database.reading() as connection:
        ranks = results.current(connection, "rank", study)
        settings = results.settings(connection, "rank", study)
    if ranks and judged:
        table = ranks.table
    else:
        with overheard():
            table = quality_control.run_one(database, "rank", study, settings, not judged, memory)
    failed = table[~table["passed"]]
    stays = ~failed["excluded"] & failed["spectrum"].isin(judged)
    if len(new := failed[~failed["excluded"] & ~stays]):
        with database.writing() as connection:
            ids = catalogue.spectrum_ids(connection, study, new["spectrum"].tolist())
            reasons = dict(zip(ids, "qc rank: " + new["reason"], strict=True))
            curation.set_excluded(connection, reasons, True)
    if len(aside := failed["spectrum"][~stays]):
        notes.tell(
            f"Set aside, for failing quality control: {len(aside):,} of "
            f"{notes.counted(len(table), 'spot')} ({listing(aside, 6)}). `peakbase include` "
            "brings one back."
        )
    elif len(table) < _FEWEST_JUDGED:
        notes.tell("Quality control compares spectra, and has too few here to say much.")
    elif failed.empty:
        notes.tell(f"No spot of {len(table):,} fails quality control.")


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
            warnings = _build(connection, study, used, jobs, scheduler)
            if later := sorted(set(held) - set(used.get("studies", [study]))):
                extend(connection, study, later, jobs, scheduler)
            found = saved.find(connection, saved.PEAK_SET, study)
            queries.remember(connection, found.id, warnings=warnings)
        assert found is not None
        if "run" in found.summary:
            return
        queries.remember(connection, found.id, run=True)
    with database.writing() as connection:
        bulk_loads.refresh_statistics(connection)


def _build(
    connection: Connection,
    study: str,
    used: Mapping[str, Any],
    jobs: int | None,
    scheduler: str | None,
) -> list[str]:
    """Returns its warnings, which bear on every result from these peaks."""
    is_given = used and not used["tolerance_estimated"]
    with overheard() as said:
        build(
            connection,
            study,
            used.get("studies", [study]),
            Tolerance.parse(used["tolerance"]) if is_given else None,
            **{key: used[key] for key in ("min_frequency", "within", "align") if key in used},
            roles=None if used.get("roles") == ["study"] else used.get("roles"),
            cells=used.get("cells") if used.get("cells") == "noise-peaks" else None,
            time_tolerance=used.get("time_tolerance"),
            jobs=jobs,
            scheduler=scheduler,
        )
    again = remaking.command("cluster", study, "--study", study, "--replace")
    where = f" Add that option to {again}; later runs keep it."
    warnings = [text + where * (" --" in text) for text in said.warnings]
    for remark in said.remarks:
        notes.tell(remark)
    for warning in warnings:
        notes.warn(warning)
    return warnings


def _compare(
    database: Database, study: str, question: Question, choice: Choice, asked: object
) -> pd.DataFrame:
    """`asked` covers every label, since the check of the design looks at all of them."""
    with database.writing(snapshot=True) as connection, overheard() as said:
        found = saved.look_up(connection, saved.COMPARISON, study)
        if found and found.summary.get("run") == asked and not saved.changes(connection, found):
            table = running.load(connection, study)
        else:
            table = running.compare(connection, study, question, choice, study, replace=True)
            queries.remember(
                connection, saved.find(connection, saved.COMPARISON, study).id, run=asked
            )
    for remark in said.remarks:
        if remark != design_in_brief(table):
            notes.tell(remark)
    notes.tell(f"{groups_and_test(table)}{_WHY_THE_TEST.get(question.test, '')} (--test).")
    for warning in said.warnings:
        notes.warn(warning)
    return table


def _files(
    database: Database,
    study: str,
    folder: Path,
    labels: Sequence[str],
    choice: Choice,
    table: pd.DataFrame | None,
    checked: dict[str, Checked],
    threats: Sequence[str],
    asked: object,
) -> list[Path]:
    """Writes them, unless the last run wrote these very files from the same results."""
    report, matrix, compared = (folder / n for n in ("report.html", "matrix.csv", "comparison.csv"))
    files = [report, matrix, *[compared] * (table is not None)]
    named = listing(path.name for path in files)
    if table is None and compared.exists():
        notes.warn(f"{compared} is from an earlier run, and does not belong to this report.")
    with database.reading() as connection:
        found = saved.find(connection, saved.PEAK_SET, study)
        if found.summary.get("written") == _state(connection, asked, files):
            notes.tell(f"Nothing has changed: {named} in {folder} are up to date.")
            return files
        units = chosen_rows(connection, found, labels, choice)
        shown = list(dict.fromkeys(["study", "sample", *labels]))
        write_table(Matrix(connection, found.id, units, choice).frames("intensity", shown), matrix)
    if table is not None:
        write_table([table], compared)
    from peakbase.archive.workflows.report import report_html

    text = report_html(database, study, None if table is None else [study], checked, threats)
    with replacing(report) as file:
        file.write(text.encode())
    with database.writing() as connection:
        queries.remember(connection, found.id, written=_state(connection, asked, files))
    notes.tell(f"Wrote {named} in {folder}.")
    return files


def _state(connection: Connection, asked: object, files: Sequence[Path]) -> list[object]:
    digests: list[object] = []
    for path in filter(Path.is_file, files):
        with path.open("rb") as file:
            digests.append(hashlib.file_digest(file, "sha256").hexdigest())
    return [asked, queries.results_digest(connection), *digests]
