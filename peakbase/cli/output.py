"""Prints tables, or writes them to a file."""

from __future__ import annotations

import io
import json
import shutil
import sys
from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from peakbase.cli.session import printable, say
from peakbase.values.errors import UsageError

if TYPE_CHECKING:
    import pandas as pd

_ROWS_ON_A_SCREEN = 100
_MASS_COLUMNS = ("mz", "mass")


def show(
    table: pd.DataFrame | Iterable[pd.DataFrame],
    format: str | None,
    output: Path | None,
    brief: Sequence[str] = (),
) -> None:
    """`brief` names the columns that matter most, for a terminal too narrow for them all."""
    import pandas as pd

    blocks = [table] if isinstance(table, pd.DataFrame) else table
    if output is None and format in (None, "table"):
        print(_for_reading(pd.concat(blocks, ignore_index=True), brief))
        return
    from peakbase.tables.writing.formats import FORMATS, write_table

    if output is None:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8", newline="")
        write_table(blocks, sys.stdout, format)
        return
    ending = output.suffix.lower().removeprefix(".")
    if format == "table" or (format and ending in FORMATS and ending != format):
        raise UsageError(
            f"--format {format} does not go with -o {output.name}. Leave out --format."
        )
    write_table(blocks, output, format)
    say(f"Wrote {output}.")


def _for_reading(table: pd.DataFrame, brief: Sequence[str]) -> str:
    on_screen = sys.stdout.isatty()
    rows = table.head(_ROWS_ON_A_SCREEN) if on_screen else table
    columns = [_column(str(name), values) for name, values in rows.items()]
    room = shutil.get_terminal_size().columns
    if on_screen and _width(columns) > room:
        columns = [column for column in columns if column[0].strip() in brief] or columns
        while len(columns) > 3 and not brief and _width(columns) > room:
            columns.pop()
    if (len(rows), len(columns)) != table.shape:
        say(
            f"Showing {len(rows):,} of {len(table):,} rows and {len(columns):,} of "
            f"{table.shape[1]:,} columns. -o FILE or --format csv gives them all."
        )
    return "\n".join("  ".join(cells).rstrip() for cells in zip(*columns, strict=True))


def _width(columns: Sequence[Sequence[str]]) -> int:
    return sum(len(column[0]) + 2 for column in columns) - 2


def _column(name: str, values: pd.Series[Any]) -> list[str]:
    is_mass = name.rpartition("_")[2] in _MASS_COLUMNS
    texts = [
        "" if missing else printable(_cell(value, is_mass))
        for value, missing in zip(values.tolist(), values.isna().tolist(), strict=True)
    ]
    texts.insert(0, printable(name))
    width = max(map(len, texts))
    return [
        text.rjust(width) if values.dtype.kind in "iuf" else text.ljust(width) for text in texts
    ]


def _cell(value: Any, is_mass: bool) -> str:
    if isinstance(value, float):
        return format(value, ".4f" if is_mass else ".0f" if 1e4 <= abs(value) < 1e12 else ".4g")
    if isinstance(value, datetime):
        return f"{value:%Y-%m-%d %H:%M %Z}".strip()
    if isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)
