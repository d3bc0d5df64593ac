"""Workbooks with a spectrum on each worksheet, as flexAnalysis exports its peak lists."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from peakbase.ingest.readers.columns import is_header, table_spectrum, without_footer
from peakbase.ingest.readers.scans import Outcome, described, each_scan, mode_in_path
from peakbase.ingest.sources import NotASpectrumError
from peakbase.tables.reading.headed_table import find_table
from peakbase.tables.reading.numerals import is_number
from peakbase.tables.reading.separators import Row
from peakbase.tables.reading.workbooks import worksheets
from peakbase.values.spectrum import Spectrum

_TITLE = "Spectrum:"


def read_workbook(data: bytes) -> Iterator[Outcome]:
    sheets = [(title, rows) for title, rows in worksheets(data) if rows]
    return each_scan((title, partial(_spectrum, rows, len(sheets) > 1)) for title, rows in sheets)


def _spectrum(rows: Sequence[Row], has_others: bool) -> Spectrum:
    first = rows[0].cells[0]
    origin = first.removeprefix(_TITLE) if first.startswith(_TITLE) else ""
    if ".LIFT" in origin:
        raise NotASpectrumError("the peak list of a LIFT fragment spectrum")
    holds_table = any(is_header(r.cells) or sum(map(is_number, r.cells)) > 1 for r in rows)
    if has_others and not holds_table and not origin:
        raise NotASpectrumError("a worksheet without columns of numbers")
    spectrum = table_spectrum(without_footer(find_table(rows, "", is_header, ".")), "workbook")
    spot = re.search(r"[\\/]\d+_([A-Z]+\d+)[\\/]", origin)
    details = {**spectrum.acquisition, "mode": mode_in_path(origin), "origin": origin}
    return replace(
        spectrum, spot=spot[1] if spot else None, acquisition=described("workbook", details)
    )
