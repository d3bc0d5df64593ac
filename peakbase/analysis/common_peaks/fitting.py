"""What building and extending a peak set share: finding spectra, and aligning them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from peakbase.analysis.common_peaks import queries
from peakbase.analysis.common_peaks.anchors import Anchors
from peakbase.analysis.common_peaks.warps import Warps
from peakbase.store.connections import Connection
from peakbase.values import notes
from peakbase.values.arrays import Bools
from peakbase.values.errors import listing
from peakbase.values.spread import spread_over

_SPECTRA_TO_CENTRE_ON = 1000
_SPECTRA_TO_LOOK_AT = 300


def usable_spectra(connection: Connection, study_ids: Sequence[int]) -> list[queries.Processed]:
    """Spectra of every role whose status is ok, by name, so that ingest order cannot matter."""
    found = queries.processed_spectra(connection, study_ids)
    unusable = Counter(row.status for row in found if row.status != "ok" and not row.excluded)
    if unusable:
        counts = ", ".join(f"{count} {status}" for status, count in sorted(unusable.items()))
        notes.warn(f"Spectra left out: {counts}. `peakbase list spectra` gives the reasons.")
    return [row for row in found if row.status == "ok"]


def alignment_failures(
    spectra: Sequence[queries.Processed], warps: Warps, n_anchors: int
) -> list[str | None]:
    """Why each spectrum was not aligned, if it was not. The failures are reported."""
    failures = [
        None if np.isfinite(shift) else f"only {count} of the {n_anchors} anchor peaks agree"
        for shift, count in zip(warps.shift, warps.n_anchors, strict=True)
    ]
    names = [s.spectrum for s, why in zip(spectra, failures, strict=True) if why and not s.excluded]
    if names:
        notes.warn(
            "Not aligned, and so left on their own masses: "
            f"{notes.counted(len(names), 'spectrum')} "
            f"({listing(names, 6)}). The view alignments gives the reasons."
        )
    return failures


def fitted(
    connection: Connection,
    spectra: Sequence[queries.Processed],
    anchors: Anchors | None,
    founding: Bools,
) -> tuple[queries.Cohort, Anchors | None]:
    """Aligns the spectra. Anchors are first centred on the founders, if there are any."""
    warps = Warps.none(len(spectra))
    failures: list[str | None] = [None] * len(spectra)
    if anchors:
        observed = queries.anchor_peaks(connection, [s.result_id for s in spectra], anchors.windows)
        if founding.any():
            rows = spread_over(np.flatnonzero(founding).tolist(), _SPECTRA_TO_CENTRE_ON)
            anchors = anchors.centred_on(observed[rows])
        warps = anchors.warps(observed)
        failures = alignment_failures(spectra, warps, len(anchors.mz))
    return queries.Cohort(spectra, warps, failures, founding), anchors


def warn_of_unlike_acquisitions(connection: Connection, spectrum_ids: Sequence[int]) -> None:
    kinds = queries.acquisition_kinds(connection, spread_over(spectrum_ids, _SPECTRA_TO_LOOK_AT))
    for name in ("mode", "polarity"):
        studies = {getattr(kind, name): kind.study for kind in kinds if getattr(kind, name)}
        if len(studies) > 1:
            shown = listing(f"{value} in {study!r}" for value, study in studies.items())
            notes.warn(
                f"These spectra differ in {name} ({shown}), so a column may join unlike ions. "
                "Build a peak set for each kind."
            )


def warn_of_unlike_recipes(connection: Connection, results: Sequence[int]) -> None:
    """Peak widths are measured for each study; any other difference changes the peaks found."""
    names = queries.unlike_recipes(connection, results)
    if len(names) > 1:
        notes.warn(
            f"These spectra were processed under different recipes ({listing(names)}), which can "
            "itself make them differ. `peakbase reprocess` gives studies the same one."
        )
