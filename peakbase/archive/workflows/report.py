"""Gathers what the report shows, and runs the quality control that is missing."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial

import pandas as pd

from peakbase.analysis.classification import predicting, stored
from peakbase.analysis.classification import text as panel_text
from peakbase.analysis.comparisons import running
from peakbase.analysis.qc.pool_drift.chart import control_chart
from peakbase.analysis.qc.results import NotApplicableError, QcResult
from peakbase.analysis.records import comparison_text, methods_text, remaking, saved
from peakbase.analysis.records import queries as records
from peakbase.analysis.records.provenance import provenance
from peakbase.analysis.viewing import browsing, queries
from peakbase.analysis.viewing.profiles import profiles_of
from peakbase.archive.workflows import quality_control
from peakbase.figures.components import component_plot
from peakbase.figures.heat_map import heat_map
from peakbase.pages import quality, report, results
from peakbase.pages.rendering import Section
from peakbase.pages.typesetting import Typesetter
from peakbase.store.connections import Connection
from peakbase.store.database import Database
from peakbase.values import notes
from peakbase.values.choice import Choice
from peakbase.values.errors import PeakbaseError, UsageError

_STUDY_METHODS = ("isotopes", "rank", "drift", "replicates")


def report_html(database: Database, peak_set: str, comparisons: Sequence[str]) -> str:
    with database.reading() as connection:
        peaks = browsing.common_peaks(connection, peak_set)
    with closing(Typesetter()) as typesetter:
        return _page(database, peak_set, peaks, comparisons, typesetter)


def _page(
    database: Database,
    peak_set: str,
    peaks: pd.DataFrame,
    asked: Sequence[str],
    typesetter: Typesetter,
) -> str:
    with database.reading() as connection:
        studies = queries.study_summaries(connection).drop(columns="peak_sets")
        origin = provenance(connection, peak_set, "peak-set")
        found = saved.find(connection, saved.PEAK_SET, peak_set)
        stale, excluded = (
            saved.staleness(connection, found),
            records.exclusions(connection, found.id),
        )
        names = _names(connection, peak_set, asked)
        compared = [_comparison(connection, peak_set, name) for name in names]
        chapters = {"Comparisons": [section for section, _ in compared]}
        panels = [_panel(connection, name) for name in records.models_of(connection, peak_set)]
        if panels:
            chapters["Panels"] = [section for section, _ in panels]
        chapters["Profiles"] = _profiles(connection, peak_set)
    typesetter.begin(section for chapter in chapters.values() for section in chapter)
    studies = studies[studies["study"].isin(peaks.attrs["studies"])]
    methods = [
        methods_text.processing(origin),
        methods_text.common_peaks(
            origin.parameters, len(peaks), peaks.attrs["studies"], len(excluded)
        ),
        methods_text.exclusions(excluded),
    ]
    for study, n_pooled in zip(studies["study"], studies["n_qc_spectra"], strict=True):
        chapters[f"Quality of {study}"], said = _quality(database, study, bool(n_pooled))
        typesetter.begin(chapters[f"Quality of {study}"])
        methods.append(said)
    variance, why_not = _ensured(database, "variance", peak_set)
    chapters["Variance"] = [quality.variance_section(peak_set, variance, why_not)]
    typesetter.begin(chapters["Variance"])
    if variance:
        methods.append(methods_text.variance(variance.parameters))
    methods += [said for _, said in [*compared, *panels]]

    sections = [section for chapter in chapters.values() for section in chapter]
    for warning in dict.fromkeys(text for section in sections for text in section.warnings):
        notes.warn(warning)
    for section in sections:
        # The head of the page says it once.
        section.warnings = [text for text in section.warnings if text != stale]
    return report.report_page(origin, len(peaks), studies, chapters, methods, typesetter.finish())


def _names(connection: Connection, peak_set: str, asked: Sequence[str]) -> Sequence[str | None]:
    """Those of an earlier peak set of the same name count too: their designs are run again."""
    known = queries.comparisons(connection).set_index("comparison")["peak_set"]
    for name in asked:
        saved.find(connection, saved.COMPARISON, name)
        if known[name] != peak_set:
            again = remaking.command("compare", peak_set, "--again", name, "--save", "NAME")
            raise UsageError(
                f"{name!r} was made from the peak set {known[name]!r}. To run its design on "
                f"{peak_set!r}: {again}."
            )
    return asked or list(known.index[known == peak_set]) or [None]


def _comparison(connection: Connection, peak_set: str, name: str | None) -> tuple[Section, str]:
    found = saved.find(connection, saved.COMPARISON, name) if name else None
    current = bool(found and found.peak_set_id)
    title = name or "By group (default settings, not saved)"
    section, said = Section(f"{title} (run again)" if name and not current else title), ""
    with section.listening():
        if not name:
            table = running.compare(connection, peak_set, running.Question(), Choice())
        elif current:
            table = running.load(connection, name)
        else:
            notes.warn(
                f"The comparison {name!r} was saved before the peak set was replaced. Its design "
                "is run again here, on the present peaks, and the saved numbers stay as they were. "
                f"To replace them: {remaking.compare_again(name, peak_set)}."
            )
            table = running.compare_again(connection, name, peak_set)
        report.fill_comparison(section, table)
        said = _methods(connection, table, name, found if current else None)
    return section, said


def _methods(
    connection: Connection, table: pd.DataFrame, name: str | None, kept: saved.Analysis | None
) -> str:
    """`kept` is the saved result, unless the table was made now."""
    peak_set = saved.find(connection, saved.PEAK_SET, table.attrs["parameters"]["peak_set"])
    studies = records.study_names(connection, (kept or peak_set).id)
    title = f"{name} (its saved design, run again on these peaks)" if name and not kept else name
    said = comparison_text.methods(title, table, studies)
    then = records.exclusions_when_made(connection, kept.id) if kept else None
    if then is None or then == records.exclusions(connection, peak_set.id):
        return said
    lead = "When it was made, the spectra excluded were"
    return f"{said} {methods_text.exclusions(then, lead) or f'{lead} none.'}"


def _panel(connection: Connection, name: str) -> tuple[Section, str]:
    found = saved.find(connection, saved.MODEL, name)
    model, validations = stored.load(connection, found), predicting.validations(connection, name)
    section = results.model_section(model, validations)
    section.warnings += filter(None, [saved.staleness(connection, found)])
    return section, panel_text.methods(model, validations)


def _profiles(connection: Connection, peak_set: str) -> list[Section]:
    of = partial(profiles_of, connection, peak_set, choice=Choice(normalize="tic"))
    return [
        results.clustering_section("intensity", lambda: heat_map(of("intensity"))),
        results.components_section(lambda: component_plot(of("intensity"))),
        results.clustering_section("presence", lambda: heat_map(of("presence"))),
    ]


def _quality(database: Database, study: str, has_pools: bool) -> tuple[list[Section], str]:
    found = {kind: _ensured(database, kind, study) for kind in _STUDY_METHODS}
    with database.reading() as connection:
        with notes.collected() as said:
            faults = browsing.Faults()
            spectra = browsing.spectrum_quality(connection, study, None, faults)
            spots = faults.spots(connection, study)
        sections = [quality.summary_section(study, spectra, spots, said.warnings)]
        chart = quality.chart_section(study, lambda: control_chart(connection, [study]), has_pools)
    sections += [
        quality.method_section(study, kind, result, has_pools, why_not)
        for kind, (result, why_not) in found.items()
    ]
    if chart.parts:
        sections.append(chart)
    parameters = {kind: result.parameters for kind, (result, _) in found.items() if result}
    return sections, methods_text.quality_control(study, parameters)


def _ensured(database: Database, kind: str, name: str) -> tuple[QcResult | None, str | None]:
    """A method's result, made now if there is none; or else the reason why it cannot be."""
    if (result := quality_control.stored(database, kind, name)) is not None:
        return result, None
    try:
        quality_control.run_one(database, kind, name, {})
    except PeakbaseError as why:
        if not isinstance(why, NotApplicableError):
            notes.warn(f"The report goes without qc {kind} of {name!r}. {why}")
        return None, str(why)
    return quality_control.stored(database, kind, name), None
