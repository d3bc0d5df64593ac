"""A study as quality control reads it: a row a spectrum, its peaks, and signals one at a time."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from peakbase.analysis.matrices.run_order import run_order
from peakbase.analysis.qc import queries
from peakbase.analysis.qc.queries import Peaks as Peaks
from peakbase.store import catalogue
from peakbase.store.connections import Connection
from peakbase.values import notes, ordering
from peakbase.values.spectrum import Trace

QC_ROLES = ("reference", "pool")
# The roles whose spots hold the study's kind of sample, unlike blanks and calibrants.
SAMPLE_ROLES = ("study", *QC_ROLES)

_SPECTRA_AT_ONCE = 200


class Study:
    def __init__(self, connection: Connection, name: str) -> None:
        self.connection = connection
        self.name = name
        self.id = catalogue.study_id(connection, name)

    @cached_property
    def spectra(self) -> pd.DataFrame:
        return spectra_of(self.connection, [self.id])

    def peaks(self, spectra: pd.DataFrame) -> Iterator[Peaks]:
        results = spectra["result_id"].tolist()
        for start in range(0, len(results), _SPECTRA_AT_ONCE):
            some = results[start : start + _SPECTRA_AT_ONCE]
            yield from queries.peaks(self.connection, some)

    def traces(self, spectra: pd.DataFrame, label: str) -> Iterator[Trace | None]:
        """None for a spectrum that has no signal to read."""
        from peakbase.store.traces import stored_trace

        readable = (spectra["kind"] != "peak_list") & spectra["low_mz"].notna()
        with notes.progress(label, len(spectra)) as advance:
            for spectrum_id, has_signal in zip(spectra["spectrum_id"], readable, strict=True):
                yield stored_trace(self.connection, spectrum_id) if has_signal else None
                advance(1)


def spectra_of(connection: Connection, study_ids: Sequence[int]) -> pd.DataFrame:
    """In run order: by the time of acquisition, or failing that by study, sheet and name.

    `fault` says why a spectrum's status keeps it out of analyses, if it does.
    """
    table = queries.spectra(connection, study_ids)
    table["acquired_at"] = pd.to_datetime(table["acquired_at"], utc=True)
    for name in ("plate", "spot", "day", "fault"):
        table[name] = text(table[name].tolist())
    table["run_order"] = table["spectrum_id"].map(run_order(connection, study_ids))
    table = table.sort_values(
        ["acquired_at", "study_id", "run_order", "day", "spectrum"],
        key=lambda values: natural(values) if values.name in ("day", "spectrum") else values,
        ignore_index=True,
    )
    return table.assign(run_order=np.arange(1, len(table) + 1))


def natural(names: "pd.Series[str]") -> "pd.Series[str]":
    """`ordering.natural` as a key for pandas."""
    return names.fillna("").map(lambda name: "\t".join(ordering.natural(name)))


def text(values: Sequence[str | None]) -> "pd.api.extensions.ExtensionArray":
    """A column whose type is the same whether or not any value is missing."""
    return pd.array(list(values), dtype=pd.StringDtype(na_value=np.nan))
