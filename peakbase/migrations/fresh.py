"""Makes a new archive without alembic, whose import would be a tenth of a first large job."""

from pathlib import Path
from typing import Any

from psycopg import Connection

from peakbase.migrations.scripts import comment_views, run_script

_HERE = Path(__file__).parent


def create(connection: Connection[Any], versions: list[str]) -> None:
    """In the caller's transaction. Later versions change an empty archive by SQL files alone."""
    first, *later = (_HERE / "versions" / version for version in versions)
    for script in (_HERE / "fresh.sql", first / "storage.sql", *sorted(first.glob("views_*.sql"))):
        run_script(script, connection)
    for comments in sorted(first.glob("comments*.toml")):
        comment_views(comments, first / "comments.toml", connection)
    for script in (path for folder in later for path in sorted(folder.glob("*.sql"))):
        run_script(script, connection)
    connection.execute("INSERT INTO alembic_version VALUES (%s)", (versions[-1],))
