"""The cells of a DataFrame as text, a column at a time, for each format to dress in its own way."""

import json
import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date, time
from decimal import Decimal
from itertools import repeat
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_CELLS_AT_ONCE = 500_000
_CELLS_WORTH_THREADS = 100_000


@dataclass(frozen=True)
class Dialect:
    """How a format writes each sort of value."""

    missing: str
    true: str
    false: str
    text: Callable[[str], str]
    nested: Callable[[str], str]  # is given JSON
    number: tuple[str, str] = ("", "")  # what stands before and after the digits
    largest_integer: float = math.inf  # beyond it, a whole number is written as text


def even_blocks(blocks: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Large blocks split, to spare memory, and small ones joined, since each column costs time."""
    waiting: list[pd.DataFrame] = []
    n_cells = 0
    for block in blocks:
        step = max(1, _CELLS_AT_ONCE // max(1, block.shape[1]))
        for start in range(0, max(1, len(block)), step):  # one without rows still has a header
            piece = block.iloc[start : start + step]
            if waiting and (
                n_cells + piece.size > _CELLS_AT_ONCE
                or piece.dtypes.tolist() != waiting[0].dtypes.tolist()
            ):
                yield pd.concat(waiting)
                waiting, n_cells = [], 0
            waiting.append(piece)
            n_cells += piece.size
    if waiting:
        yield pd.concat(waiting)


def distinct_names(columns: Iterable[object]) -> list[str]:
    """SQL may give two columns one name. The second becomes name_2."""
    names = [str(column) for column in columns]
    used, seen = set(names), set()
    for at, name in enumerate(names):
        if name in seen:
            names[at] = next(
                n for i in range(2, len(names) + 2) if (n := f"{name}_{i}") not in used
            )
            used.add(names[at])
        seen.add(name)
    return names


def is_missing(value: object) -> bool:
    if isinstance(value, float | Decimal | np.floating):
        return math.isnan(value)
    return value is None or value is pd.NA or value is pd.NaT


def plain_text(value: object) -> str:
    """A value that is neither a number nor missing."""
    if isinstance(value, dict | list | tuple | np.ndarray):
        return json.dumps(_json_ready(value), ensure_ascii=False)
    if isinstance(value, bytes | bytearray | memoryview):
        return f"\\x{value.hex()}"
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _json_ready(value: Any) -> object:
    if isinstance(value, dict):
        return {str(key): _json_ready(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_json_ready(inner) for inner in value]
    if is_missing(value):
        return None
    if isinstance(value, float | Decimal | np.floating):
        return _infinity(value) if math.isinf(value) else float(value)
    if isinstance(value, np.integer | np.bool_):
        return value.item()
    return value if isinstance(value, int) else plain_text(value)


def _infinity(value: Any) -> str:
    return "Infinity" if value > 0 else "-Infinity"


def _cell(value: object, dialect: Dialect) -> str:
    if is_missing(value):
        return dialect.missing
    if isinstance(value, bool | np.bool_):
        return dialect.true if value else dialect.false
    if isinstance(value, int | np.integer) and abs(int(value)) > dialect.largest_integer:
        return dialect.text(str(value))
    if isinstance(value, float | Decimal | np.floating) and math.isinf(value):
        return dialect.text(_infinity(value))
    if isinstance(value, int | float | Decimal | np.number):
        return str(value).join(dialect.number)
    is_nested = isinstance(value, dict | list | tuple | np.ndarray)
    return (dialect.nested if is_nested else dialect.text)(plain_text(value))


def _numbers(values: Any, dialect: Dialect) -> pa.Array:
    digits = pc.cast(pa.array(values, from_pandas=True), pa.string())
    before, after = dialect.number
    return joined([before, digits, after]) if before else digits


def _column(column: "pd.Series[Any]", dialect: Dialect) -> pa.Array:
    kind = column.dtype.kind
    if kind in "iuf":
        values = column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
        sizes = np.abs(column.to_numpy(np.float64, na_value=np.nan))
        if not (np.isinf(sizes) if kind == "f" else sizes > dialect.largest_integer).any():
            cells = _numbers(values, dialect)
            return cells.fill_null(dialect.missing) if cells.null_count else cells
    elif kind in "bM" or pd.api.types.infer_dtype(column) in ("string", "categorical"):
        # Labels repeat down a column, so each is written once. A missing one has the code −1.
        codes, labels = pd.factorize(column)
        texts = pa.array([*(_cell(label, dialect) for label in labels), dialect.missing])
        return texts.take(codes % len(texts))
    return pa.array([_cell(value, dialect) for value in column], pa.string())


def cells_by_column(block: pd.DataFrame, dialect: Dialect) -> list[pa.Array]:
    columns = (column for _, column in block.items())
    if block.size < _CELLS_WORTH_THREADS:
        return [_column(column, dialect) for column in columns]
    # Arrow spells numbers without holding the interpreter's lock.
    with ThreadPoolExecutor(min(pa.cpu_count(), 4)) as pool:
        return list(pool.map(_column, columns, repeat(dialect)))


def joined(pieces: Iterable[str | pa.Array], separator: str = "") -> pa.Array:
    """Row by row, the pieces one after another."""
    return pc.binary_join_element_wise(*pieces, separator)
