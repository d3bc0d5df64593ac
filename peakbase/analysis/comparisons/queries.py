"""The SQL that looks for a mass in every study."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from peakbase.store.binary import from_array
from peakbase.store.connections import Connection, rows
from peakbase.values.arrays import Floats, Ints

# A study at a time, so that each is planned for its own size.
_USABLE = """
    SELECT array_send(array_agg(r.id)), array_send(array_agg(s.sample_id)),
           array_send(array_agg(coalesce(r.low_mz, 0))),
           array_send(array_agg(coalesce(r.high_mz, 'Infinity')))
    FROM spectrum s JOIN result r ON r.spectrum_id = s.id
    WHERE s.study_id = %s AND r.recipe_id = %s AND r.status = 'ok' AND s.role = 'study'
      AND NOT s.excluded
"""
_GROUPS = """
    SELECT group_name, array_send(array_agg(id)) FROM sample WHERE study_id = %s
    GROUP BY 1 ORDER BY 1
"""
# The index on m/z holds these columns, so the table itself is not read.
_NEAR = """
    SELECT array_send(array_agg(result_id)), array_send(array_agg(mz)),
           array_send(array_agg(intensity))
    FROM peak WHERE mz BETWEEN %s AND %s AND (isotope = 0 OR %s)
"""


class Group(NamedTuple):
    """The usable spectra of one group of one study, with the range of each."""

    study: str
    name: str | None
    result_ids: Ints
    sample_ids: Ints
    low_mz: Floats
    high_mz: Floats


class Found(NamedTuple):
    result_ids: Ints
    mz: Floats
    intensity: Floats


def usable_by_group(connection: Connection) -> Iterator[Group]:
    for study in rows(connection, "SELECT id, name, recipe_id FROM study ORDER BY name"):
        (sent,) = connection.execute(_USABLE, (study.id, study.recipe_id), binary=True)
        ids, samples = (from_array(array, ">i4") for array in sent[:2])
        low, high = map(_numbers, sent[2:])
        for group, members in connection.execute(_GROUPS, (study.id,), binary=True):
            if (own := np.isin(samples, from_array(members, ">i4"))).any():
                yield Group(study.name, group, ids[own], samples[own], low[own], high[own])


def peaks_between(connection: Connection, low: float, high: float, isotopes: bool) -> Found:
    (sent,) = connection.execute(_NEAR, (low, high, isotopes), binary=True)
    return Found(from_array(sent[0], ">i4"), _numbers(sent[1]), _numbers(sent[2]))


def _numbers(sent: bytes | None) -> Floats:
    return np.asarray(from_array(sent, ">f8"), float)
