"""Query results as DataFrames, with types that do not depend on which rows came back."""

from typing import Any

import pandas as pd
import psycopg
from psycopg.postgres import types

_WHOLE = {types[name].oid for name in ("int2", "int4", "int8")}
_REAL = {types[name].oid for name in ("float4", "float8", "numeric")}
_BOOLEAN = types["bool"].oid


def to_frame(cursor: psycopg.Cursor[Any]) -> pd.DataFrame:
    described = cursor.description or []
    records = cursor.fetchall() if described else []
    columns = zip(*records, strict=True) if records else [()] * len(described)
    table = pd.DataFrame(
        {
            number: _series(list(values), about.type_code)
            for number, (about, values) in enumerate(zip(described, columns, strict=True))
        }
    )
    # A query may name two columns alike.
    table.columns = pd.Index([about.name for about in described])
    return table


def _series(values: list[Any], oid: int) -> "pd.Series[Any]":
    if oid in _WHOLE:
        return pd.Series(values, dtype="Int64" if None in values else "int64")
    if oid in _REAL:
        return pd.Series(values, dtype="float64")
    if oid == _BOOLEAN:
        return pd.Series(values, dtype="boolean" if None in values else "bool")
    return pd.Series(values)
