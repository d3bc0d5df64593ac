"""Peak sets and saved results: what they were made from, and their tables."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from peakbase.analysis.records import queries, remaking
from peakbase.analysis.records.queries import Analysis as Analysis
from peakbase.analysis.records.queries import add_inputs as add_inputs
from peakbase.analysis.records.queries import changes as changes
from peakbase.analysis.records.queries import look_up as look_up
from peakbase.analysis.records.queries import studies_of as studies_of
from peakbase.store import catalogue
from peakbase.store.connections import Connection
from peakbase.values import notes
from peakbase.values.changes import in_words
from peakbase.values.errors import NotFoundError, PeakbaseError, listing, not_found

if TYPE_CHECKING:
    import pandas as pd

PEAK_SET = "peak-set"
COMPARISON = "comparison"
MODEL = "model"
# The words of the command that makes each kind. The name goes in the gap.
_MADE_BY = {
    PEAK_SET: ("cluster", "", "--study", "STUDY"),
    COMPARISON: ("compare", "SET", "--save", ""),
    MODEL: ("classify", "SET", "--save", ""),
}


def find(connection: Connection, kind: str, name: str) -> Analysis:
    found = look_up(connection, kind, name)
    if found is None:
        known = [
            other for its_kind, other in queries.kinds_and_names(connection) if its_kind == kind
        ]
        what = kind.replace("-", " ")
        if not known and kind in _MADE_BY:
            raise NotFoundError(
                f"There is no {what} {name!r}, nor any other yet. "
                f"{remaking.command(*(word or name for word in _MADE_BY[kind]))} makes one."
            )
        raise not_found(what, name, known)
    return found


def delete(connection: Connection, kind: str, name: str) -> None:
    """Results saved from a peak set outlive it, and say that it is gone."""
    if kind == PEAK_SET and (models := queries.models_of(connection, name)):
        notes.warn(
            f"These models were fitted in the peak set {name!r} as it was, and can score no "
            f"further study: {listing(models)}. `peakbase classify` fits them again."
        )
    queries.delete(connection, find(connection, kind, name).id)


def make_way(connection: Connection, kind: str, name: str, replace: bool) -> None:
    """The old one goes in the caller's transaction, so it stays if the new one fails."""
    catalogue.require_name(kind.replace("-", " "), name)
    if not look_up(connection, kind, name):
        return
    if not replace:
        raise PeakbaseError(
            f"There is already a {kind.replace('-', ' ')} named {name!r}. Choose another name, or "
            "give --replace."
        )
    delete(connection, kind, name)


def create(
    connection: Connection,
    kind: str,
    name: str,
    study_ids: Sequence[int],
    parameters: Mapping[str, Any],
    summary: Mapping[str, Any],
    fields: Sequence[str],
    peak_set: Analysis | None = None,
) -> int:
    """Records an analysis with the state of its studies. `fields` are the labels that it used."""
    if peak_set:
        size = queries.peak_set_size(connection, peak_set.id)
        parameters = {"peak_set": peak_set.name, **parameters}
        summary = {"peak_set_size": size, **summary}
    parent, used = peak_set.id if peak_set else None, list(dict.fromkeys(fields))
    analysis_id = queries.insert(connection, kind, name, parent, parameters, summary, used)
    add_inputs(connection, analysis_id, study_ids)
    return analysis_id


def save_table(
    connection: Connection,
    kind: str,
    name: str,
    table: "pd.DataFrame",
    study_ids: Sequence[int],
    parameters: Mapping[str, Any],
    fields: Sequence[str],
    summary: Mapping[str, Any] | None = None,
    peak_set: Analysis | None = None,
    replace: bool = True,
) -> int:
    make_way(connection, kind, name, replace)
    about = {**(summary or {}), "columns": [[key, str(kind)] for key, kind in table.dtypes.items()]}
    analysis_id = create(connection, kind, name, study_ids, parameters, about, fields, peak_set)
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    queries.insert_rows(connection, analysis_id, records)
    return analysis_id


def load_table(connection: Connection, analysis: Analysis) -> "pd.DataFrame":
    import pandas as pd

    types = dict(analysis.summary["columns"])
    records = queries.saved_rows(connection, analysis.id)
    return pd.DataFrame(records, columns=list(types)).astype(types)


def warn_of_changes(connection: Connection, analysis: Analysis) -> None:
    if warning := staleness(connection, analysis):
        notes.warn(warning)


def staleness(connection: Connection, analysis: Analysis) -> str | None:
    """What has changed since it was made, and how to bring it up to date."""
    said = changes(connection, analysis)
    if not said:
        return None
    what = analysis.kind.replace("-", " ")
    sentences = [f"Since the {what} {analysis.name!r} was made, {in_words(said)}."]
    if analysis.kind == PEAK_SET:
        studies = queries.study_names(connection, analysis.id)
        again = remaking.cluster_again(analysis, studies)
        sentences.append(f"Its common peaks are as they were; to find them anew, run {again}.")
        if "added" in said:
            sentences.append(f"New spectra enter it through {remaking.extend(analysis, studies)}.")
    elif analysis.kind == COMPARISON:
        sentences.append("Its numbers are as they were saved.")
        if look_up(connection, PEAK_SET, peak_set := analysis.parameters["peak_set"]):
            again = remaking.compare_again(analysis.name, peak_set)
            sentences.append(f"To run its design again: {again}.")
    elif analysis.kind == MODEL:
        sentences.append("Its weights and figures are as they were saved.")
    return " ".join(sentences)
