"""Runs a user's statement so that it cannot write, whatever it is.

It is one statement, since it is sent as a prepared one. It runs in a read-only transaction that is
rolled back, on a connection that is then closed, as a role that cannot reach files or programs.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeAlias

import pandas as pd
import psycopg
from psycopg import errors
from psycopg.rows import tuple_row

from peakbase.store.connections import CORRUPTION, Connection, column, timeouts_of, value
from peakbase.store.database import Database
from peakbase.store.frames import frame_of, to_frame
from peakbase.values.errors import PeakbaseError, UsageError, listing

_TOKEN = re.compile(
    r"""\b[eE]'(?:[^'\\]|\\.|'')*' | '[^']*' | "[^"]*" | --[^\n]* | /\*.*?\*/
      | (\$(?:[A-Za-z_]\w*)?\$).*?\1 | (?<![:\w]):(?P<name>[A-Za-z_]\w*)""",
    re.VERBOSE | re.DOTALL,
)
_POWERFUL = """
    SELECT pg_has_role('pg_write_server_files', 'MEMBER')
        OR pg_has_role('pg_execute_server_program', 'MEMBER')
"""
_PLAIN_QUERY = re.compile(r"[\s(]*(select|with|values|table)\b", re.IGNORECASE)
_ROWS_AT_FIRST, _CELLS_A_BLOCK = 2000, 400_000
Given: TypeAlias = Mapping[str, Any] | Sequence[Any] | None


def run_read_only(database: Database, query: str, parameters: Given) -> pd.DataFrame:
    with _guarded(database, query, parameters) as (connection, text, values):
        return to_frame(_executed(connection, text, values))


def stream_read_only(database: Database, query: str, parameters: Given) -> Iterator[pd.DataFrame]:
    """Some rows at a time, and with every digit of a `numeric`."""
    with _guarded(database, query, parameters) as (connection, text, values):
        if not _PLAIN_QUERY.match(_without_comments(text)):
            yield to_frame(_executed(connection, text, values), exact=True)
            return
        connection.execute("SET LOCAL cursor_tuple_fraction = 1")
        with psycopg.RawServerCursor(connection, "rows", row_factory=tuple_row) as cursor:
            cursor.execute(text, values)
            # The first block shows how large a row is.
            records = cursor.fetchmany(_ROWS_AT_FIRST // 100)
            cells = sum(len(str(row)) for row in records) / 10 / max(len(records), 1)
            size = max(int(_CELLS_A_BLOCK / max(cells, 1)), 1)
            records += cursor.fetchmany(min(size, _ROWS_AT_FIRST))
            while True:
                yield frame_of(cursor.description or [], records, exact=True)
                if not (records := cursor.fetchmany(size)):
                    return


@contextmanager
def _guarded(
    database: Database, query: str, parameters: Given
) -> Iterator[tuple[Connection, str, Sequence[Any] | None]]:
    if isinstance(parameters, Mapping):
        query, parameters = _numbered(query, parameters)
    with database.session() as connection:
        if confine(connection):
            require_query(query)
        connection.execute("BEGIN READ ONLY")
        # After a first query, PostgreSQL lets no transaction turn writable.
        connection.execute("SELECT")
        try:
            yield connection, query, parameters or None
        except psycopg.Error as error:
            if connection.broken or isinstance(error, (errors.DiskFull, *CORRUPTION)):
                raise
            raise PeakbaseError(explanation(connection, error)) from None


def _executed(
    connection: Connection, query: str, values: Sequence[Any] | None
) -> psycopg.Cursor[Any]:
    cursor = psycopg.RawCursor(connection, row_factory=tuple_row)
    if cursor.execute(query, values, prepare=True).description is None:
        raise PeakbaseError("That statement gives no rows. `sql` runs one query, such as a SELECT.")
    return cursor


def _without_comments(query: str) -> str:
    return _TOKEN.sub(lambda token: " " if token[0][:2] in ("--", "/*") else token[0], query)


def _numbered(query: str, named: Mapping[str, Any]) -> tuple[str, list[Any]]:
    used: list[str] = []

    def numbered(token: re.Match[str]) -> str:
        if token["name"] not in named:
            return token[0]
        used.append(token["name"])
        return f"${len(used)}"

    query = _TOKEN.sub(numbered, query)
    if unused := set(named) - set(used):
        raise UsageError(
            f"The query has no place for: {listing(f':{name}' for name in sorted(unused))}."
        )
    return query, [named[name] for name in used]


def confine(connection: Connection) -> bool:
    """Readies a connection for a user's statements. True if its role had powers to give up: a
    superuser could write files from within a read-only transaction."""
    # A user's statement is held to the server's time limits, and ends when its client does.
    limits = (f"RESET {name}" for name in timeouts_of(connection) if "idle" not in name)
    settings = "SET search_path = peakbase; SET default_transaction_read_only = on"
    connection.execute("; ".join([settings, *limits]))
    with suppress(errors.InvalidParameterValue):  # a server on Windows cannot tell
        connection.execute("SET client_connection_check_interval = '1s'")
    connection.prepare_threshold = 0
    powerful = bool(value(connection, _POWERFUL))
    if powerful and value(connection, "SELECT pg_has_role('pg_read_all_data', 'MEMBER')"):
        connection.execute("SET ROLE pg_read_all_data")
    return powerful


def require_query(query: str) -> None:
    """Refuses the ways in which a role could take its powers back."""
    words = _without_comments(query)
    if not re.match(
        r"[\s(]*(select|with|values|table|explain|show)\b", words, re.IGNORECASE
    ) or re.search(r'set_config|_to_xml|ts_stat|ts_rewrite|u&"', query, re.IGNORECASE):
        raise PeakbaseError("`sql` only reads. Give it one query, such as a SELECT.")


def explanation(connection: Connection, error: psycopg.Error) -> str:
    if isinstance(error, errors.ReadOnlySqlTransaction):
        return f"`sql` only reads: {error.diag.message_primary}. Nothing was changed."
    if "data-modifying" in str(error) or "cannot specify INTO" in str(error):
        return "`sql` only reads. Nothing was changed."
    if "multiple commands" in str(error):
        return "`sql` runs one statement at a time."
    said = f"PostgreSQL says: {error}"
    if isinstance(error, errors.UndefinedTable):
        connection.rollback()
        query = "SELECT viewname FROM pg_views WHERE schemaname = 'peakbase' ORDER BY 1"
        said += f"\nThe views are: {listing(column(connection, query), 50)}."
    return said
