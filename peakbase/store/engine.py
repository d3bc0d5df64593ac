"""A SQLAlchemy engine on the views, held to the same rules as a user's SQL text."""

from collections.abc import Mapping
from typing import Any, Self

import pandas as pd
import psycopg
import sqlalchemy
from psycopg.sql import Composable

from peakbase.store import user_sql
from peakbase.store.connections import Connection, explained
from peakbase.store.database import Database
from peakbase.store.frames import to_frame
from peakbase.values.errors import PeakbaseError, UsageError


class _QueriesOnly(psycopg.Cursor[Any]):
    """The connection outlives each statement, so none may change its settings."""

    def execute(self, query: Any, params: Any = None, **options: Any) -> Self:
        text = query.as_string(self) if isinstance(query, Composable) else query
        user_sql.require_query(text.decode() if isinstance(text, bytes) else text)
        return super().execute(query, params, **options | {"prepare": True})


def read_only_engine(database: Database) -> sqlalchemy.Engine:
    def connect() -> Connection:
        with explained():
            connection = database.new_connection()
            user_sql.confine(connection)
        connection.autocommit, connection.read_only = False, True
        connection.row_factory, connection.cursor_factory = psycopg.rows.tuple_row, _QueriesOnly
        return connection

    # Without a pool no connection is left open, so a folder's server can stop with the archive.
    return sqlalchemy.create_engine(
        "postgresql+psycopg://",
        creator=connect,
        poolclass=sqlalchemy.NullPool,
        use_native_hstore=False,
    )


def run_statement(engine: sqlalchemy.Engine, statement: object, parameters: object) -> pd.DataFrame:
    """The same table, with the same types, as the statement's text would give."""
    if not isinstance(statement, sqlalchemy.Executable):
        raise UsageError("`sql` takes text, a path, or a SQLAlchemy statement such as select().")
    if parameters is not None and not isinstance(parameters, Mapping):
        raise UsageError("Give the parameters of a SQLAlchemy statement by name.")
    with explained(), engine.connect() as connection:
        driver: Any = connection.connection.driver_connection
        try:
            cursor: Any = connection.execute(statement, parameters).cursor
        except sqlalchemy.exc.StatementError as error:
            if not isinstance(error.orig, psycopg.Error):
                raise UsageError(f"That statement cannot be run: {error.orig}") from None
            if driver.closed:
                raise error.orig from None
            raise PeakbaseError(user_sql.explanation(driver, error.orig)) from None
        return to_frame(cursor)
