"""An ingest that also heals: the files are at hand, and with them what damage has taken."""

from peakbase.ingest.jobs import ingesting, queries
from peakbase.ingest.jobs.record import JobReport
from peakbase.ingest.jobs.tasks import RESTORED
from peakbase.store.database import Database
from peakbase.values import notes
from peakbase.values.errors import DamagedError


def ingest(database: Database, request: ingesting.Request) -> JobReport:
    try:
        if not request.dry_run and _is_again(database, request.study) and _looks_damaged(database):
            _repair(database)
        report = ingesting.ingest(database, request)
    except DamagedError:
        if request.dry_run:
            raise
        _repair(database)
        report = ingesting.ingest(database, request)
    if any(outcome.reason == RESTORED for outcome in report.outcomes):
        from peakbase.store.damage.repairing import rebuild_peaks

        rebuild_peaks(database)
    return report


def _is_again(database: Database, study: str) -> bool:
    if not database.version():
        return False
    with database.reading() as connection:
        return queries.study_id(connection, study) is not None


def _looks_damaged(database: Database) -> bool:
    from peakbase.store.embedded import pages

    return bool(database.server and pages.shows_damage(database.server.folder))


def _repair(database: Database) -> None:
    from peakbase.store.damage.repairing import repair

    notes.tell("The archive is damaged, and is repaired first.")
    repair(database, drop_results=False)
