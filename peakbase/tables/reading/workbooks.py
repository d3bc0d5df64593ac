"""The cells of a workbook as text, a list of rows for each worksheet."""

import io
import re
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time

from peakbase.tables.reading.separators import Row, trimmed
from peakbase.values import limits
from peakbase.values.errors import UnreadableError

_CELL_ADDRESS = re.compile(rb"""<(?:\w+:)?c\s[^>]*?r=["']([A-Z]{1,7})(\d{1,10})["'][^>/]*>""")


def is_workbook(head: bytes) -> bool:
    """A zip (xlsx, ods) or an OLE file (xls)."""
    return head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def cell_text(value: object) -> str:
    """A cell as it was typed: 7 and not 7.0, a date without midnight."""
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(float(value))
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return value.isoformat() if isinstance(value, date) else str(value)


def worksheets(data: bytes) -> list[tuple[str, list[Row]]]:
    try:
        if data.startswith(b"PK"):
            _check_extent(data)
        return list(_worksheets(data))
    except (UnreadableError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust code is not an Exception
        raise UnreadableError(
            f"it is not a workbook, or is corrupt or protected by a password ({error}); "
            "save it again as .xlsx or CSV"
        ) from None


def hidden_worksheets(data: bytes) -> list[str]:
    """Of a workbook that `worksheets` has read."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    sheets = CalamineWorkbook.from_filelike(io.BytesIO(data)).sheets_metadata
    return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Hidden]


def _worksheets(data: bytes) -> Iterator[tuple[str, list[Row]]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for sheet in workbook.sheets_metadata:
        if sheet.typ != SheetTypeEnum.WorkSheet or sheet.visible != SheetVisibleEnum.Visible:
            continue
        content = workbook.get_sheet_by_name(sheet.name)
        top = content.start[0] + 1 if content.start else 1
        cells = enumerate(content.to_python(skip_empty_area=True), top)
        rows = (trimmed(line, [cell_text(value) for value in row]) for line, row in cells)
        yield sheet.name, [row for row in rows if row.cells]


def _check_extent(data: bytes) -> None:
    """calamine holds a sheet as a full rectangle, so one stray far cell could take all memory."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        unpacked = sum(entry.file_size for entry in archive.infolist())
        limits.check_size(unpacked, limits.unpacked_limit(len(data), limits.MAX_LOADED_BYTES))
        for name in archive.namelist():
            if "worksheets/" not in name:
                continue
            addresses = _CELL_ADDRESS.findall(archive.read(name))
            n_rows = max((int(row) for _, row in addresses), default=0)
            n_columns = max(map(_column_number, {column for column, _ in addresses}), default=0)
            limits.check_cells(n_rows * n_columns)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * int(26**place) for place, letter in enumerate(reversed(letters)))
