"""Read-only access for colleagues on a shared server."""

from psycopg import sql

from peakbase.store.connections import Connection, value
from peakbase.values.errors import PeakbaseError

_SCHEMAS = "peakbase, peakbase_data"


def set_reader(connection: Connection, role: str, may_read: bool) -> None:
    """The tables are granted too, so that `matrix` and `compare` work for the role."""
    name = sql.Identifier(role)
    if not value(connection, "SELECT count(*) FROM pg_roles WHERE rolname = %s", (role,)):
        raise PeakbaseError(
            f"The server has no role {role!r}. Its administrator makes one with: "
            f"CREATE ROLE {name.as_string()} LOGIN PASSWORD '...'"
        )
    if value(connection, "SELECT current_user") == role:
        raise PeakbaseError(f"{role!r} is the role that you are connected as. Name a colleague's.")
    verb, to = ("GRANT", "TO") if may_read else ("REVOKE", "FROM")
    for statement in (
        f"{verb} USAGE ON SCHEMA {_SCHEMAS} {to} {{}}",
        f"{verb} SELECT ON ALL TABLES IN SCHEMA {_SCHEMAS} {to} {{}}",
        f"ALTER DEFAULT PRIVILEGES IN SCHEMA {_SCHEMAS} {verb} SELECT ON TABLES {to} {{}}",
    ):
        connection.execute(sql.SQL(statement).format(name))
