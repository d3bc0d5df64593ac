"""Peak sets and saved results: what they were made from, and their tables."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import TYPE_CHECKING, Any

from psycopg.types.json import Jsonb

from peakbase.store import catalogue
from peakbase.store.connections import Connection, column, value
from peakbase.values import notes
from peakbase.values.errors import PeakbaseError, not_found
from peakbase.values.version import __version__

if TYPE_CHECKING:
    import pandas as pd

PEAK_SET = "peak-set"
COMPARISON = "comparison"


def look_up(connection: Connection, kind: str, name: str) -> Any:
    """The row of `analysis`, or None."""
    query = "SELECT * FROM analysis WHERE kind = %s AND name = %s"
    return connection.execute(query, (kind, name)).fetchone()


def find(connection: Connection, kind: str, name: str) -> Any:
    found = look_up(connection, kind, name)
    if found is None:
        known = column(connection, "SELECT name FROM analysis WHERE kind = %s", (kind,))
        raise not_found(kind.replace("-", " "), name, known)
    return found


def studies_of(connection: Connection, analysis_id: int) -> list[int]:
    query = "SELECT study_id FROM analysis_study WHERE analysis_id = %s ORDER BY 1"
    return column(connection, query, (analysis_id,))


def delete(connection: Connection, kind: str, name: str) -> None:
    """Results saved from a peak set outlive it, and say that it is gone."""
    connection.execute("DELETE FROM analysis WHERE id = %s", (find(connection, kind, name).id,))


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
    peak_set: Any = None,
) -> int:
    """Records an analysis with the state of its studies. `fields` are the labels that it used."""
    if peak_set:
        size = value(
            connection, "SELECT count(*) FROM profile WHERE peak_set_id = %s", (peak_set.id,)
        )
        parameters = {"peak_set": peak_set.name, **parameters}
        summary = {"peak_set_size": size, **summary}
    analysis_id = value(
        connection,
        """
        INSERT INTO analysis (kind, name, peak_set_id, parameters, summary, fields, version)
        VALUES (%s, %s, %s, %s, %s, %s, %s) RETURNING id
        """,
        (
            kind,
            name,
            peak_set and peak_set.id,
            Jsonb(_plain(parameters)),
            Jsonb(_plain(summary)),
            list(dict.fromkeys(fields)),
            __version__,
        ),
    )
    add_inputs(connection, analysis_id, study_ids)
    return int(analysis_id)


def add_inputs(connection: Connection, analysis_id: int, study_ids: Sequence[int]) -> None:
    parameters = {"id": analysis_id, "studies": list(study_ids)}
    connection.execute(
        "INSERT INTO analysis_study SELECT %(id)s, unnest(%(studies)s::int[]) "
        "ON CONFLICT DO NOTHING",
        parameters,
    )
    # A peak set keeps the results that it was built from, whatever recipe the study has now.
    connection.execute(
        """
        INSERT INTO analysis_input (analysis_id, spectrum_id, recipe_id, excluded,
            exclusion_reason, labels)
        SELECT a.id, l.spectrum_id, coalesce((
                   SELECT r.recipe_id FROM profile p JOIN result r ON r.id = p.result_id
                   WHERE p.peak_set_id = coalesce(a.peak_set_id, a.id)
                       AND p.spectrum_id = l.spectrum_id
               ), l.recipe_id),
               l.excluded, l.exclusion_reason, ARRAY(SELECT l.labels ->> f FROM unnest(a.fields) f)
        FROM analysis a, labelled l WHERE a.id = %(id)s AND l.study_id = ANY(%(studies)s)
        ON CONFLICT (analysis_id, spectrum_id) DO UPDATE SET recipe_id = excluded.recipe_id
        """,
        parameters,
    )


def save_table(
    connection: Connection,
    kind: str,
    name: str,
    table: "pd.DataFrame",
    study_ids: Sequence[int],
    parameters: Mapping[str, Any],
    fields: Sequence[str],
    summary: Mapping[str, Any] | None = None,
    peak_set: Any = None,
    replace: bool = True,
) -> int:
    make_way(connection, kind, name, replace)
    about = {**(summary or {}), "columns": [[key, str(kind)] for key, kind in table.dtypes.items()]}
    analysis_id = create(connection, kind, name, study_ids, parameters, about, fields, peak_set)
    records = table.astype(object).where(table.notna(), None).to_dict("records")
    connection.execute(
        """
        INSERT INTO analysis_row (analysis_id, position, data)
        SELECT %s, position, data FROM jsonb_array_elements(%s) WITH ORDINALITY r (data, position)
        """,
        (analysis_id, Jsonb(_plain(records))),
    )
    return analysis_id


def load_table(connection: Connection, analysis: Any) -> "pd.DataFrame":
    import pandas as pd

    query = "SELECT data FROM analysis_row WHERE analysis_id = %s ORDER BY position"
    types = dict(analysis.summary["columns"])
    return pd.DataFrame(column(connection, query, (analysis.id,)), columns=list(types)).astype(
        types
    )


def changes(connection: Connection, analysis: Any) -> str | None:
    said = value(connection, "SELECT changes(%s::int)", (analysis.id,))
    return None if said is None else str(said)


def warn_of_changes(connection: Connection, analysis: Any) -> None:
    if said := changes(connection, analysis):
        what = analysis.kind.replace("-", " ")
        hint = ""
        if analysis.kind == PEAK_SET:
            hint = (
                " Its common peaks are as they were; `peakbase cluster --replace` finds them anew."
            )
            if "added" in said:
                hint += " New spectra enter it through `peakbase extend`."
        notes.warn(f"Since the {what} {analysis.name!r} was made: {said}.{hint}")


def _plain(thing: Any) -> Any:
    """As JSON can hold it. PostgreSQL and pandas both read an infinity back from its name."""
    if hasattr(thing, "tolist"):
        thing = thing.tolist()
    if isinstance(thing, Mapping):
        return {str(key): _plain(item) for key, item in thing.items()}
    if isinstance(thing, list | tuple):
        return [_plain(item) for item in thing]
    if isinstance(thing, float) and not math.isfinite(thing):
        return None if math.isnan(thing) else "Infinity" if thing > 0 else "-Infinity"
    return thing.isoformat() if isinstance(thing, datetime) else thing
