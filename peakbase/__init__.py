"""A PostgreSQL archive for MALDI-TOF, SELDI and MALDI-FTICR peptide profiling."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from peakbase.values.errors import NotFoundError, PeakbaseError, UsageError
from peakbase.values.notes import PeakbaseWarning
from peakbase.values.version import __version__

if TYPE_CHECKING:
    from peakbase.archive import Archive

__all__ = [
    "Archive",
    "NotFoundError",
    "PeakbaseError",
    "PeakbaseWarning",
    "UsageError",
    "__version__",
    "connect",
]


def connect(db: str | os.PathLike[str] | None = None) -> Archive:
    """The archive in a folder or at a PostgreSQL URL; by default PEAKBASE_DB, or else the one in
    the user's data folder. It is opened on first use, and created by the first ingest."""
    from peakbase.archive import Archive

    return Archive(db)


def __getattr__(name: str) -> Any:
    # Imported on demand, so that `peakbase --help` does not wait for psycopg.
    if name == "Archive":
        from peakbase.archive import Archive

        return Archive
    raise AttributeError(name)
