"""Builds a peak set."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass

import numpy as np

from peakbase.analysis.common_peaks import fitting, queries
from peakbase.analysis.common_peaks.anchors import (
    Example,
    choose_anchors,
    estimate_tolerance,
)
from peakbase.analysis.common_peaks.density import Bins, windows
from peakbase.analysis.common_peaks.warps import Warps
from peakbase.analysis.matrices import selection
from peakbase.analysis.records import saved
from peakbase.store import catalogue
from peakbase.store.connections import Connection
from peakbase.values import notes
from peakbase.values.arrays import Floats
from peakbase.values.errors import PeakbaseError, UsageError, listing
from peakbase.values.spread import spread_over
from peakbase.values.tolerance import Tolerance

_EXAMPLES = 48
_SPECTRA_TO_CENTRE_ON = 1000
_TOLERANCE_WHEN_UNKNOWN = Tolerance(100, "ppm")


@dataclass(frozen=True)
class PeakSetSummary:
    name: str
    tolerance: Tolerance
    n_peaks: int
    n_spectra: int
    n_aligned: int


def build(
    connection: Connection,
    name: str,
    studies: Sequence[str],
    tolerance: Tolerance | None = None,
    min_frequency: float = 0.1,
    within: str | None = None,
    align: bool = True,
    roles: Sequence[str] | None = None,
) -> PeakSetSummary:
    """Spectra of `roles` that are not excluded define the peaks; all the others are fitted to
    them too, so that they can be asked for or included later."""
    if not 0 <= min_frequency <= 1:
        raise UsageError(f"The least frequency is a share from 0 to 1, not {min_frequency}.")
    if not studies:
        raise UsageError("Name at least one study.")
    study_ids = sorted({catalogue.study_id(connection, study) for study in studies})
    within = within and selection.field_name(connection, study_ids, within)
    spectra = fitting.usable_spectra(connection, study_ids, within)
    roles = selection.roles_to_use(roles, {s.role for s in spectra if not s.excluded})
    is_founder = [s.role in roles and not s.excluded for s in spectra]
    founding = np.flatnonzero(is_founder)
    if not len(founding):
        raise PeakbaseError(
            f"{listing(studies)} has no usable spectrum with the role {listing(roles)}. "
            "`peakbase list spectra` shows each one's role, status and exclusion."
        )
    founders = [spectra[row] for row in founding]
    results = [spectrum.result_id for spectrum in spectra]
    fitting.warn_of_unlike_recipes(connection, results)

    examples = queries.examples(connection, [s.result_id for s in spread_over(founders, _EXAMPLES)])
    widths = [s.peak_width_ppm * 1e-6 for s in founders if s.peak_width_ppm]
    peak_width = float(np.median(widths)) if widths else 0.0
    anchors = choose_anchors(examples, peak_width) if align else None
    warps = Warps.none(len(spectra))
    failures: list[str | None] = [None] * len(spectra)
    if anchors:
        observed = queries.anchor_peaks(connection, results, anchors.windows)
        anchors = anchors.centred_on(
            observed[spread_over(founding.tolist(), _SPECTRA_TO_CENTRE_ON)]
        )
        warps = anchors.warps(observed)
        failures = fitting.alignment_failures(spectra, warps, len(anchors.mz))
    elif align and len(spectra) > 1:
        failures = ["the spectra share too few peaks to serve as anchors"] * len(spectra)
        notes.warn("The spectra share too few peaks to be aligned, and keep their own masses.")
    chosen = tolerance or _estimated(anchors.aligned(examples) if anchors else examples, peak_width)

    groups, needed = _groups(founders, min_frequency, within)
    bins = Bins(chosen)
    found = windows(
        bins, *queries.histogram(connection, results, warps, founding, bins), min(needed)
    )
    parameters = {
        "studies": sorted(set(studies)),
        "tolerance": str(chosen),
        "tolerance_estimated": tolerance is None,
        "min_frequency": min_frequency,
        "within": within,
        "align": align,
        "roles": list(roles),
    }
    fields = ["role", *([within] if within else [])]
    summary = {"anchors": asdict(anchors) if anchors else None}
    set_id = saved.create(connection, saved.PEAK_SET, name, study_ids, parameters, summary, fields)
    n_peaks = 0
    if len(found):
        slots = range(1, len(found) + 1)
        queries.insert_profiles(
            connection, set_id, results, warps, is_founder, failures, found, slots
        )
        totals = queries.member_totals(
            connection, set_id, [s.spectrum_id for s in founders], groups
        )
        n_peaks = _insert_common_peaks(connection, set_id, found, totals, needed)
    if not n_peaks:
        raise PeakbaseError(
            f"No peak lies within {chosen} in {min_frequency:.0%} of the spectra. Widen "
            "--tolerance or lower --min-frequency."
        )
    n_aligned = int(np.isfinite(warps.shift[founding]).sum())
    notes.tell(
        f"Peak set {name!r}: {notes.counted(n_peaks, 'common peak')} from "
        f"{notes.counted(len(founders), 'spectrum')}, {n_aligned:,} aligned. Tolerance {chosen}"
        f"{'' if tolerance else ', estimated from the data'}."
    )
    return PeakSetSummary(name, chosen, n_peaks, len(founders), n_aligned)


def _estimated(examples: Sequence[Example], peak_width: float) -> Tolerance:
    relative = estimate_tolerance(examples, peak_width)
    if relative is None:
        notes.warn(
            "The peak lists share too little to estimate their mass error from, so the tolerance "
            f"is {_TOLERANCE_WHEN_UNKNOWN}. Give --tolerance if that does not suit them."
        )
        return _TOLERANCE_WHEN_UNKNOWN
    return Tolerance(float(f"{relative * 1e6:.2g}"), "ppm")


def _groups(
    founders: Sequence[queries.Processed], frequency: float, within: str | None
) -> tuple[list[int], list[int]]:
    """Each founder's group, and how many spectra of each group must have a peak."""
    sizes = Counter(founder.label for founder in founders)
    number = {label: at for at, label in enumerate(sizes)}
    needed = [max(math.ceil(frequency * size - 1e-9), 1) for size in sizes.values()]
    if within and None in sizes:
        notes.warn(f"Spectra with no {within} ({sizes[None]}) count as a group of their own.")
    return [number[founder.label] for founder in founders], needed


def _insert_common_peaks(
    connection: Connection,
    set_id: int,
    found: Floats,
    totals: Sequence[queries.MemberTotal],
    needed: Sequence[int],
) -> int:
    """A window that proves too rare gets no row; its slot in the profiles then joins nothing."""
    count, mz_sum = np.zeros(len(found), int), np.zeros(len(found))
    frequent = np.zeros(len(found), bool)
    for total in sorted(totals):
        count[total.slot - 1] += total.n
        mz_sum[total.slot - 1] += total.mz
        frequent[total.slot - 1] |= total.n >= needed[total.grouping]
    kept = np.flatnonzero(frequent)
    columns = (kept + 1, count[kept], mz_sum[kept] / count[kept], found[kept])
    queries.insert_common_peaks(connection, set_id, *columns)
    return len(kept)
