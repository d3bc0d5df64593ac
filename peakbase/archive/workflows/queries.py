"""What `run` remembers between runs."""

from psycopg.types.json import Jsonb

from peakbase.store.connections import Connection, column


def remember(connection: Connection, analysis_id: int, asked: object) -> None:
    query = "UPDATE analysis SET summary = summary || %s WHERE id = %s"
    connection.execute(query, (Jsonb({"run": asked}), analysis_id))


def spectra_seen(connection: Connection, analysis_id: int, study_id: int) -> set[str]:
    query = """
        SELECT s.name FROM analysis_input i JOIN spectrum s ON s.id = i.spectrum_id
        WHERE i.analysis_id = %s AND s.study_id = %s
    """
    return set(column(connection, query, (analysis_id, study_id)))
