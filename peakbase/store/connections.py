"""Opens connections, and turns the failures of a server into messages."""

from collections import namedtuple
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar
from urllib.parse import quote, unquote, urlencode

import psycopg
from psycopg import errors
from psycopg.conninfo import conninfo_to_dict, make_conninfo

from peakbase.values.errors import ConnectionLostError as ConnectionLostError
from peakbase.values.errors import PeakbaseError, UsageError

if TYPE_CHECKING:
    import pandas as pd

Connection: TypeAlias = psycopg.Connection[Any]
# libpq's connection keywords. It may hold a password: show it only through `public_url`.
Address: TypeAlias = dict[str, str]
Parameters: TypeAlias = Mapping[str, Any] | Sequence[Any] | None
Row = TypeVar("Row")

# Compiling a query costs more than it saves on the many small scans that peakbase runs.
_SESSION = (
    "SET search_path = peakbase_data, peakbase; SET jit = off; SET work_mem = '64MB'; "
    "SET TimeZone = 'UTC'; SET extra_float_digits = 1; SET DateStyle = 'ISO'"
)
_SECRETS = ("password", "sslpassword")


def parse_url(url: str) -> Address:
    authority = url.removeprefix("postgresql://").partition("?")[0]
    try:
        address = {key: str(value) for key, value in conninfo_to_dict(url).items()}
    except (psycopg.Error, UnicodeError):
        address = None
    # libpq would take the rest of such a password for the host, and then print it.
    spilled = "@" in authority.partition("/")[2] or authority.count("@") > 1
    if address is None or spilled or not address.get("port", "0").replace(",", "").isdigit():
        raise UsageError(
            "The archive's URL is not of the form postgresql://USER:PASSWORD@HOST:PORT/DATABASE. "
            "Write @ / ? # % and spaces in a password as %40 %2F %3F %23 %25 and %20."
        )
    return address


def public_url(address: Address) -> str:
    rest = {key: value for key, value in address.items() if key not in _SECRETS}
    user = quote(rest.pop("user"), safe="") + "@" if "user" in rest else ""
    database = quote(rest.pop("dbname", ""), safe="")
    host = ""
    if "host" in rest and not set(rest["host"]) & set("/,:"):
        host = rest.pop("host") + (f":{rest.pop('port')}" if "port" in rest else "")
    query = "?" + urlencode(rest, safe="/", quote_via=quote) if rest else ""
    return f"postgresql://{user}{host}/{database}{query}"


def connect(address: Address, **settings: str) -> Connection:
    """A connection in autocommit mode: transactions are opened explicitly."""
    defaults = {"connect_timeout": "20", "application_name": "peakbase"}
    options = [address.get("options", ""), *(f"-c {k}={v}" for k, v in settings.items())]
    keywords = defaults | address | {"client_encoding": "UTF8"}
    if settings:
        keywords["options"] = " ".join(options)
    try:
        connection = psycopg.connect(
            make_conninfo(**keywords),
            autocommit=True,
            row_factory=_named_rows,
            # A plan kept from another study's sizes can be far off.
            prepare_threshold=None,
        )
        connection.execute(_SESSION)
    except psycopg.Error as error:
        said = " ".join(str(error).split())
        raise ConnectionLostError(
            f"Could not connect to {unquote(public_url(address))} ({said}). Check the address and "
            "that the server runs, then run the same command again."
        ) from None
    return connection


def address_of(connection: Connection) -> Address:
    """For another connection to the same database."""
    return connection.info.get_parameters() | {"password": connection.info.password}


def _named_rows(cursor: psycopg.Cursor[Any]) -> Any:
    """As psycopg's namedtuple_row, which fails where two columns have no name of their own."""
    return _row_type(tuple(column.name for column in cursor.description or ()))._make


@lru_cache(maxsize=256)
def _row_type(names: tuple[str, ...]) -> Any:
    return namedtuple("Row", names, rename=True)


@contextmanager
def explained() -> Iterator[None]:
    again = "What was committed is whole; run the same command again to finish."
    try:
        yield
    except errors.DiskFull as error:
        raise PeakbaseError(f"The archive's disk is full. Make room on it. {again}") from error
    except (errors.InsufficientPrivilege, errors.ReadOnlySqlTransaction) as error:
        raise PeakbaseError(
            f"This database role may not do that: {error.diag.message_primary}. Connect as the "
            "archive's owner."
        ) from error
    except (errors.DataCorrupted, errors.IndexCorrupted) as error:
        raise PeakbaseError(
            f"The archive is damaged: {error.diag.message_primary}. Restore a backup into a new "
            "folder."
        ) from error
    except (
        errors.TransactionRollback,
        errors.SerializationFailure,
        errors.DeadlockDetected,
        errors.ForeignKeyViolation,
        errors.UniqueViolation,
    ) as error:
        raise PeakbaseError(
            "Another command changed the same data at the same moment "
            f"({error.diag.message_primary}). Run this one again."
        ) from error
    except errors.DataError as error:
        raise PeakbaseError(f"PostgreSQL cannot take one of the values given: {error}") from error
    except (psycopg.OperationalError, psycopg.InterfaceError) as error:
        said = error.diag.message_primary or " ".join(str(error).split())
        raise ConnectionLostError(
            f"The archive's server failed, or the connection to it was lost ({said}). Check that "
            f"it runs and that its disk has room. {again}"
        ) from error


def rows(connection: Connection, query: str, parameters: Parameters = None) -> list[Any]:
    """Named tuples."""
    return connection.execute(query, parameters).fetchall()


def rows_as(
    kind: type[Row], connection: Connection, query: str, parameters: Parameters = None
) -> list[Row]:
    """Each row as a `kind`, whose fields must be the query's columns."""
    with connection.cursor(row_factory=psycopg.rows.class_row(kind)) as cursor:
        return cursor.execute(query, parameters).fetchall()


def column(connection: Connection, query: str, parameters: Parameters = None) -> list[Any]:
    return [row[0] for row in connection.execute(query, parameters)]


def value(connection: Connection, query: str, parameters: Parameters = None) -> Any:
    """The first value of the first row, or None."""
    row = connection.execute(query, parameters).fetchone()
    return row[0] if row else None


def frame(connection: Connection, query: str, parameters: Parameters = None) -> "pd.DataFrame":
    from peakbase.store.frames import to_frame

    with connection.cursor(row_factory=psycopg.rows.tuple_row) as cursor:
        return to_frame(cursor.execute(query, parameters))
