"""Numbers as people write them: decimal commas, grouped thousands, typographic minus signs."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from peakbase.values.arrays import Floats
from peakbase.values.errors import UnreadableError

_NUMBER = re.compile(
    r"[-+−]?(?:[0-9]+|[0-9]{1,3}(?:[.,'’ \xa0\u202f][0-9]{3})+|(?=[.,][0-9]))"
    r"(?:[.,][0-9]*)?(?:[eE][-+−]?[0-9]+)?"
)
# "1,234" and "1.234" may be a fraction or a whole number with its thousands marked.
_EITHER = re.compile(r"[-+−]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = {
    mark: re.compile(rf"[-+−]?[1-9][0-9]{{0,2}}(?:\{mark}[0-9]{{3}})+(?:[^0-9{mark}][^{mark}]*)?")
    for mark in ".,"
}
_PLAIN = {
    ".": str.maketrans("−", "-", ",'’ \xa0\u202f"),
    ",": str.maketrans("−,", "-.", ".'’ \xa0\u202f"),
}
MISSING = frozenset(("", "na", "n/a", "nan", "#n/a", "-", "null", "none", "n.a.", "nd", "n.d."))


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark, from the first cell that can be read only one way."""
    for cell in cells:
        if ("." in cell or "," in cell) and not _EITHER.fullmatch(cell) and is_number(cell):
            last = max(".,", key=cell.rfind)
            return last if cell.count(last) == 1 else ".,".replace(last, "")
    return None


def parse_numbers(
    cells: Sequence[str], lines: Sequence[int], table_mark: str | None, optional: bool = False
) -> Floats:
    """A column's numbers. `table_mark` decides where the column does not show its decimal mark.

    In an optional column a blank or NA is NaN.
    """
    mark = decimal_mark(cells) or table_mark
    grouping = "." if mark == "," else ","
    values = np.empty(len(cells))
    for index, cell in enumerate(cells):
        if not is_number(cell):
            if optional and cell.lower() in MISSING:
                values[index] = np.nan
                continue
            found = f"has {cell[:40]!r} where a number belongs" if cell else "lacks a number"
            raise UnreadableError(f"line {lines[index]} {found}; correct it or export it again")
        if grouping in cell and not (mark and _GROUPED[grouping].fullmatch(cell)):
            raise _unclear(cell, lines[index])
        try:
            values[index] = float(cell.translate(_PLAIN[mark or "."]))
        except ValueError:
            raise _unclear(cell, lines[index]) from None
    if len(too_large := np.flatnonzero(np.isinf(values))):
        raise UnreadableError(
            f"line {lines[too_large[0]]} has a number that is too large to be finite; correct it"
        )
    return values


def _unclear(cell: str, line: int) -> UnreadableError:
    return UnreadableError(
        f"in {cell!r} on line {line} it is unclear what marks decimals and what marks thousands; "
        "save the numbers with decimal points and no thousands separators"
    )
