"""Stored spectra as their study's current recipe sees them."""

from typing import Any

from peakbase.processing.calibration.laws import Calibration
from peakbase.processing.pipeline import trace
from peakbase.processing.recipe import Recipe
from peakbase.store import signals
from peakbase.store.connections import Connection, rows
from peakbase.values.errors import PeakbaseError
from peakbase.values.spectrum import Trace


def current_result(connection: Connection, spectrum_id: int) -> Any:
    """The row of `result`, with the spectrum's `name` and the recipe's `settings`."""
    query = """
        SELECT r.*, s.name, c.settings
        FROM spectrum s JOIN study t ON t.id = s.study_id JOIN recipe c ON c.id = t.recipe_id
        LEFT JOIN result r ON r.spectrum_id = s.id AND r.recipe_id = c.id
        WHERE s.id = %s
    """
    return rows(connection, query, (spectrum_id,))[0]


def calibration_of(result: Any) -> Calibration | None:
    return Calibration.from_json(result.calibration) if result.calibration else None


def stored_trace(connection: Connection, spectrum_id: int) -> Trace:
    spectrum, result = (
        signals.load(connection, spectrum_id),
        current_result(connection, spectrum_id),
    )
    if spectrum.kind == "peak_list":
        raise PeakbaseError(f"{result.name!r} is a peak list, and has no raw signal to show.")
    return trace(spectrum, Recipe.model_validate(result.settings), calibration_of(result))
