"""A header and rows of text, found below whatever titles and comments a file starts with."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from peakbase.ingest.delimited import Row, is_comment
from peakbase.ingest.numerals import decimal_mark, is_number, parse_numbers
from peakbase.values.arrays import Floats
from peakbase.values.errors import UnreadableError, listing

_UNIT = re.compile(r"(?<=.)(\(.*\)|\[.*\])\s*$")
_NOT_A_LETTER = re.compile(r"[^\w%]|_")


def heading_key(heading: str) -> str:
    """A heading without case, spaces, punctuation or a unit in brackets: 'M/Z (Da)' is 'mz'."""
    return _NOT_A_LETTER.sub("", _UNIT.sub("", unicodedata.normalize("NFKC", heading)).casefold())


@dataclass(frozen=True)
class Table:
    """`header` is empty if the file has none. Every row is as wide as the widest."""

    name: str
    header: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    lines: Sequence[int]  # each row's line in the file
    warnings: tuple[str, ...] = ()
    usual_mark: str | None = None  # the decimal mark to assume where no number shows it

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else len(self.header)

    def find(self, *spellings: str) -> int | None:
        """The column under the first of these headings that the table has."""
        keys = [heading_key(heading) for heading in self.header]
        return next((keys.index(key) for key in map(heading_key, spellings) if key in keys), None)

    def texts(self, column: int) -> list[str]:
        return [row[column] for row in self.rows]

    def values(self, column: int, optional: bool = False) -> Floats:
        return parse_numbers(self.texts(column), self.lines, self._decimal_mark, optional)

    def numbers(self, *spellings: str, position: int | None = None) -> Floats:
        """The numbers under any of these headings, or at `position` if there is no header."""
        column = self.find(*spellings) if self.header else position
        if column is None or column >= self.width:
            raise UnreadableError(
                f"{self.name} has no column {spellings[0]!r}. Its headings are: "
                f"{listing(filter(None, self.header))}. Head the column with one of: "
                f"{listing(spellings)}."
            )
        try:
            return self.values(column)
        except UnreadableError as error:
            raise UnreadableError(f"{self.name}: {error}.") from None

    @cached_property
    def _decimal_mark(self) -> str | None:
        return decimal_mark(cell for row in self.rows for cell in row) or self.usual_mark


def find_table(
    rows: Sequence[Row],
    name: str,
    is_header: Callable[[Sequence[str]], bool] | None = None,
    usual_mark: str | None = None,
) -> Table:
    """The table among a file's rows. `is_header` knows a header by its headings."""
    at = _known_header(rows, is_header) if is_header else None
    if at is None:
        at = _header_by_shape(rows)
        header, body = (rows[at].cells, rows[at + 1 :]) if at >= 0 else ((), rows[-at - 1 :])
    else:
        header, body = rows[at].cells, rows[at + 1 :]
    if header and header[0].startswith("#") and header[0] != "#":
        header = (header[0].lstrip("# "), *header[1:])
    # A name may begin with #, so below the header only a row of one cell is a comment.
    body = [row for row in body if not (is_comment(row) and _is_remark(row, header))]
    if header and body and _has_row_names(header, body):
        header = ("", *header)
    width = max([len(header), *(len(row.cells) for row in body)])
    cells = [row.cells + ("",) * (width - len(row.cells)) for row in body]
    return Table(name, header, cells, [row.line for row in body], usual_mark=usual_mark)


def _is_remark(row: Row, header: Sequence[str]) -> bool:
    return len(row.cells) == 1 or not header or row.cells[0].startswith(("# ", "// "))


def _has_row_names(header: Sequence[str], body: Sequence[Row]) -> bool:
    """R's write.table gives its column of row numbers no heading."""
    return all(len(row.cells) == len(header) + 1 and row.cells[0].isdigit() for row in body) and (
        body[0].cells[0] == "1" or len({row.cells[0] for row in body}) == len(body) > 50
    )


def _known_header(rows: Sequence[Row], is_header: Callable[[Sequence[str]], bool]) -> int | None:
    """The widest row that reads as a header; a title may hold one of the headings too."""
    found = [at for at, row in enumerate(rows[:500]) if is_header(row.cells)]
    return max(found, key=lambda at: (not is_comment(rows[at]), len(rows[at].cells)), default=None)


def _header_by_shape(rows: Sequence[Row]) -> int:
    """The header's position or, without one, −1 − the position of the first row of data."""
    content = [at for at, row in enumerate(rows[:2000]) if not is_comment(row)]
    if not content:
        return -1 - len(rows)
    numeric = {at: _numeric_columns(rows[at]) for at in content}
    usual = numeric[content[len(content) * 2 // 3]] or numeric[content[-1]]
    if not usual:
        widest = max(len(rows[at].cells) for at in content)
        return next(at for at in content if len(rows[at].cells) == widest)
    first = next(at for at in content if numeric[at] and min(numeric[at]) == min(usual))
    # Settings such as "shots,500" can stand above the numbers, but a bad first row must not pass.
    above = [at for at in content if at < first]
    if above and not numeric[above[-1]] and len(rows[above[-1]].cells) >= len(usual) - 1:
        is_title = len(rows[above[-1]].cells) == 1 and len(rows[first].cells) > 1
        return -1 - first if is_title else above[-1]
    return -1 - first


def _numeric_columns(row: Row) -> list[int]:
    return [column for column, cell in enumerate(row.cells) if is_number(cell)]
