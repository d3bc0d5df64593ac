"""The order in which a study's spectra were measured."""

import math
import re
from collections.abc import Sequence

from peakbase.analysis.matrices import queries
from peakbase.store import fields
from peakbase.store.connections import Connection
from peakbase.tables.reading.headed_table import heading_key
from peakbase.values.ordering import natural

_OF_A_RUN = "run|acquisition|measurement|analysis|injection"
_DATE = re.compile(
    rf"({_OF_A_RUN})(date|day|time|datetime)|date(of)?({_OF_A_RUN}|measured|acquired)"
    r"|(measured|acquired)(at|on)?"
)
_POSITION = re.compile(rf"({_OF_A_RUN})?(order|sequence)|({_OF_A_RUN})(no|number|index)")


def run_order(connection: Connection, study_ids: Sequence[int]) -> dict[int, int]:
    """By spectrum id, its rank in its study from 1. Spectra that nothing tells apart share one.

    The instrument's clock decides, then the sheet's date of measurement or `day`, then its run
    order. A spectrum with none of these is left out.
    """
    ranks: dict[int, int] = {}
    for study_id in study_ids:
        keys = _keys(connection, study_id)
        rank_of = {key: rank for rank, key in enumerate(sorted(set(keys.values())), 1)}
        ranks |= {spectrum_id: rank_of[key] for spectrum_id, key in keys.items()}
    return ranks


def _keys(connection: Connection, study_id: int) -> dict[int, tuple[float, ...]]:
    headings = queries.sheet_fields(connection, [study_id])

    def values(pattern: re.Pattern[str], *others: str) -> list[dict[int, float]]:
        names = [*(name for name in headings if pattern.fullmatch(heading_key(name))), *others]
        loaded = (fields.load(connection, [study_id], name) for name in names)
        return [field.values for field in loaded if field.scale != "text"]

    times = [queries.acquisition_times(connection, study_id), *values(_DATE, "day")]
    positions = values(_POSITION)[:1]
    if positions and len(set(positions[0].values())) == len(positions[0]):
        times = times[:1]  # it runs through the whole study
    elif positions:
        plates = fields.load(connection, [study_id], "plate").labels
        if _starts_again(positions[0], plates):
            order = {name: n for n, name in enumerate(sorted(set(plates.values()), key=natural))}
            times.append({key: order[plate] for key, plate in plates.items()})
    clues = [*times, *positions]
    return {key: tuple(clue.get(key, math.inf) for clue in clues) for key in set().union(*clues)}


def _starts_again(positions: dict[int, float], plates: dict[int, str]) -> bool:
    first = min(positions.values())
    return len({plates.get(key) for key, at in positions.items() if at == first}) > 1
