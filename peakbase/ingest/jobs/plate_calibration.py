"""External calibration: a spectrum takes the model of the nearest calibrant spot on its plate."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from peakbase.store.connections import Connection, rows

_SPOT = re.compile(r"([A-Za-z])0*(\d+)")


@dataclass(frozen=True)
class CalibrantSpot:
    name: str
    plate: str | None
    spot: str | None
    calibration: dict[str, Any]


def calibrant_spots(connection: Connection, study_id: int, recipe_id: int) -> list[CalibrantSpot]:
    query = """
        SELECT s.name, s.plate, s.spot, r.calibration
        FROM spectrum s JOIN result r ON r.spectrum_id = s.id AND r.recipe_id = %s
        WHERE s.study_id = %s AND s.role = 'calibrant' AND NOT s.excluded AND r.status = 'ok'
        ORDER BY s.name
    """
    return [CalibrantSpot(*row) for row in rows(connection, query, (recipe_id, study_id))]


def nearest_spot(
    spots: Sequence[CalibrantSpot], plate: str | None, spot: str | None
) -> CalibrantSpot | None:
    """Where positions are unknown, the spot that fits its calibrants best."""
    return min(
        (candidate for candidate in spots if candidate.plate == plate),
        key=lambda near: (_distance(near.spot, spot), near.calibration["error_after_ppm"]),
        default=None,
    )


def _distance(first: str | None, second: str | None) -> float:
    one, other = (_SPOT.fullmatch(spot or "") for spot in (first, second))
    if not (one and other):
        return math.inf
    return math.hypot(ord(one[1].upper()) - ord(other[1].upper()), int(one[2]) - int(other[2]))
