"""Checks what is stored, and then what was measured from it."""

import pandas as pd

from peakbase.analysis.common_peaks.remeasuring import unsound_cells
from peakbase.store.checking import check
from peakbase.store.database import Database
from peakbase.values import notes


def problems(database: Database, full: bool) -> pd.DataFrame:
    found = check(database, full)
    if not found:
        with database.reading() as connection:
            found += unsound_cells(connection, full)
    notes.tell(f"Found {notes.counted(len(found), 'problem')}.")
    if any("damaged" in problem for *_, problem in found):
        notes.tell(
            "`peakbase db repair` mends what it can, and ingesting the same files again brings "
            "back any raw signal that is then missing."
        )
    return pd.DataFrame(found, columns=["study", "spectrum", "problem"], dtype="str")
