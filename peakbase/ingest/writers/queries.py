"""The SQL of an export."""

from typing import NamedTuple

from peakbase.store.connections import Connection, rows_as


class Labelled(NamedTuple):
    spectrum_id: int
    spectrum: str
    labels: dict[str, str]


class Peak(NamedTuple):
    mz: float
    intensity: float
    snr: float | None
    retention_time: float | None


def spectra(connection: Connection, study: str) -> list[Labelled]:
    query = "SELECT spectrum_id, spectrum, labels FROM labelled WHERE study = %s ORDER BY spectrum"
    return rows_as(Labelled, connection, query, (study,))


def peaks(connection: Connection, spectrum_id: int) -> list[Peak]:
    query = (
        "SELECT mz, intensity, snr, retention_time FROM peaks WHERE spectrum_id = %s ORDER BY mz"
    )
    return rows_as(Peak, connection, query, (spectrum_id,))
