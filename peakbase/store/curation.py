"""Exclusion and deletion."""

from collections.abc import Mapping

from peakbase.store import catalogue, locks
from peakbase.store.connections import Connection, column, rows
from peakbase.values.errors import PeakbaseError, listing, not_found


def set_excluded(connection: Connection, reasons: Mapping[int, str | None], excluded: bool) -> None:
    """By spectrum id. Excluding again without a reason keeps the old reason."""
    connection.execute(
        """
        UPDATE spectrum s SET excluded = %(excluded)s,
            exclusion_reason = CASE WHEN %(excluded)s
                THEN coalesce(c.reason, s.exclusion_reason) END
        FROM unnest(%(ids)s::int[], %(reasons)s::text[]) c (id, reason) WHERE s.id = c.id
        """,
        {"excluded": excluded, "ids": list(reasons), "reasons": list(reasons.values())},
    )


def delete_study(connection: Connection, name: str) -> None:
    """Its quality-control results go with it; anything that a user named stands in the way."""
    study_id = catalogue.study_id(connection, name)
    if not locks.try_for_transaction(connection, locks.Lock.STUDY, study_id):
        raise PeakbaseError(
            f"A job is running on the study {name!r}. Delete it when that has ended."
        )
    connection.execute("SELECT FROM study WHERE id = %s FOR UPDATE", (study_id,))
    query = (
        "SELECT a.* FROM analysis a JOIN analysis_study u ON u.analysis_id = a.id "
        "WHERE u.study_id = %s"
    )
    analyses = rows(connection, query, (study_id,))
    if named := sorted(
        f"{a.kind} {a.name!r}" for a in analyses if a.kind in ("peak-set", "comparison")
    ):
        raise PeakbaseError(
            f"The study {name!r} was not deleted, because it is used by: {listing(named)}. Delete "
            "those first with `peakbase delete`."
        )
    connection.execute("DELETE FROM analysis WHERE id = ANY(%s)", ([a.id for a in analyses],))
    connection.execute("DELETE FROM spectrum WHERE study_id = %s", (study_id,))
    connection.execute("DELETE FROM study WHERE id = %s", (study_id,))
    connection.execute(
        """
        DELETE FROM axis WHERE sha256 IN (
            SELECT sha256 FROM axis x WHERE NOT EXISTS (SELECT FROM signal
                WHERE axis_sha256 = x.sha256)
            FOR UPDATE SKIP LOCKED)
        """
    )


def delete_correction(connection: Connection, name: str) -> None:
    if not connection.execute("DELETE FROM correction WHERE name = %s", (name,)).rowcount:
        raise not_found("correction", name, column(connection, "SELECT name FROM correction"))
