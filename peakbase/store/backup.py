"""Backups: a zip of a manifest and each table in COPY's text format, compressed with zstd.

That format is the same in every PostgreSQL version, so a backup restores to an older or a newer
server, which the output of pg_dump does not promise.
"""

import json
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

import zstandard
from psycopg import errors, sql

from peakbase.store import bulk_loads, schema
from peakbase.store.connections import Connection, column, rows, value
from peakbase.store.database import Database
from peakbase.tables.writing.safe_replace import replacing
from peakbase.values import notes
from peakbase.values.errors import PeakbaseError
from peakbase.values.version import __version__

_MANIFEST = "peakbase-backup.json"
_CHUNK = 2**20


def back_up(database: Database, path: Path, overwrite: bool) -> None:
    """One snapshot of all tables, so it is consistent while other commands write."""
    if path.exists() and not overwrite:
        raise PeakbaseError(f"{path} exists already. Choose another name, or give --overwrite.")
    version = database.required_version()
    with database.unchecked() as connection, connection.transaction(), replacing(path) as file:
        connection.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        tables = _tables(connection)
        with (
            zipfile.ZipFile(file, "w") as bundle,
            notes.progress("Backing up", len(tables)) as advance,
        ):
            described = []
            for name, columns in tables.items():
                count = _copy_out(connection, bundle, name, columns)
                described.append({"name": name, "columns": columns, "rows": count})
                advance(1)
            manifest = {
                "format": version,
                "peakbase": __version__,
                "created_at": datetime.now(UTC).isoformat(timespec="seconds"),
                "tables": described,
            }
            bundle.writestr(_MANIFEST, json.dumps(manifest, indent=1))
        file.flush()
        if not path.exists() or path.is_file():
            os.fsync(file.fileno())


def restore(database: Database, path: Path) -> None:
    with _readable(path), zipfile.ZipFile(path) as bundle:
        manifest = json.loads(bundle.read(_MANIFEST))
        schema.require_known(manifest["format"], f"The backup {path}")
        if (version := database.version()) and version != manifest["format"]:
            schema.require_known(version, f"The archive at {database.name}")
            with database.unchecked() as connection, connection.transaction():
                _require_empty(connection, database.name)
                connection.execute("DROP SCHEMA peakbase, peakbase_data CASCADE")
        database.create(manifest["format"])
        with database.unchecked() as connection:
            with (
                connection.transaction(),
                notes.progress("Restoring", len(manifest["tables"])) as advance,
            ):
                _require_empty(connection, database.name)
                for table in manifest["tables"]:
                    _copy_in(connection, bundle, table)
                    advance(1)
                _continue_sequences(connection)
            bulk_loads.refresh_statistics(connection)
    database.create()


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    damage = (
        zipfile.BadZipFile,
        zlib.error,
        zstandard.ZstdError,
        KeyError,
        ValueError,
        TypeError,
        EOFError,
        RuntimeError,
    )
    try:
        yield
    except OSError as error:
        raise PeakbaseError(f"The backup {path} cannot be read: {error.strerror}.") from None
    except (
        *damage,
        errors.DataError,
        errors.IntegrityError,
        errors.UndefinedColumn,
        errors.UndefinedTable,
    ) as error:
        raise PeakbaseError(
            f"{path} is not a whole peakbase backup ({' '.join(str(error).split())[:200]}). "
            "Nothing "
            "was restored. Use a file made by `peakbase db backup`."
        ) from None


def _tables(connection: Connection) -> dict[str, list[str]]:
    """Each table's columns, from the catalogue so that any format version works. A table comes
    after those that it refers to."""
    found = rows(
        connection,
        """
        SELECT relname AS name,
               ARRAY(SELECT attname::text FROM pg_attribute
                     WHERE attrelid = c.oid AND attnum > 0 AND NOT attisdropped ORDER BY attnum)
                         AS columns,
               ARRAY(SELECT p.relname::text FROM pg_constraint k
                   JOIN pg_class p ON p.oid = k.confrelid
                     WHERE k.conrelid = c.oid AND p.oid <> c.oid ORDER BY 1) AS parents
        FROM pg_class c
        WHERE relnamespace = 'peakbase_data'::regnamespace AND relkind = 'r'
            AND relname <> 'alembic_version'
        ORDER BY 1
        """,
    )
    columns = {table.name: table.columns for table in found}
    order = TopologicalSorter({table.name: table.parents for table in found}).static_order()
    return {name: columns[name] for name in order}


def _copy(name: str, columns: list[str], direction: str) -> sql.Composed:
    return sql.SQL("COPY {} ({}) {}").format(
        sql.Identifier("peakbase_data", name),
        sql.SQL(", ").join(map(sql.Identifier, columns)),
        sql.SQL(direction),
    )


def _copy_out(
    connection: Connection, bundle: zipfile.ZipFile, name: str, columns: list[str]
) -> int:
    packer = zstandard.ZstdCompressor(level=1, write_checksum=True)
    with (
        connection.cursor() as cursor,
        bundle.open(f"{name}.copy.zst", "w", force_zip64=True) as member,
    ):
        with (
            packer.stream_writer(member, closefd=False) as packed,
            cursor.copy(_copy(name, columns, "TO STDOUT")) as copy,
        ):
            for data in copy:
                packed.write(data)
        return cursor.rowcount


def _copy_in(connection: Connection, bundle: zipfile.ZipFile, table: dict[str, Any]) -> None:
    with connection.cursor() as cursor, bundle.open(f"{table['name']}.copy.zst") as member:
        unpacked = zstandard.ZstdDecompressor().stream_reader(member)
        with cursor.copy(_copy(table["name"], table["columns"], "FROM STDIN")) as copy:
            while data := unpacked.read(_CHUNK):
                copy.write(data)
        if cursor.rowcount != table["rows"]:
            raise ValueError(f"{table['name']} has {cursor.rowcount} rows, not {table['rows']}")


def _require_empty(connection: Connection, archive: str) -> None:
    for name in map(sql.Identifier, _tables(connection)):
        connection.execute(sql.SQL("LOCK TABLE {} IN EXCLUSIVE MODE").format(name))
        if connection.execute(sql.SQL("SELECT FROM {} LIMIT 1").format(name)).rowcount:
            raise PeakbaseError(
                f"The archive at {archive} holds data, and was left as it is. Restore into a new "
                "folder or an empty database."
            )


def _continue_sequences(connection: Connection) -> None:
    query = """
        SELECT table_name FROM information_schema.columns
        WHERE table_schema = 'peakbase_data' AND is_identity = 'YES'
    """
    for name in column(connection, query):
        highest = sql.SQL("SELECT max(id) FROM {}").format(sql.Identifier(name)).as_string()
        connection.execute(
            "SELECT setval(pg_get_serial_sequence(%s, 'id'), %s)",
            (name, value(connection, highest)),
        )
