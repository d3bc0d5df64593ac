"""Checks an archive: raw signals against their hashes, and results against their inputs."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from peakbase.processing.pipeline import process
from peakbase.processing.recipe import Recipe
from peakbase.store import signals
from peakbase.store.connections import Connection, rows
from peakbase.store.traces import calibration_of, current_result
from peakbase.values import notes
from peakbase.values.spectrum import Spectrum
from peakbase.values.spread import spread_over
from peakbase.values.version import __version__

_RECOMPUTED_BY_DEFAULT = 200
# Another processor rounds single precision differently, and moves a borderline peak or two.
_MOST_PEAKS_CHANGED = 0.01

# Each query gives the spectrum, if any, of a fault, and names what it is in.
_FAULTS = {
    "it has no result under its study's recipe": """
        SELECT spectrum_id, NULL AS name FROM spectra WHERE status IS NULL""",
    "its stored peaks are not as many as its result says": """
        SELECT r.spectrum_id, NULL AS name FROM result r
        LEFT JOIN (SELECT result_id, count(*) FROM peak GROUP BY 1) p ON p.result_id = r.id
        WHERE r.n_peaks <> coalesce(p.count, 0)""",
    "peaks are stored that belong to no result": """
        SELECT NULL AS spectrum_id, NULL AS name FROM peak p
        WHERE NOT EXISTS (SELECT FROM result WHERE id = p.result_id) LIMIT 1""",
    "a peak set holds a peak that the spectrum does not have": """
        SELECT p.spectrum_id, a.name FROM profile p JOIN analysis a ON a.id = p.peak_set_id
        WHERE CASE WHEN a.parameters ->> 'cells' = 'signal'
            THEN EXISTS (SELECT unnest(p.peak_mz)
                         EXCEPT SELECT mz FROM peak WHERE result_id = p.result_id)
            ELSE EXISTS (SELECT unnest(p.peak_mz), unnest(p.peak_intensity)
                         EXCEPT SELECT mz, intensity FROM peak WHERE result_id = p.result_id)
            END""",
    "a common peak does not have the members that it was built from": """
        SELECT DISTINCT NULL AS spectrum_id, a.name
        FROM common_peak c JOIN analysis a ON a.id = c.peak_set_id
        LEFT JOIN (SELECT peak_set_id, slot, count(*) FROM profile, unnest(peak_slots) slot
                   WHERE founding GROUP BY 1, 2) m
            ON (m.peak_set_id, m.slot) = (c.peak_set_id, c.slot)
        WHERE c.n_spectra <> coalesce(m.count, 0)""",
}


def check(connection: Connection, recompute_all: bool) -> pd.DataFrame:
    spectra = rows(
        connection,
        """
        SELECT s.id, t.name AS study, s.name,
               NOT EXISTS (SELECT FROM job WHERE study_id = t.id AND version <> %s) AS same_version
        FROM spectrum s JOIN study t ON t.id = s.study_id ORDER BY 2, 3
        """,
        (__version__,),
    )
    # A later version may correct how peaks are found, which is no damage.
    comparable = [spectrum.id for spectrum in spectra if spectrum.same_version]
    recomputed = set(
        comparable if recompute_all else spread_over(comparable, _RECOMPUTED_BY_DEFAULT)
    )
    faults = list(_signal_faults(connection, spectra, recomputed))
    for problem, query in _FAULTS.items():
        faults += [
            (key, f"{problem} ({name})" if name else problem)
            for key, name in rows(connection, query)
        ]
    names = {spectrum.id: (spectrum.study, spectrum.name) for spectrum in spectra}
    query = "SELECT kind, name, changes(id) AS said FROM analysis ORDER BY 1, 2"
    for stale in rows(connection, query):
        if stale.said:
            notes.tell(f"Since the {stale.kind} {stale.name!r} was made: {stale.said}.")
    notes.tell(
        f"Checked {notes.counted(len(spectra), 'raw signal')}, and found the peaks of "
        f"{len(recomputed):,} again: {notes.counted(len(faults), 'problem')}."
    )
    table = [(*names.get(key, (None, None)), problem) for key, problem in faults]
    return pd.DataFrame(table, columns=["study", "spectrum", "problem"], dtype="str")


def _signal_faults(
    connection: Connection, spectra: list[Any], recomputed: set[int]
) -> Iterator[tuple[int, str]]:
    with notes.progress("Checking spectra", len(spectra)) as advance:
        for one in spectra:
            try:
                spectrum = signals.load(connection, one.id)
            except signals.DamagedSignalError as error:
                yield one.id, str(error)
            else:
                if one.id in recomputed and not _peaks_follow(connection, one.id, spectrum):
                    yield one.id, "its stored peaks are not what its raw signal and recipe give"
            advance(1)


def _peaks_follow(connection: Connection, spectrum_id: int, spectrum: Spectrum) -> bool:
    result = current_result(connection, spectrum_id)
    if result.status != "ok":
        return True
    again = process(spectrum, Recipe.model_validate(result.settings), calibration_of(result)).peaks
    query = "SELECT mz, intensity FROM peak WHERE result_id = %s ORDER BY mz, intensity"
    mz, intensity = np.array(rows(connection, query, (result.id,))).reshape(-1, 2).T
    order = np.lexsort((again.intensity, again.mz))
    if len(mz) == len(order):
        same = np.isclose(mz, again.mz[order], rtol=1e-6, atol=0)
        return bool((same & np.isclose(intensity, again.intensity[order], rtol=1e-2)).all())
    changed = abs(len(mz) - len(order))
    return spectrum.kind != "peak_list" and changed <= _MOST_PEAKS_CHANGED * len(mz)
