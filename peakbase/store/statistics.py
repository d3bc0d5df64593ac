"""Keeps the planner's statistics fresh. An embedded server seldom runs long enough to do it."""

from psycopg import sql

from peakbase.store.connections import Connection, column


def refresh(connection: Connection) -> None:
    """Analyses the tables that have grown by a quarter, unless another command is at it."""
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
