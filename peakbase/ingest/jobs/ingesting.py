"""The ingest job: from paths to stored, processed and labelled spectra."""

import os
import tempfile
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from peakbase.ingest.finding.discovery import discover
from peakbase.ingest.jobs import queries, record
from peakbase.ingest.jobs.asked_settings import RecipeChoice, asked_settings, described
from peakbase.ingest.jobs.planning import Item, batches, plan
from peakbase.ingest.jobs.record import FileOutcome, JobReport
from peakbase.ingest.jobs.tasks import Context, ingest_batch
from peakbase.ingest.readers import read
from peakbase.ingest.sheets import labelling
from peakbase.ingest.sources import Notice, ReadOptions, Source
from peakbase.processing import settling
from peakbase.processing.recipe import Recipe, Settings
from peakbase.store import bulk_loads, catalogue
from peakbase.store.connections import Connection
from peakbase.store.database import Database
from peakbase.values import notes
from peakbase.values.errors import PeakbaseError, listing
from peakbase.values.spectrum import Spectrum
from peakbase.values.spread import spread_over
from peakbase.workers.batches import Runner
from peakbase.workers.choosing import runner

if TYPE_CHECKING:
    from peakbase.ingest.sheets.reading import Sheet

# What a file costs besides its bytes, when judging whether workers are worth starting.
_BYTES_A_FILE = 50_000


@dataclass(frozen=True)
class Request:
    paths: Sequence[Path]
    study: str
    sheet: "Sheet | None"
    recipe: RecipeChoice | None
    options: ReadOptions
    jobs: int | None
    scheduler: str | None
    dry_run: bool

    @property
    def parameters(self) -> Mapping[str, Any]:
        return {
            "paths": [os.fsencode(path.absolute()).decode(errors="replace") for path in self.paths],
            "samples": self.sheet and self.sheet.name,
            "kind": self.options.kind,
            "constants": dict(self.options.constants),
        }


def ingest(database: Database, request: Request) -> JobReport:
    catalogue.require_name("study", request.study)
    with database.reading() if database.version() else nullcontext() as connection:
        asked = asked_settings(connection, request.recipe)
        exists = connection is not None
        stored = None
        if connection and queries.study_id(connection, request.study):
            stored = catalogue.study_recipe(connection, request.study)
    with tempfile.TemporaryDirectory(prefix="peakbase-unpacked-") as scratch:
        sources, notices = discover(request.paths, Path(scratch), _not_spectra(database, request))
        items = plan(sources, request.sheet)
        size = sum(item.size + _BYTES_A_FILE for item in items)
        with runner(request.jobs, request.scheduler, size, Context.__module__) as workers:
            examples = _examples(sources, notices, request)
            if stored:
                recipe = _continued(
                    Recipe.model_validate(stored.settings), asked, examples, request
                )
            else:
                recipe = settling.settle(asked, examples)
            notes.tell(described(recipe))
            early = [FileOutcome.of(notice) for notice in notices]
            if request.dry_run:
                return _dry_run(
                    database if exists else None, request, recipe, items, early, workers
                )
            return _run(database, request, recipe, asked, items, early, workers)


def _not_spectra(database: Database, request: Request) -> list[Path]:
    named = [request.sheet and request.sheet.name, request.recipe]
    paths = [Path(name) for name in named if isinstance(name, str | os.PathLike)]
    return [
        *filter(os.path.isfile, paths),
        *([database.server.folder.path] if database.server else []),
    ]


def _examples(
    sources: Sequence[Source], notices: Sequence[Notice], request: Request
) -> list[Spectrum]:
    """A few of the spectra. If the first choice holds none, every file is tried."""
    found: list[Spectrum] = []
    chosen = spread_over(sources, settling.SPECTRA_TO_LOOK_AT)
    for source in chosen:
        spectra = (got for got in read(source, request.options) if isinstance(got, Spectrum))
        found += islice(spectra, settling.SPECTRA_TO_LOOK_AT // len(chosen))
    problems = list(notices)
    for source in () if found else sources:
        for got in read(source, request.options):
            if isinstance(got, Spectrum):
                return [got]
            problems.append(got)
    if not found:
        problems.sort(key=lambda notice: notice.outcome)
        lines = [f"\n  {FileOutcome.of(notice).place}: {notice.reason}" for notice in problems[:30]]
        more = f"\n  and {len(problems) - 30} more" if len(problems) > 30 else ""
        raise PeakbaseError(
            f"No spectrum could be read from {listing(request.paths, 3)}.{''.join(lines)}{more}"
        )
    return found


def _continued(
    current: Recipe, asked: Settings, examples: Sequence[Spectrum], request: Request
) -> Recipe:
    """A study has one recipe, so that its spectra can be compared."""
    if asked and not settling.is_settled_as(asked, current):
        raise PeakbaseError(
            f"The study {request.study!r} uses the recipe {current.name}, which is not the one "
            "asked for. Leave out --recipe, or first change the whole study with "
            "`peakbase reprocess`."
        )
    if misfit := settling.misfit(current, examples):
        notes.warn(f"These spectra are unlike the study's. {misfit} Consider a study of their own.")
    return current


def _dry_run(
    database: Database | None,
    request: Request,
    recipe: Recipe,
    items: Sequence[Item],
    early: Sequence[FileOutcome],
    workers: Runner,
) -> JobReport:
    context = Context(None, None, None, 0, recipe, request.options)
    if database:
        with database.reading() as connection:
            study_id = queries.study_id(connection, request.study)
        context = replace(context, address=database.open(), study_id=study_id)
    outcomes = sorted([*early, *_work(workers, context, items)], key=lambda outcome: outcome[:2])
    if request.sheet:
        named = [outcome for outcome in outcomes if outcome.spectrum]
        found = [labelling.Named(o.source, str(o.spectrum), str(o.sample)) for o in named]
        matched = dict(zip(named, labelling.match(request.sheet, found), strict=True))
        outcomes = [
            o._replace(sample=row.sample or o.sample, group=row.group)
            if (row := matched.get(o))
            else o
            for o in outcomes
        ]
    return _reported(JobReport(None, request.study, recipe.name, outcomes))


def _run(
    database: Database,
    request: Request,
    recipe: Recipe,
    asked: Settings,
    items: Sequence[Item],
    early: Sequence[FileOutcome],
    workers: Runner,
) -> JobReport:
    database.open(create=True)
    with database.session() as session:
        study_id = _locked_study(session, request.study, recipe)
        # Another job may have made or reprocessed the study while this one waited.
        stored = catalogue.study_recipe(session, request.study)
        if stored.name != recipe.name:
            recipe = _continued(Recipe.model_validate(stored.settings), asked, [], request)
        job = record.recorded_job(
            database, session, "ingest", study_id, stored.id, request.parameters
        )
        with job as job_id:
            queries.save_outcomes(session, job_id, early)
            bulk_loads.prepare(session, len(items))
            context = Context(database.open(), study_id, job_id, stored.id, recipe, request.options)
            if recipe.calibration.external:
                first = [item for item in items if item.row and item.row.role == "calibrant"]
                _work(workers, context, first)
                spots = queries.calibrant_spots(session, study_id, stored.id)
                context = replace(context, calibrant_spots=spots)
                items = [item for item in items if not (item.row and item.row.role == "calibrant")]
            _work(workers, context, items)
            bulk_loads.finish(session)
            if request.sheet:
                with session.transaction():
                    labelling.apply_sheet(session, study_id, request.sheet, job_id)
        _warn_of_copies(session, job_id)
        record.warn_of_poor_spectra(session, job_id)
        outcomes = queries.load_outcomes(session, job_id)
    return _reported(JobReport(job_id, request.study, recipe.name, outcomes))


def _locked_study(session: Connection, name: str, recipe: Recipe) -> int:
    while True:
        with session.transaction():
            queries.insert_study(
                session, name, catalogue.save_recipe(session, recipe.name, recipe.settings)
            )
            study_id = catalogue.study_id(session, name)
        record.lock_study(session, study_id, name)
        if queries.study_id(session, name) == study_id:
            return study_id


def _work(workers: Runner, context: Context, items: Sequence[Item]) -> list[FileOutcome]:
    outcomes = []
    with notes.progress("Reading files", len(items)) as advance:
        for batch, done in workers.run(ingest_batch, context, batches(items, workers.workers)):
            outcomes += done
            advance(len(batch))
    return outcomes


def _warn_of_copies(connection: Connection, job_id: int) -> None:
    if copies := queries.copies(connection, job_id):
        pairs = (f"{row.name} = {row.twin} (study {row.study})" for row in copies)
        notes.warn(
            f"Stored, though the same content is there under another name: {listing(pairs, 5)}. "
            "A copy is not a replicate; `peakbase exclude` keeps it out of analyses."
        )


def _reported(report: JobReport) -> JobReport:
    skipped = [outcome for outcome in report.outcomes if outcome.outcome == "skipped"]
    reasons = Counter(outcome.reason for outcome in skipped)
    for reason, count in reasons.most_common(10):
        example = next(outcome.place for outcome in skipped if outcome.reason == reason)
        others = f" and {count - 1} more" if count > 1 else ""
        notes.tell(f"Skipped {example}{others}: {reason}")
    if len(reasons) > 10:
        notes.tell(f"Skipped {len(skipped)} in all; the view job_files lists them.")
    for outcome in report.refused:
        notes.warn(f"Refused {outcome.place}: {outcome.reason}")
    counts = report.counts
    verb = "Stored" if report.job_id else "Would store"
    samples = {outcome.sample for outcome in report.outcomes if outcome.outcome == "stored"}
    rest = {"present": "already there", "skipped": "skipped", "refused": "refused"}
    notes.tell(
        f"{verb} {notes.counted(counts['stored'], 'spectrum')} of "
        f"{notes.counted(len(samples), 'sample')} in the study {report.study!r}"
        + "".join(f"; {counts[key]:,} {words}" for key, words in rest.items() if counts[key])
        + "."
    )
    return report
