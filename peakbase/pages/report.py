"""Lays the report out as one page."""

import base64
import io
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime

import pandas as pd

from peakbase.analysis.records.provenance import Provenance
from peakbase.analysis.viewing.verdict import Verdict
from peakbase.figures.picture import Picture
from peakbase.pages import results
from peakbase.pages.rendering import STYLE, Section, environment
from peakbase.tables.writing.formats import write_table

_ROWS_OF_A_COMPARISON = 50
# The columns of more groups would push p and q off the page. The download has them.
_MOST_GROUPS_IN_COLUMNS = 4


def report_page(
    origin: Provenance,
    n_peaks: int,
    studies: pd.DataFrame,
    chapters: Mapping[str, Sequence[Section]],
    methods: Sequence[str],
    typeset: Mapping[Picture, str],
    verdict: Verdict | None = None,
    stale: str | None = None,
) -> str:
    """`stale` says which results are out of date, and what brings them up to date."""
    return (
        environment()
        .get_template("report.html")
        .render(
            style=STYLE,
            links=None,
            typeset=typeset,
            db=[],
            verdict=verdict,
            stale=stale,
            peak_set=origin.name,
            n_peaks=n_peaks,
            origin=origin,
            studies=studies,
            chapters=chapters,
            methods=list(filter(None, methods)),
            written=datetime.now(UTC),
        )
    )


def fill_comparison(section: Section, table: pd.DataFrame) -> None:
    results.draw_comparison(section, table)
    shown = results.main_columns(table)
    if sum(str(name).startswith("n_") for name in shown) > _MOST_GROUPS_IN_COLUMNS:
        shown = shown.loc[:, ~shown.columns.str.startswith(("n_", "present_", "mean_"))]
    section.add_table("Common peaks, best first", shown, _ROWS_OF_A_COMPARISON)
    text = io.StringIO()
    write_table([table], text, "csv", for_spreadsheet=True)
    packed = base64.b64encode(text.getvalue().encode("utf-8-sig")).decode()
    section.download = f"data:text/csv;base64,{packed}"
