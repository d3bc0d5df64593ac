"""An export that gets out all that can be read."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from peakbase.ingest.writers import exporting
from peakbase.store.damage.repairing import contain
from peakbase.store.database import Database
from peakbase.values import notes
from peakbase.values.errors import DamagedError, listing


def export(
    database: Database,
    study: str,
    folder: Path,
    format: str,
    content: str,
    names: Sequence[str],
    overwrite: bool,
) -> pd.DataFrame:
    def attempt() -> pd.DataFrame:
        with database.reading() as connection:
            return exporting.export(connection, study, folder, format, content, names, overwrite)

    try:
        sheet = attempt()
    except DamagedError:
        contain(database)
        sheet = attempt()
    else:
        if sheet.attrs["damaged"] and contain(database):
            sheet = attempt()
    notes.tell(f"Wrote {notes.counted(len(sheet), 'file')} to {folder}.")
    if damaged := sheet.attrs["damaged"]:
        notes.warn(
            f"Left out as damaged: {notes.counted(len(damaged), 'spectrum')} "
            f"({listing(damaged, 40)}). Ingest their files again to have them back."
        )
    return sheet
