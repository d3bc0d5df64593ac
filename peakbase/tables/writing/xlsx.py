"""A table as an Excel workbook.

Written here because openpyxl and XlsxWriter round numbers to 16 digits, and take a cell at a time.
"""

import re
import zipfile
from collections.abc import Iterable, Iterator
from typing import BinaryIO
from xml.sax.saxutils import escape

import pandas as pd

from peakbase.tables.writing.cells import Dialect, cells_by_column, joined
from peakbase.values.errors import PeakbaseError

MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_CHARACTERS = 32_767

_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_MEDIA = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_RELATIONSHIPS = (
    f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{{}}</Relationships>'
)
_PARTS = {
    "[Content_Types].xml": (
        f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        '<Default Extension="xml" ContentType="application/xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{_MEDIA}.sheet.main+xml"/>'
        f'<Override PartName="/xl/styles.xml" ContentType="{_MEDIA}.styles+xml"/>'
        f'<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{_MEDIA}.worksheet+xml"/>'
        "</Types>"
    ),
    "_rels/.rels": _RELATIONSHIPS.format(
        f'<Relationship Id="rId1" Type="{_RELATIONS}/officeDocument" Target="xl/workbook.xml"/>'
    ),
    "xl/_rels/workbook.xml.rels": _RELATIONSHIPS.format(
        f'<Relationship Id="rId1" Type="{_RELATIONS}/worksheet" Target="worksheets/sheet1.xml"/>'
        f'<Relationship Id="rId2" Type="{_RELATIONS}/styles" Target="styles.xml"/>'
    ),
    "xl/workbook.xml": (
        f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}"><bookViews><workbookView/></bookViews>'
        '<sheets><sheet name="Table" sheetId="1" r:id="rId1"/></sheets></workbook>'
    ),
    "xl/styles.xml": (
        f'<styleSheet xmlns="{_MAIN}"><fonts count="1"><font><sz val="11"/><name val="Calibri"/>'
        '</font></fonts><fills count="2"><fill><patternFill patternType="none"/></fill><fill>'
        '<patternFill patternType="gray125"/></fill></fills><borders count="1"><border/></borders>'
        '<cellStyleXfs count="1"><xf/></cellStyleXfs><cellXfs count="2"><xf xfId="0"/>'
        '<xf numFmtId="49" xfId="0" applyNumberFormat="1"/></cellXfs><cellStyles count="1">'
        '<cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles></styleSheet>'
    ),
}
_SHEET_START = (
    f'{_DECLARATION}<worksheet xmlns="{_MAIN}"><sheetViews><sheetView workbookViewId="0">'
    '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
    "</sheetView></sheetViews><sheetData>"
)
_NEEDS_ESCAPE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")


def _beyond(limit: str) -> PeakbaseError:
    return PeakbaseError(f"Excel holds at most {limit}. Write this table as .csv or .parquet.")


def _text(text: str) -> str:
    """An inline string in the Text format, which stays text even when the cell is edited."""
    if len(text) > MAX_CHARACTERS:
        raise _beyond(f"{MAX_CHARACTERS:,} characters in a cell")
    safe = escape(_NEEDS_ESCAPE.sub(lambda m: f"_x{ord(m[0]):04X}_", text), {"\r": "&#13;"})
    return f'<c s="1" t="inlineStr"><is><t xml:space="preserve">{safe}</t></is></c>'


_DIALECT = Dialect(
    missing="<c/>",
    true='<c t="b"><v>1</v></c>',
    false='<c t="b"><v>0</v></c>',
    text=_text,
    nested=_text,
    number=("<c><v>", "</v></c>"),
    largest_integer=10**15 - 1,
)


def write_xlsx(blocks: Iterable[pd.DataFrame], file: BinaryIO) -> None:
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as workbook:
        for name, content in _PARTS.items():
            workbook.writestr(name, _DECLARATION + content)
        with workbook.open("xl/worksheets/sheet1.xml", "w") as sheet:
            n_bytes = 0
            for piece in map(str.encode, _sheet(blocks)):
                n_bytes += len(piece)
                if n_bytes > zipfile.ZIP64_LIMIT:
                    raise _beyond("2 GB in a worksheet")
                sheet.write(piece)


def _sheet(blocks: Iterable[pd.DataFrame]) -> Iterator[str]:
    yield _SHEET_START
    n_rows = 0
    for block in blocks:
        if block.shape[1] > MAX_COLUMNS:
            raise _beyond(f"{MAX_COLUMNS:,} columns")
        if max(n_rows, 1) + len(block) > MAX_ROWS:
            raise _beyond(f"{MAX_ROWS:,} rows")
        rows = [] if n_rows else ["".join(_text(str(name)) for name in block.columns)]
        if not block.empty:
            rows += joined(cells_by_column(block, _DIALECT)).to_pylist()
        yield "".join(f'<row r="{at}">{row}</row>' for at, row in enumerate(rows, n_rows + 1))
        n_rows += len(rows)
    yield "</sheetData></worksheet>"
