"""Puts the report together."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable, Sequence
from contextlib import closing
from datetime import UTC, datetime
from typing import TYPE_CHECKING

import pandas as pd

from peakbase.analysis import methods_text
from peakbase.analysis.qc.results import NotApplicableError
from peakbase.archive.pages import quality, results
from peakbase.archive.pages.rendering import STYLE, Section, environment
from peakbase.archive.pages.typesetting import Typesetter
from peakbase.values import notes
from peakbase.values.errors import PeakbaseError, UsageError, not_found
from peakbase.values.tables import write_table

if TYPE_CHECKING:
    from peakbase.archive.reporting import Reporting

_ROWS_OF_A_COMPARISON = 50


def report_html(archive: Reporting, peak_set: str, names: Sequence[str]) -> str:
    peaks = archive.common_peaks(peak_set)
    with closing(Typesetter()) as typesetter:
        return _page(archive, peak_set, peaks, names, typesetter)


def _page(
    archive: Reporting,
    peak_set: str,
    peaks: pd.DataFrame,
    names: Sequence[str],
    typesetter: Typesetter,
) -> str:
    studies = archive.study_summaries().drop(columns="peak_sets")
    studies = studies[studies["study"].isin(peaks.attrs["studies"])]
    origin = archive.provenance(peak_set, kind="peak-set")
    n_excluded = int(studies["n_excluded"].sum())
    methods = [
        methods_text.processing(origin),
        methods_text.common_peaks(
            origin.parameters, len(peaks), peaks.attrs["studies"], n_excluded
        ),
    ]
    compared = [_comparison(archive, peak_set, name) for name in _names(archive, peak_set, names)]
    chapters = {"Comparisons": [section for section, _ in compared]}
    chapters["Profiles"] = [
        results.clustering_section(archive, peak_set, "intensity"),
        results.components_section(archive, peak_set),
        results.clustering_section(archive, peak_set, "presence"),
    ]
    typesetter.begin([*chapters["Comparisons"], *chapters["Profiles"]])
    for study in studies["study"]:
        chapters[f"Quality of {study}"], said = _quality(archive, study)
        typesetter.begin(chapters[f"Quality of {study}"])
        methods.append(said)
    why_not = _ensure(archive, "variance", peak_set, archive.qc_variance)
    chapters["Variance"] = [quality.variance_section(archive, peak_set, why_not)]
    typesetter.begin(chapters["Variance"])
    if variance := archive.qc_result("variance", peak_set):
        methods.append(methods_text.variance(variance.parameters))
    methods += [said for _, said in compared]

    sections = [section for chapter in chapters.values() for section in chapter]
    for warning in dict.fromkeys(text for section in sections for text in section.warnings):
        notes.warn(warning)
    return (
        environment()
        .get_template("report.html")
        .render(
            style=STYLE,
            links=None,
            typeset=typesetter.finish(),
            db=[],
            peak_set=peak_set,
            n_peaks=len(peaks),
            origin=origin,
            studies=studies,
            chapters=chapters,
            methods=list(filter(None, methods)),
            written=datetime.now(UTC),
        )
    )


def _names(archive: Reporting, peak_set: str, asked: Sequence[str]) -> Sequence[str | None]:
    saved = archive.comparisons().set_index("comparison")
    # An earlier peak set of the same name is not the one that the methods describe.
    own = saved.index[(saved["peak_set"] == peak_set) & saved["peak_set_exists"]]
    for name in asked:
        if name not in saved.index:
            raise not_found("comparison", name, saved.index)
        if name not in own:
            raise UsageError(
                f"{name!r} was not made from the peak set {peak_set!r} as it is now. Make it again "
                "with `peakbase compare --save --replace`."
            )
    return asked or list(own) or [None]


def _comparison(archive: Reporting, peak_set: str, name: str | None) -> tuple[Section, str]:
    section, said = Section(name or "By group"), ""
    with section.listening():
        table = archive.comparison(name) if name else archive.compare(peak_set)
        results.draw_comparison(section, archive, table)
        section.add_table(
            "Common peaks, best first", results.main_columns(table), _ROWS_OF_A_COMPARISON
        )
        section.download = _as_address(table)
        origin = archive.provenance(name or peak_set, kind="comparison" if name else "peak-set")
        studies = origin.spectra["study"].unique().tolist()
        said = methods_text.comparison(name, table.attrs["parameters"], studies)
    return section, said


def _quality(archive: Reporting, study: str) -> tuple[list[Section], str]:
    runs: dict[str, Callable[[str], object]] = {
        "isotopes": archive.qc_isotopes,
        "rank": archive.qc_rank,
        "drift": archive.qc_drift,
        "replicates": archive.qc_replicates,
    }
    why_not = {kind: _ensure(archive, kind, study, run) for kind, run in runs.items()}
    sections = [quality.summary_section(archive, study)]
    sections += [quality.method_section(archive, study, k, why_not[k]) for k in runs if k != "rank"]
    if (chart := quality.chart_section(archive, study)).parts:
        sections.append(chart)
    stored = {kind: archive.qc_result(kind, study) for kind in runs}
    parameters = {kind: result.parameters for kind, result in stored.items() if result}
    return sections, methods_text.quality_control(study, parameters)


def _ensure(archive: Reporting, kind: str, name: str, run: Callable[[str], object]) -> str | None:
    """Runs a method that has no result. Gives the reason if it cannot."""
    if archive.qc_result(kind, name) is not None:
        return None
    try:
        run(name)
    except PeakbaseError as why:
        if not isinstance(why, NotApplicableError):
            notes.warn(f"The report goes without qc {kind} of {name!r}. {why}")
        return str(why)
    return None


def _as_address(table: pd.DataFrame) -> str:
    text = io.StringIO()
    write_table([table], text, "csv", for_spreadsheet=True)
    return "data:text/csv;base64," + base64.b64encode(text.getvalue().encode("utf-8-sig")).decode()
