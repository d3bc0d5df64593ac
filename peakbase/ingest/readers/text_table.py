"""Profiles and peak lists as columns of text."""

from dataclasses import replace

import numpy as np

from peakbase.ingest import limits
from peakbase.ingest.delimited import SPACES, WIDE_SPACES, find_separator, split_rows
from peakbase.ingest.readers.columns import is_header, table_spectrum, without_footer
from peakbase.ingest.table import Table, find_table
from peakbase.values.arrays import Floats
from peakbase.values.errors import UnreadableError
from peakbase.values.spectrum import Spectrum

_HEAD_LINES = 600


def read_text(text: str) -> Spectrum:
    limits.check_points(text.count("\n") - _HEAD_LINES)
    lines = text.split("\n")
    separator = find_separator(lines)
    for n_lines in (40, _HEAD_LINES) if len(lines) > _HEAD_LINES else ():
        head = _table(lines[:n_lines], separator)
        block = _plain_numbers(lines, head, separator)
        if block is not None:
            return table_spectrum(head, "text", lambda column, _: block[:, column])  # noqa: B023
    return table_spectrum(without_footer(_table(lines, separator)), "text")


def _table(lines: list[str], separator: str) -> Table:
    rows = list(split_rows(lines, separator))
    table = find_table(rows, "", is_header, "," if separator == ";" else None)
    if not rows:
        raise UnreadableError("it is empty; export it again")
    if separator in (SPACES, WIDE_SPACES) and len(table.header) != table.width:
        return _with_header_split_anew(table, lines)
    return table


def _with_header_split_anew(table: Table, lines: list[str]) -> Table:
    """Above columns that spaces part, a header may be parted otherwise, or hold spaces itself."""
    above = lines[: table.lines[0] - 1] if table.rows else []
    for separator in ("\t", ",", ";", WIDE_SPACES):
        for row in split_rows(above, separator):
            if is_header(row.cells):
                return replace(table, header=row.cells)
    return table


def _plain_numbers(lines: list[str], head: Table, separator: str) -> Floats | None:
    """The quick way, for a file that holds nothing but numbers below its header."""
    if len(head.rows) < 20 or head.find("spectrum", "sample", "scan", "file") is not None:
        return None
    delimiter = None if separator in (SPACES, WIDE_SPACES) else separator
    try:
        block = np.loadtxt(
            lines[head.lines[0] - 1 :], delimiter=delimiter, comments=None, ndmin=2, quotechar='"'
        )
    except ValueError:
        return None
    return block if block.shape[1] == head.width and np.isfinite(block).all() else None
