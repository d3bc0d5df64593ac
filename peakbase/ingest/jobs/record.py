"""The record of a job and of each file in it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import psycopg
from psycopg.types.json import Jsonb

from peakbase.ingest.sources import Notice
from peakbase.store import locks
from peakbase.store.connections import Connection, rows, value
from peakbase.values import notes
from peakbase.values.errors import PeakbaseError
from peakbase.values.version import __version__

if TYPE_CHECKING:
    import pandas as pd

    from peakbase.store.database import Database


class FileOutcome(NamedTuple):
    source: str
    part: str
    outcome: str
    spectrum: str | None = None
    reason: str | None = None
    sample: str | None = None
    group: str | None = None
    kind: str | None = None

    @classmethod
    def of(cls, notice: Notice) -> "FileOutcome":
        return cls(notice.location, notice.part or "", notice.outcome, reason=notice.reason)

    @property
    def place(self) -> str:
        return f"{self.source} ({self.part})" if self.part else self.source


@dataclass(frozen=True, repr=False)
class JobReport:
    """What an ingest or reprocess did. A dry run has no `job_id`."""

    job_id: int | None
    study: str
    recipe: str
    outcomes: Sequence[FileOutcome]

    @property
    def counts(self) -> Counter[str]:
        """By outcome: stored, present, processed, skipped, refused."""
        return Counter(outcome.outcome for outcome in self.outcomes)

    @property
    def refused(self) -> list[FileOutcome]:
        return [outcome for outcome in self.outcomes if outcome.outcome == "refused"]

    @property
    def files(self) -> "pd.DataFrame":
        import pandas as pd

        table = pd.DataFrame(list(self.outcomes), columns=list(FileOutcome._fields))
        return table[["source", "part", "outcome", "spectrum", "sample", "group", "kind", "reason"]]

    def __repr__(self) -> str:
        return f"<JobReport {self.study!r}: {dict(self.counts)}>"


def lock_study(session: Connection, study_id: int, study: str) -> None:
    """One job a study at a time, for as long as the session lasts."""
    waiting = f"Waiting for another job on {study!r} to end."
    locks.hold(session, locks.Lock.STUDY, study_id, lambda: notes.tell(waiting))


@contextmanager
def recorded_job(
    database: "Database",
    session: Connection,
    command: str,
    study_id: int,
    recipe_id: int,
    parameters: Mapping[str, Any],
) -> Iterator[int]:
    with session.transaction():
        job_id = value(
            session,
            "INSERT INTO job (study_id, recipe_id, command, parameters, status, version) "
            "VALUES (%s, %s, %s, %s, 'running', %s) RETURNING id",
            (study_id, recipe_id, command, Jsonb(parameters), __version__),
        )
        locks.hold(session, locks.Lock.JOB, job_id, lambda: None)
    end = "UPDATE job SET status = %s, error = %s, finished_at = now() WHERE id = %s"
    try:
        yield job_id
    except BaseException as error:
        failed = isinstance(error, Exception)
        # If this cannot be written either, the job's lock still shows that it is over.
        with suppress(PeakbaseError, psycopg.Error), database.writing() as connection:
            status, said = ("failed", str(error)) if failed else ("interrupted", None)
            connection.execute(end, (status, said, job_id))
        raise
    session.execute(end, ("done", None, job_id))


def save_outcomes(connection: Connection, job_id: int, outcomes: Sequence[FileOutcome]) -> None:
    """A task that is run again after its worker was lost leaves the first outcome standing."""
    connection.execute(
        """
        INSERT INTO job_file (job_id, source, part, outcome, spectrum, reason)
        SELECT %s, o.* FROM jsonb_to_recordset(%s)
            o (source text, part text, outcome text, spectrum text, reason text)
        ON CONFLICT DO NOTHING
        """,
        (job_id, Jsonb([outcome._asdict() for outcome in outcomes])),
    )


def load_outcomes(connection: Connection, job_id: int) -> list[FileOutcome]:
    query = """
        SELECT f.source, f.part, f.outcome, f.spectrum, f.reason, a.name, a.group_name, s.kind
        FROM job_file f JOIN job j ON j.id = f.job_id
        LEFT JOIN spectrum s ON s.study_id = j.study_id AND s.name = f.spectrum
        LEFT JOIN sample a ON a.id = s.sample_id
        WHERE f.job_id = %s ORDER BY f.source, f.part
    """
    with connection.cursor(row_factory=psycopg.rows.tuple_row) as cursor:
        return [FileOutcome(*row) for row in cursor.execute(query, (job_id,))]


def warn_of_poor_spectra(connection: Connection, job_id: int) -> None:
    poor = rows(
        connection,
        """
        SELECT r.status, s.name, r.reason
        FROM job j
        JOIN spectrum s ON s.study_id = j.study_id AND (s.job_id = j.id OR j.command = 'reprocess')
        JOIN result r ON r.spectrum_id = s.id AND r.recipe_id = j.recipe_id
        WHERE j.id = %s AND r.status <> 'ok' ORDER BY s.name
        """,
        (job_id,),
    )
    for status, count in sorted(Counter(row.status for row in poor).items()):
        examples = [
            f"{row.name} ({row.reason.rstrip('.')})" for row in poor if row.status == status
        ]
        more = f"; and {count - 3} more, see `peakbase list spectra`" if count > 3 else ""
        notes.warn(
            f"Kept as {status}, and left out of analyses: {notes.counted(count, 'spectrum')}. "
            f"{'; '.join(examples[:3])}{more}."
        )
