"""Query results as DataFrames, with types that do not depend on which rows came back."""

from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import pandas as pd
import psycopg
from psycopg.postgres import types

_WHOLE = {types[name].oid for name in ("int2", "int4", "int8")}
_REAL = {types[name].oid for name in ("float4", "float8", "numeric")}
_BOOLEAN, _NUMERIC = types["bool"].oid, types["numeric"].oid


def to_frame(cursor: psycopg.Cursor[Any], exact: bool = False) -> pd.DataFrame:
    return frame_of(
        cursor.description or [], cursor.fetchall() if cursor.description else [], exact
    )


def frame_of(
    described: Sequence[psycopg.Column], records: Sequence[Any], exact: bool = False
) -> pd.DataFrame:
    """A `numeric` becomes a float, unless it is to be `exact` or a float would lose whole units."""
    columns = zip(*records, strict=True) if records else [()] * len(described)
    table = pd.DataFrame(
        {
            number: _series(list(values), about.type_code, exact)
            for number, (about, values) in enumerate(zip(described, columns, strict=True))
        }
    )
    # A query may name two columns alike.
    table.columns = pd.Index([about.name for about in described])
    return table


def _series(values: list[Any], oid: int, exact: bool) -> "pd.Series[Any]":
    if oid in _WHOLE:
        return pd.Series(values, dtype="Int64" if None in values else "int64")
    if oid == _NUMERIC and (exact or any(_is_too_long(value) for value in values)):
        return pd.Series(values, dtype=object)
    if oid in _REAL:
        return pd.Series(values, dtype="float64")
    if oid == _BOOLEAN:
        return pd.Series(values, dtype="boolean" if None in values else "bool")
    return pd.Series(values)


def _is_too_long(value: Decimal | None) -> bool:
    return value is not None and value.is_finite() and abs(value) > 2**53
