"""Access for colleagues on a shared server."""

from psycopg import sql

from peakbase.store.connections import Connection, value
from peakbase.values.errors import PeakbaseError

_SCHEMAS = "peakbase, peakbase_data"


def set_access(connection: Connection, role: str, may_read: bool, may_write: bool) -> None:
    """The tables are granted too, so that `matrix` and `compare` work for the role."""
    name = sql.Identifier(role)
    if not value(connection, "SELECT count(*) FROM pg_roles WHERE rolname = %s", (role,)):
        raise PeakbaseError(
            f"The server has no role {role!r}. Its administrator makes one with: "
            f"CREATE ROLE {name.as_string()} LOGIN PASSWORD '...'"
        )
    if value(connection, "SELECT current_user") == role:
        raise PeakbaseError(f"{role!r} is the role that you are connected as. Name a colleague's.")
    query = """
        SELECT nspowner::regrole::text FROM pg_namespace
        WHERE nspname = 'peakbase_data' AND NOT pg_has_role(nspowner, 'USAGE')
    """
    # PostgreSQL would only warn, and change nothing.
    if owner := value(connection, query):
        raise PeakbaseError(f"Only the archive's owner gives or takes rights. Connect as {owner}.")
    for rights, on, schemas, granted in (
        ("SELECT", "TABLES", _SCHEMAS, may_read),
        ("INSERT, UPDATE, DELETE", "TABLES", "peakbase_data", may_write),
        ("USAGE", "SEQUENCES", "peakbase_data", may_write),
    ):
        verb, to = ("GRANT", "TO") if granted else ("REVOKE", "FROM")
        for statement in (
            f"{verb} {rights} ON ALL {on} IN SCHEMA {schemas} {to} {{}}",
            f"ALTER DEFAULT PRIVILEGES IN SCHEMA {schemas} {verb} {rights} ON {on} {to} {{}}",
        ):
            connection.execute(sql.SQL(statement).format(name))
    usage = (
        "GRANT USAGE ON SCHEMA {} TO {{}}" if may_read else "REVOKE USAGE ON SCHEMA {} FROM {{}}"
    )
    connection.execute(sql.SQL(usage.format(_SCHEMAS)).format(name))
