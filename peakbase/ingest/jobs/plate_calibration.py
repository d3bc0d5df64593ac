"""External calibration: a spectrum takes the model of the nearest calibrant spot on its plate."""

import math
import re
from collections.abc import Sequence

from peakbase.ingest.jobs.queries import CalibrantSpot

_SPOT = re.compile(r"([A-Za-z])0*(\d+)")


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
