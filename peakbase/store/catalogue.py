"""Looks things up by the names that users give them."""

from collections.abc import Sequence
from typing import Any

from psycopg.types.json import Jsonb

from peakbase.store.connections import Connection, column, rows, value
from peakbase.values.errors import NotFoundError, UsageError, listing, nearest, not_found

_LONGEST_NAME = 500


def require_name(what: str, name: str) -> None:
    if (
        not name.strip()
        or name != name.strip()
        or not name.isprintable()
        or len(name) > _LONGEST_NAME
    ):
        raise UsageError(
            f"{name[:60]!r} cannot name a {what}. Use up to {_LONGEST_NAME} printable characters, "
            "with no space at either end."
        )


def study_id(connection: Connection, name: str) -> int:
    found = value(connection, "SELECT id FROM study WHERE name = %s", (name,))
    if found is None:
        raise not_found("study", name, column(connection, "SELECT name FROM study"))
    return int(found)


def study_recipe(connection: Connection, name: str) -> Any:
    """`id`, `name` and `settings` of a study's current recipe, or None."""
    query = "SELECT r.* FROM study t JOIN recipe r ON r.id = t.recipe_id WHERE t.name = %s"
    return connection.execute(query, (name,)).fetchone()


def save_recipe(connection: Connection, name: str, settings: dict[str, Any]) -> int:
    connection.execute(
        "INSERT INTO recipe (name, settings) VALUES (%s, %s) ON CONFLICT DO NOTHING",
        (name, Jsonb(settings)),
    )
    return int(value(connection, "SELECT id FROM recipe WHERE name = %s", (name,)))


def spectrum_ids(connection: Connection, study: str, names: Sequence[str]) -> list[int]:
    """In the order of the names."""
    key = study_id(connection, study)
    query = "SELECT name, id FROM spectrum WHERE study_id = %s AND name = ANY(%s)"
    found = dict(rows(connection, query, (key, list(names))))
    for name in names:
        if name not in found:
            raise _no_spectrum(connection, key, study, name)
    return [found[name] for name in names]


def _no_spectrum(connection: Connection, key: int, study: str, name: str) -> NotFoundError:
    known = rows(connection, "SELECT sample, spectrum FROM labelled WHERE study_id = %s", (key,))
    of_sample = sorted(row.spectrum for row in known if row.sample == name)
    hint = nearest(name, (row.spectrum for row in known[:5000]))
    if of_sample:
        hint = f" That is a sample, whose spectra are: {listing(of_sample)}."
    return NotFoundError(
        f"The study {study!r} has no spectrum {name!r}.{hint} `peakbase list spectra` names them."
    )
