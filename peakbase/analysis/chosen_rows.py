"""The rows that a `Choice` asks for. It stands above QC, which names the best spots."""

from collections.abc import Sequence

from peakbase.analysis.matrices import cells, selection
from peakbase.analysis.records.saved import Analysis
from peakbase.store.connections import Connection
from peakbase.values.choice import Choice


def chosen_rows(
    connection: Connection,
    peak_set: Analysis,
    fields: Sequence[str],
    choice: Choice,
    by_sample: bool = True,
) -> list[selection.Unit]:
    units = selection.select(connection, peak_set, fields, choice, by_sample)
    return chosen_spots(connection, units, choice)


def chosen_spots(
    connection: Connection, units: list[selection.Unit], choice: Choice
) -> list[selection.Unit]:
    """The same rows, with only the spots that `--replicates` asks for."""
    if choice.replicates not in ("best", "best-pair"):
        return units
    from peakbase.analysis.qc.running import best_replicates

    ids = [spectrum.spectrum_id for spectrum in cells.spectra_of(units)]
    return selection.keeping(
        units, best_replicates(connection, ids, choice.replicates == "best-pair")
    )
