"""What building and extending a peak set share: finding spectra, and aligning them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from peakbase.analysis.common_peaks import queries
from peakbase.analysis.common_peaks.warps import Warps
from peakbase.store.connections import Connection
from peakbase.values import notes
from peakbase.values.errors import listing


def usable_spectra(
    connection: Connection, study_ids: Sequence[int], field: str | None = None
) -> list[queries.Processed]:
    """Spectra of every role whose status is ok, by name, so that ingest order cannot matter."""
    found = queries.processed_spectra(connection, study_ids, field)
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


def warn_of_unlike_recipes(connection: Connection, results: Sequence[int]) -> None:
    """Peak widths are measured for each study; any other difference changes the peaks found."""
    names = queries.unlike_recipes(connection, results)
    if len(names) > 1:
        notes.warn(
            f"These spectra were processed under different recipes ({listing(names)}), which can "
            "itself make them differ. `peakbase reprocess` gives studies the same one."
        )
