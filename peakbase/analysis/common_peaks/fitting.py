"""What building and extending a peak set share: finding spectra, and aligning them."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from peakbase.analysis.common_peaks.warps import Warps
from peakbase.store.connections import Connection, column, rows
from peakbase.values import notes
from peakbase.values.errors import listing


def usable_spectra(
    connection: Connection, study_ids: Sequence[int], field: str | None = None
) -> list[Any]:
    """Spectra of every role whose status is ok, by name, so that ingest order cannot matter."""
    found = rows(
        connection,
        """
        SELECT l.spectrum_id, l.study, l.spectrum, l.role, l.excluded, r.id AS result_id, r.status,
               r.peak_width_ppm, CASE WHEN %(field)s::text IS NOT NULL
                   THEN l.labels ->> %(field)s END AS label
        FROM labelled l JOIN result r ON r.spectrum_id = l.spectrum_id AND r.recipe_id = l.recipe_id
        WHERE l.study_id = ANY(%(studies)s) ORDER BY l.study COLLATE "C", l.spectrum COLLATE "C"
        """,
        {"studies": list(study_ids), "field": field},
    )
    unusable = Counter(row.status for row in found if row.status != "ok" and not row.excluded)
    if unusable:
        counts = ", ".join(f"{count} {status}" for status, count in sorted(unusable.items()))
        notes.warn(f"Spectra left out: {counts}. `peakbase list spectra` gives the reasons.")
    return [row for row in found if row.status == "ok"]


def alignment_failures(spectra: Sequence[Any], warps: Warps, n_anchors: int) -> list[str | None]:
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
    names = column(
        connection,
        """
        SELECT min(name) FROM recipe
        WHERE id IN (SELECT recipe_id FROM result WHERE id = ANY(%b::int[]))
        GROUP BY settings #- '{peaks,fwhm}' #- '{peaks,fwhm_at}' #- '{peaks,fwhm_exponent}'
        ORDER BY 1
        """,
        (list(results),),
    )
    if len(names) > 1:
        notes.warn(
            f"These spectra were processed under different recipes ({listing(names)}), which can "
            "itself make them differ. `peakbase reprocess` gives studies the same one."
        )
