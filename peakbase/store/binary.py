"""PostgreSQL's binary forms of COPY rows and arrays, built and read with numpy."""

import struct
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import psycopg

from peakbase.store.connections import Connection
from peakbase.values.arrays import Numbers

_COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
_COPY_TRAILER = struct.pack(">h", -1)
_NULL = struct.pack(">i", -1)
_ELEMENT_OIDS = {">i4": 23, ">f4": 700, ">f8": 701}


def copy_in(
    connection: Connection, table: str, columns: Iterable[str], chunks: Iterable[bytes]
) -> None:
    statement = f"COPY {table} ({', '.join(columns)}) FROM STDIN (FORMAT binary)"
    with connection.cursor() as cursor, cursor.copy(statement) as copy:
        copy.write(_COPY_HEADER)
        for chunk in chunks:
            copy.write(chunk)
        copy.write(_COPY_TRAILER)


def row(*fields: bytes | None) -> bytes:
    """One COPY row from fields that are in binary form already."""
    parts = [struct.pack(">h", len(fields))]
    for field in fields:
        parts += [_NULL] if field is None else [struct.pack(">i", len(field)), field]
    return b"".join(parts)


def fields_of(cursor: psycopg.Cursor[Any]) -> list[list[bytes | None]]:
    """A query's binary result, without reading its values."""
    result = cursor.pgresult
    assert result is not None
    return [
        [result.get_value(number, field) for field in range(result.nfields)]
        for number in range(result.ntuples)
    ]


def rows_of(cursor: psycopg.Cursor[Any]) -> bytes:
    """A query's binary result as COPY rows."""
    return b"".join(row(*fields) for fields in fields_of(cursor))


def integer(number: int) -> bytes:
    return struct.pack(">i", number)


def array(values: Numbers, element: str) -> bytes:
    items = np.empty(len(values), [("size", ">i4"), ("value", element)])
    items["size"], items["value"] = np.dtype(element).itemsize, values
    return struct.pack(">5i", 1, 0, _ELEMENT_OIDS[element], len(values), 1) + items.tobytes()


def from_array(sent: bytes | None, element: str) -> Numbers:
    """Reads what `array_send` gives for a one-dimensional array without NULLs."""
    body = memoryview(sent or b"")[20:]
    return np.frombuffer(body, [("size", ">i4"), ("value", element)])["value"].astype(element[1:])


def number_rows(columns: Mapping[str, Numbers], types: Sequence[str]) -> Iterable[bytes]:
    """COPY rows from columns of numbers, in which NaN stands for NULL."""
    arrays = list(columns.values())
    nulls = np.zeros(len(arrays[0]), np.int64)
    for bit, values in enumerate(arrays):
        if values.dtype.kind == "f":
            nulls |= np.isnan(values) << bit
    # Rows with the same NULLs have the same layout, and so fit one structured array.
    for pattern in np.flatnonzero(np.bincount(nulls)).tolist():
        chosen = nulls == pattern
        present = [bit for bit in range(len(arrays)) if not pattern >> bit & 1]
        layout = [("count", ">i2")]
        for bit, kind in enumerate(types):
            layout += [(f"size{bit}", ">i4"), *([(f"value{bit}", kind)] if bit in present else [])]
        table = np.empty(np.count_nonzero(chosen), layout)
        table["count"] = len(arrays)
        for bit, kind in enumerate(types):
            table[f"size{bit}"] = np.dtype(kind).itemsize if bit in present else -1
        for bit in present:
            table[f"value{bit}"] = arrays[bit][chosen]
        yield table.tobytes()
