"""Which tables and indexes are damaged, and which spectra and results that touches."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from peakbase.store.connections import Connection, contained, rows, rows_as
from peakbase.store.database import Database
from peakbase.store.tables import Table, own_tables
from peakbase.values.errors import DamagedError

Key = TypeVar("Key")

CATALOGUE = "PostgreSQL's catalogue"
# What each holds of a spectrum, and how its rows are found from the spectrum's id.
_OF_A_SPECTRUM = {
    "spectrum": ("name and labels", "spectrum t WHERE t.id"),
    "sample": ("sample", "spectrum s JOIN sample t ON t.id = s.sample_id WHERE s.id"),
    "signal": ("raw signal", "signal t WHERE t.spectrum_id"),
    "axis": ("m/z axis", "signal g JOIN axis t ON t.sha256 = g.axis_sha256 WHERE g.spectrum_id"),
    "result": ("result", "result t WHERE t.spectrum_id"),
    "peak": ("peaks", "result r JOIN peak t ON t.result_id = r.id WHERE r.spectrum_id"),
    "noise": ("noise peaks", "result r JOIN noise t ON t.result_id = r.id WHERE r.spectrum_id"),
}
_ONLY_INDEXES = (
    "SET LOCAL enable_indexscan = on; SET LOCAL enable_seqscan = off; SET LOCAL enable_sort = off; "
    "SET LOCAL enable_hashjoin = off; SET LOCAL enable_mergejoin = off"
)
NO_INDEXES = (
    "SET LOCAL enable_indexscan = off; SET LOCAL enable_indexonlyscan = off; "
    "SET LOCAL enable_bitmapscan = off"
)


class Part(NamedTuple):
    """A damaged table, or one of its indexes."""

    table: str
    index_name: str | None = None

    def __str__(self) -> str:
        if self.table == CATALOGUE:
            return CATALOGUE
        return (
            f"an index of the table {self.table}" if self.index_name else f"the table {self.table}"
        )


class Harm(NamedTuple):
    study: str | None
    spectrum: str | None
    what: str


def damaged_parts(database: Database, connection: Connection) -> list[Part]:
    """A folder's pages are all read from its files. On a server, those that SQL reaches are."""
    if not database.server:
        return list(_by_sql(connection))
    from peakbase.store.embedded import pages

    nodes = sorted(set(map(pages.file_node, pages.damaged_files(database.server.folder))))
    query = """
        SELECT CASE WHEN owner.relnamespace = 'peakbase_data'::regnamespace
                    THEN owner.relname::text ELSE %s END AS table,
               i.indexrelid::regclass::text AS index_name
        FROM unnest(%s::oid[]) node CROSS JOIN pg_filenode_relation(0, node) relation
        LEFT JOIN pg_index i ON i.indexrelid = relation
        LEFT JOIN pg_class owner ON owner.relkind = 'r'
            AND coalesce(i.indrelid, relation) IN (owner.oid, owner.reltoastrelid)
    """
    return (
        list(dict.fromkeys(rows_as(Part, connection, query, (CATALOGUE, nodes)))) if nodes else []
    )


def _by_sql(connection: Connection) -> Iterator[Part]:
    query = """
        SELECT indexrelid::regclass::text, (
            SELECT string_agg(pg_get_indexdef(indexrelid, n, true), ', ' ORDER BY n)
            FROM generate_series(1, indnkeyatts) n)
        FROM pg_index WHERE indrelid = %s::regclass ORDER BY 1
    """
    for table in own_tables(connection):
        if not can_read(connection, f"{table} t", NO_INDEXES):
            yield Part(table)
            continue
        for index, keys in rows(connection, query, (table,)):
            if not can_read(connection, f"(SELECT {keys} FROM {table} ORDER BY {keys}) t"):
                yield Part(table, index)


def can_read(
    connection: Connection,
    source: str,
    settings: str = _ONLY_INDEXES,
    parameters: Sequence[object] | None = None,
) -> bool:
    """Whether every value of the rows called t can be read, those stored out of line too."""
    try:
        with contained(connection), connection.transaction(force_rollback=True):
            connection.execute(settings)
            connection.execute(f"SELECT sum(length(record_send(t))) FROM {source}", parameters)
    except DamagedError:
        return False
    return True


def failing(keys: Sequence[Key], works: Callable[[Sequence[Key]], bool]) -> list[Key]:
    """The keys that make `works` fail, found by halving."""
    if not len(keys) or works(keys):
        return []
    half = len(keys) // 2
    return failing(keys[:half], works) + failing(keys[half:], works) if half else list(keys)


def unreadable_owners(connection: Connection, source: str, keys: Sequence[int]) -> list[int]:
    """`source` ends in the column that names the owner of each row."""
    return failing(
        keys, lambda some: can_read(connection, f"{source} = ANY(%s)", parameters=[list(some)])
    )


def analysis_column(table: Table) -> str | None:
    if table.name == "analysis":
        return "id"
    return next((link[0] for link in table.links if link[1] == "analysis"), None)


def harmed_spectra(
    connection: Connection, tables: Sequence[str], readable: Callable[[str], str]
) -> list[Harm]:
    """`readable` gives the query for a table's rows that can still be read."""
    names = {
        key: (study, name)
        for key, study, name in rows(
            connection,
            f"SELECT s.id, t.name, s.name FROM ({readable('spectrum')}) s "
            f"LEFT JOIN ({readable('study')}) t ON t.id = s.study_id",
        )
    }
    harms = []
    if "spectrum" in tables:
        # The record of the jobs still has the names.
        query = f"""
            SELECT DISTINCT t.name, f.spectrum FROM ({readable("job_file")}) f
            JOIN ({readable("job")}) j ON j.id = f.job_id
            JOIN ({readable("study")}) t ON t.id = j.study_id WHERE f.outcome = 'stored'
        """
        lost = sorted({tuple(row) for row in rows(connection, query)} - set(names.values()))
        harms += [Harm(study, name, _OF_A_SPECTRUM["spectrum"][0]) for study, name in lost]
    for table in sorted(set(tables) & set(_OF_A_SPECTRUM) - {"spectrum"}):
        what, source = _OF_A_SPECTRUM[table]
        harms += [
            Harm(*names[key], what) for key in unreadable_owners(connection, source, [*names])
        ]
    return harms
