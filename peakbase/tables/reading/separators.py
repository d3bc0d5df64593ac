"""Splitting text into cells, whichever separator it was saved with."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import NamedTuple

from peakbase.tables.reading.numerals import is_number
from peakbase.values.errors import UnreadableError

SPACES = " "
WIDE_SPACES = "  "
# In order of preference: a tab or a semicolon seldom means anything else.
_SEPARATORS = ("\t", ";", "|", ",", WIDE_SPACES, SPACES)
_COMMENT = ("#", "//", '"#')
_WORD = re.compile(r'"((?:[^"]|"")*)"|([^ \t]+)')
_FORMULA_ERROR = re.compile(r"#N/A|#[A-Z/0]+[!?]")
_SAMPLE_LINES = 400


class Row(NamedTuple):
    line: int
    cells: tuple[str, ...]


def trimmed(line: int, cells: Sequence[str]) -> Row:
    """Without the space around each cell, or the empty cells at the end."""
    texts = [cell.strip().strip("\u200b\ufeff") for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return Row(line, tuple(texts))


def split_rows(lines: Sequence[str], separator: str) -> Iterator[Row]:
    """The rows that hold anything."""
    return (row for row in (trimmed(*cells) for cells in _split(lines, separator)) if row.cells)


def _split(lines: Sequence[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator == WIDE_SPACES:
        for number, line in enumerate(lines, 1):
            yield number, [cell.strip('"') for cell in re.split(r" {2,}|\t", line.strip())]
    elif separator == SPACES:
        for number, line in enumerate(lines, 1):
            yield number, [quoted.replace('""', '"') or w for quoted, w in _WORD.findall(line)]
    else:
        # A blank line at the end comes back as a row of its own unless a quote is still open.
        ended = (f"{line}\n" for line in chain(lines, [""]))
        reader = csv.reader(ended, delimiter=separator, skipinitialspace=True)
        start = 1
        with suppress(csv.Error):
            for cells in reader:
                if reader.line_num > len(lines) and cells:
                    break
                yield start, cells
                start = reader.line_num + 1
        if start <= len(lines):
            raise UnreadableError(f"line {start} is too long, or has an unclosed quote; correct it")


def find_separator(lines: Sequence[str]) -> str:
    """The separator that gives the most rows of one width, and of numbers if there are any."""
    if lines and (declared := re.fullmatch(r'"?sep=([\t;,|])"?[\t;, ]*', lines[0], re.I)):
        return declared[1]
    content = (line for line in lines if line.strip() and not line.lstrip().startswith(_COMMENT))
    sample = list(islice(content, _SAMPLE_LINES))
    # Of a long file the later lines say most, since titles and settings come first.
    sample = sample[-40:] if len(sample) >= _SAMPLE_LINES / 2 else sample
    present = [s for s in _SEPARATORS if any(s in line for line in sample)]
    scores = {separator: _score(sample, separator) for separator in present}
    if not scores:
        return "\t"
    best = max(scores, key=lambda separator: scores[separator])
    # Words have spaces between them, so spaces part cells only where nothing else does as well.
    if best in (SPACES, WIDE_SPACES) and not scores[best][0]:
        marks = [s for s in present if s.strip(" ") and scores[s][1] * 2 >= scores[best][1]]
        best = max(marks, key=lambda separator: scores[separator], default=best)
    return best


def _score(sample: Sequence[str], separator: str) -> tuple[int, int]:
    rows = []
    with suppress(UnreadableError):  # it is reported once the separator is chosen
        for _, cells in _split(sample, separator):
            if len(cells) > 1:
                rows.append(cells)
    filled = ([cell.strip() for cell in cells if cell.strip()] for cells in rows)
    numeric = sum(len(cells) > 1 and all(map(is_number, cells)) for cells in filled)
    widths = Counter(map(len, rows))
    return numeric if numeric * 4 > len(rows) else 0, max(widths.values(), default=0)


def is_comment(row: Row) -> bool:
    first = row.cells[0]
    return first.startswith(("#", "//", "sep=", "```")) and not _FORMULA_ERROR.fullmatch(first)
