"""Runs the SQL and comment files that lie beside a migration."""

import tomllib
from pathlib import Path
from typing import Any

from psycopg import Connection, sql


def run_script(path: Path, connection: Connection[Any] | None = None) -> None:
    (connection or driver_connection()).execute(path.read_bytes())


def comment_views(path: Path, shared_from: Path, connection: Connection[Any] | None = None) -> None:
    """Comments every column of the views in a file; one with no text is an error."""
    connection = connection or driver_connection()
    views = tomllib.loads(path.read_text(encoding="utf-8"))
    shared = tomllib.loads(shared_from.read_text(encoding="utf-8"))["shared"] | views.pop(
        "shared", {}
    )
    comments: list[tuple[str, tuple[str, ...], str]] = [
        ("FUNCTION", (name,), text) for name, text in views.pop("functions", {}).items()
    ]
    for view, texts in views.items():
        comments.append(("VIEW", (view,), texts["_"]))
        query = sql.SQL("SELECT * FROM {} LIMIT 0").format(sql.Identifier("peakbase", view))
        for column in connection.execute(query).description or []:
            comments.append(("COLUMN", (view, column.name), (shared | texts)[column.name]))
    statement = sql.SQL("COMMENT ON {} {} IS {}")
    connection.execute(
        sql.SQL(";").join(
            statement.format(sql.SQL(kind), sql.Identifier("peakbase", *name), text)
            for kind, name, text in comments
        )
    )


def driver_connection() -> Connection[Any]:
    """psycopg itself: SQLAlchemy would read the colons and percent signs of a script."""
    from alembic import op

    connection = op.get_bind().connection.driver_connection
    assert isinstance(connection, Connection)
    return connection
