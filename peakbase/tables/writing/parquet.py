"""A table as Parquet."""

import tempfile
from collections.abc import Iterable
from typing import Any, BinaryIO

import pandas as pd
import pyarrow as pa
from pyarrow import parquet

from peakbase.tables.writing.cells import distinct_names, is_missing, plain_text

_NATIVE = (
    "string",
    "bytes",
    "boolean",
    "integer",
    "floating",
    "date",
    "datetime",
    "time",
    "decimal",
)


def write_parquet(blocks: Iterable[pd.DataFrame], file: BinaryIO) -> None:
    """A column's type is known only after its last block, so the blocks wait in a scratch file."""
    with tempfile.TemporaryFile() as spool:
        names: list[str] = []
        types: list[pa.DataType] = []
        sizes = []
        for block in blocks:
            names = distinct_names(block.columns)
            table = pa.table([_array(column) for _, column in block.items()], names=names)
            found = table.schema.types
            types = [_common(a, b) for a, b in zip(types or found, found, strict=True)]
            sink = pa.BufferOutputStream()
            with pa.ipc.new_stream(sink, table.schema) as stream:
                stream.write_table(table)
            sizes.append(spool.write(sink.getvalue()))
        schema = pa.schema(zip(names, types, strict=True))
        labels = [field.name for field in schema if pa.types.is_string(field.type)]
        spool.seek(0)
        with parquet.ParquetWriter(file, schema, use_dictionary=labels) as writer:
            for size in sizes:
                table = pa.ipc.open_stream(spool.read(size)).read_all()
                writer.write_table(table if table.schema == schema else table.cast(schema, False))


def _array(column: "pd.Series[Any]") -> pa.Array:
    if column.dtype.kind != "O":
        return pa.array(column, from_pandas=True)
    values = [None if is_missing(value) else value for value in column.tolist()]
    held = pd.api.types.infer_dtype(values)
    if held == "mixed-integer-float":
        return pa.array([None if value is None else float(value) for value in values])
    if held in _NATIVE:
        try:
            return pa.array(values)
        except (OverflowError, TypeError, pa.ArrowException):
            pass  # such as a whole number beyond 64 bits, which text holds exactly
    return pa.array([None if value is None else plain_text(value) for value in values])


def _common(first: pa.DataType, second: pa.DataType) -> pa.DataType:
    if first == second:
        return first
    schemas = [pa.schema([("column", first)]), pa.schema([("column", second)])]
    try:
        return pa.unify_schemas(schemas, promote_options="permissive").types[0]
    except pa.ArrowException:
        return pa.string()
