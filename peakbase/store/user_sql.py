"""Runs a user's statement so that it cannot write, whatever it is.

It is one statement, since it is sent as a prepared one. It runs in a read-only transaction that is
rolled back, on a connection that is then closed, as a role that cannot reach files or programs.
"""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import psycopg
from psycopg import errors

from peakbase.store.connections import Connection, column, value
from peakbase.store.database import Database
from peakbase.store.frames import to_frame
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
# Given at connection, so that RESET cannot bring back a writable default.
READ_ONLY = {"default_transaction_read_only": "on", "transaction_read_only": "on"}


def run_read_only(
    database: Database, query: str, parameters: Mapping[str, Any] | Sequence[Any] | None
) -> pd.DataFrame:
    if isinstance(parameters, Mapping):
        query, parameters = _numbered(query, parameters)
    with database.session(**READ_ONLY) as connection:
        if confine(connection):
            require_query(query)
        connection.execute("BEGIN READ ONLY")
        # After a first query, PostgreSQL lets no transaction turn writable.
        connection.execute("SELECT")
        try:
            cursor = psycopg.RawCursor(connection, row_factory=psycopg.rows.tuple_row)
            cursor.execute(query, parameters or None, prepare=True)
        except psycopg.Error as error:
            if connection.broken or isinstance(error, errors.DiskFull):
                raise
            raise PeakbaseError(explanation(connection, error)) from None
        if cursor.description is None:
            raise PeakbaseError(
                "That statement gives no rows. `sql` runs one query, such as a SELECT."
            )
        return to_frame(cursor)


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
    connection.prepare_threshold = 0
    connection.execute("SET search_path = peakbase")
    powerful = bool(value(connection, _POWERFUL))
    if powerful and value(connection, "SELECT pg_has_role('pg_read_all_data', 'MEMBER')"):
        connection.execute("SET ROLE pg_read_all_data")
    return powerful


def require_query(query: str) -> None:
    """Refuses the ways in which a role could take its powers back."""
    words = _TOKEN.sub(lambda token: " " if token[0][:2] in ("--", "/*") else token[0], query)
    if not re.match(
        r"[\s(]*(select|with|values|table|explain|show)\b", words, re.IGNORECASE
    ) or re.search(r'set_config|_to_xml|ts_stat|ts_rewrite|u&"', query, re.IGNORECASE):
        raise PeakbaseError("`sql` only reads. Give it one query, such as a SELECT.")


def explanation(connection: Connection, error: psycopg.Error) -> str:
    if isinstance(error, errors.ReadOnlySqlTransaction):
        return f"`sql` only reads: {error.diag.message_primary}. Nothing was changed."
    if "multiple commands" in str(error):
        return "`sql` runs one statement at a time."
    said = f"PostgreSQL says: {error}"
    if isinstance(error, errors.UndefinedTable):
        connection.rollback()
        query = "SELECT viewname FROM pg_views WHERE schemaname = 'peakbase' ORDER BY 1"
        said += f"\nThe views are: {listing(column(connection, query), 50)}."
    return said
