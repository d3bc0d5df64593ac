"""Raw spectra to and from the rows of `signal` and `axis`."""

import dataclasses
import hashlib
import json
from typing import Any

import numpy as np

from peakbase.store import codec
from peakbase.store.connections import Connection
from peakbase.values.arrays import Numbers
from peakbase.values.axes import AxisLaw, CiphergenAxis, CyclotronAxis, FlexAxis
from peakbase.values.errors import DamagedError, PeakbaseError, UnreadableError
from peakbase.values.spectrum import Spectrum

_LAWS: dict[str, type[AxisLaw]] = {
    "flex": FlexAxis,
    "ciphergen": CiphergenAxis,
    "cyclotron": CyclotronAxis,
}


class DamagedSignalError(DamagedError):
    """A stored raw signal that is not what was written."""


def law_text(law: AxisLaw) -> str:
    """JSON, kept as text because jsonb would respell its numbers."""
    name = next(name for name, kind in _LAWS.items() if isinstance(law, kind))
    return json.dumps({"law": name, **vars(law)}, sort_keys=True)


def array_digest(values: Numbers) -> bytes:
    little = np.ascontiguousarray(values, values.dtype.newbyteorder("<"))
    digest = hashlib.sha256(little.dtype.str[1:].encode())
    digest.update(little.data)
    return digest.digest()


def signal_digest(spectrum: Spectrum) -> bytes:
    """Of the numbers, so that it does not depend on the file's layout or on the encoding.

    Listed widths are left out, since a list is the same spectrum with or without them. Their
    encoding has a checksum of its own.
    """
    axis = spectrum.axis
    digest = hashlib.sha256(spectrum.kind.encode())
    digest.update(array_digest(axis) if isinstance(axis, np.ndarray) else law_text(axis).encode())
    for values in (spectrum.intensity, spectrum.snr, spectrum.retention_time):
        digest.update(b"-" if values is None else array_digest(values))
    return digest.digest()


def load(connection: Connection, spectrum_id: int) -> Spectrum:
    """The raw spectrum, checked against its hash."""
    row = connection.execute(
        """
        SELECT s.name, s.kind, s.plate, s.spot, s.acquired_at, s.signal_sha256, g.axis_law, x.mz,
               g.intensity, g.snr, g.retention_time, g.width, g.acquisition
        FROM spectrum s
        LEFT JOIN signal g ON g.spectrum_id = s.id
        LEFT JOIN axis x ON x.sha256 = g.axis_sha256
        WHERE s.id = %s
        """,
        (spectrum_id,),
        binary=True,
    ).fetchone()
    if row is None:
        raise PeakbaseError(f"Spectrum {spectrum_id} was deleted while it was being read.")
    try:
        spectrum = _decoded(row)
        if signal_digest(spectrum) != row.signal_sha256:
            raise ValueError("it does not match its hash")
    except (ValueError, TypeError, KeyError, UnreadableError) as error:
        raise DamagedSignalError(
            f"The stored signal of {row.name!r} is damaged ({error}). Ingest its file again."
        ) from error
    return spectrum


def _decoded(row: Any) -> Spectrum:
    if row.intensity is None:
        raise ValueError("it is missing")
    return Spectrum(
        kind=row.kind,
        intensity=codec.decode(row.intensity),
        axis=_law(row.axis_law) if row.axis_law else codec.decode(row.mz),
        snr=codec.decode(row.snr) if row.snr else None,
        retention_time=codec.decode(row.retention_time) if row.retention_time else None,
        width=codec.decode(row.width) if row.width else None,
        plate=row.plate,
        spot=row.spot,
        acquired_at=row.acquired_at,
        acquisition=row.acquisition,
    )


def _law(text: str) -> AxisLaw:
    constants = json.loads(text)
    law = _LAWS[constants.pop("law")](**constants)
    return dataclasses.replace(law, hpc=tuple(law.hpc)) if isinstance(law, FlexAxis) else law
