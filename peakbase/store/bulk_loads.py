"""The index and the planner's statistics, before and after many rows are written."""

from contextlib import suppress

from psycopg import errors, sql

from peakbase.store.connections import Connection, column, value

_FILES_WORTH_A_REBUILD = 500
_PAGES_WORTH_A_VACUUM = 10_000
_BYTES_WORTH_A_REWRITE, _SHARE_WORTH_A_REWRITE = 256 * 2**10, 0.1
# A row's header, its pointer and its padding.
_ROW_BYTES = 34


def prepare(session: Connection, n_files: int) -> None:
    """An empty archive gets its index on m/z after a large job, which is four times quicker than
    keeping it up. Meanwhile only a search by mass is slower."""
    if n_files < _FILES_WORTH_A_REBUILD or value(session, "SELECT true FROM peak LIMIT 1"):
        return
    with suppress(errors.LockNotAvailable, errors.InsufficientPrivilege), session.transaction():
        session.execute("LOCK TABLE peak NOWAIT")
        session.execute("DROP INDEX IF EXISTS peak_mz_ix")


def finish(session: Connection) -> None:
    """Every job ends with this, so one that was cut short is made good by the next."""
    # First, since building an index makes the table's statistics look fresh.
    refresh_statistics(session)
    if value(session, "SELECT to_regclass('peak_mz_ix')") is None:
        # Another job may be building it at this moment.
        with suppress(errors.UniqueViolation, errors.InsufficientPrivilege):
            session.execute(
                "CREATE INDEX IF NOT EXISTS peak_mz_ix ON peak ((result_id >> 8), mz) "
                "INCLUDE (intensity, result_id, isotope)"
            )
    # A search can keep to that index only for the pages that a vacuum has seen.
    unseen = (
        "SELECT pg_relation_size(oid) / 8192 - relallvisible FROM pg_class WHERE oid = %s::regclass"
    )
    if value(session, unseen, ("peak",)) > _PAGES_WORTH_A_VACUUM:
        session.execute("VACUUM (SKIP_LOCKED, INDEX_CLEANUP OFF, TRUNCATE OFF) peak")


def refresh_statistics(connection: Connection) -> None:
    """Analyses the tables that have grown by a quarter, unless another command is at it. An
    embedded server seldom runs long enough to do it by itself."""
    grown = column(
        connection,
        """
        SELECT relname FROM pg_class
        WHERE relnamespace = 'peakbase_data'::regnamespace AND relkind = 'r'
          AND relname NOT IN ('signal', 'noise', 'axis')
          AND pg_relation_size(oid) > 1.25 * relpages * current_setting('block_size')::int
        """,
    )
    if grown:
        tables = sql.SQL(", ").join(map(sql.Identifier, grown))
        connection.execute(sql.SQL("ANALYZE (SKIP_LOCKED) {}").format(tables))


def give_room_back(session: Connection) -> None:
    """After a deletion, rewrites the tables of which much has gone. Others reuse their gaps."""
    query = """
        SELECT relname FROM pg_class
        WHERE relnamespace = 'peakbase_data'::regnamespace AND relkind = 'r'
          AND pg_has_role(relowner, 'USAGE') AND pg_total_relation_size(oid) > %s
    """
    for name in column(session, query, (_BYTES_WORTH_A_REWRITE,)):
        table = sql.Identifier(name)
        # Long values are not read: their size is known from where they are pointed to.
        columns = "SELECT attname FROM pg_attribute WHERE attrelid = %s::regclass AND attnum > 0"
        sizes = sql.SQL(" + ").join(
            sql.SQL("coalesce(pg_column_size({}), 0)").format(sql.Identifier(each))
            for each in column(session, f"{columns} AND NOT attisdropped", (name,))
        )
        live = sql.SQL("SELECT coalesce(sum({} + {}), 0) FROM {}").format(sizes, _ROW_BYTES, table)
        held = value(session, "SELECT pg_table_size(%s::regclass)", (name,))
        if value(session, live.as_string()) < (1 - _SHARE_WORTH_A_REWRITE) * held:
            with suppress(errors.DiskFull):
                session.execute(sql.SQL("VACUUM (FULL, SKIP_LOCKED) {}").format(table))
                session.execute(sql.SQL("VACUUM (SKIP_LOCKED, ANALYZE) {}").format(table))
