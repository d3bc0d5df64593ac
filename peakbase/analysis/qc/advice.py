"""What a technician should do, from a study's stored results."""

import numpy as np
import pandas as pd

from peakbase.analysis.qc import results
from peakbase.analysis.qc.results import QcResult
from peakbase.analysis.qc.study import natural, spectra_of, text
from peakbase.store import catalogue
from peakbase.store.connections import Connection
from peakbase.values import changes, notes
from peakbase.values.errors import listing

_MEASURE_AGAIN, _CHECK_PLATE, _LEAVE_OUT = _ACTIONS = ("measure again", "check plate", "leave out")
_MOST_NAMED = 24


def faulty_spots(connection: Connection, study: str) -> pd.DataFrame:
    spectra = spectra_of(connection, [catalogue.study_id(connection, study)])
    reasons: dict[str, str] = {}
    unpaired: list[str] = []
    for kind in ("rank", "isotopes", "drift", "replicates"):
        if (result := results.load(connection, kind, study)) is None:
            continue
        if result.changes:
            since = changes.in_words(result.changes)
            notes.warn(f"Since qc {kind} was run on {study!r}, {since}. Run it again.")
        faulty = result.table
        if kind == "replicates":
            faulty = _disagreeing(result, list(reasons))
            unpaired = result.table["sample"][result.table["measure_again"]].tolist()
        faulty = faulty[faulty["reason"].notna()]
        reasons = dict(zip(faulty["spectrum"], faulty["reason"], strict=True)) | reasons
    spectra["reason"] = text([reasons.get(name) for name in spectra["spectrum"]])
    good = spectra["reason"].isna() & ~spectra["excluded"]
    lost = ~good.groupby(spectra["sample"]).transform("any") | spectra["sample"].isin(unpaired)
    is_control = spectra["role"].isin(["pool", "blank", "calibrant"])
    cases = [lost & (spectra["role"] == "study"), is_control]
    spectra["action"] = text(np.select(cases, [_MEASURE_AGAIN, _CHECK_PLATE], _LEAVE_OUT).tolist())
    table = spectra[spectra["reason"].notna()].sort_values(
        ["action", "plate", "spot", "spectrum"],
        key=lambda values: (
            values.map(_ACTIONS.index) if values.name == "action" else natural(values)
        ),
        ignore_index=True,
    )
    return table[["plate", "spot", "sample", "spectrum", "action", "reason"]]


def in_words(spots: pd.DataFrame) -> str:
    placed = spots["spectrum"].where(
        spots["plate"].isna() | spots["spot"].isna(),
        spots["plate"] + " " + spots["spot"] + " (" + spots["sample"] + ")",
    )
    headings = {
        _LEAVE_OUT: "Bad spots to leave out, since their samples have better ones",
        _CHECK_PLATE: "Control spots that are off, whose plates need a look",
        _MEASURE_AGAIN: "Measure again",
    }
    lines = [
        f"{heading}: {listing(placed[spots['action'] == action], _MOST_NAMED)}."
        for action, heading in headings.items()
        if (spots["action"] == action).any()
    ]
    if not (spots["action"] == _MEASURE_AGAIN).any():
        lines.append("No sample has to be measured again.")
    return "\n".join(lines)


def _disagreeing(replicates: QcResult, known_bad: list[str]) -> pd.DataFrame:
    """Of spectra that disagree, one that is known to be bad takes the blame."""
    alone = replicates.details["outliers"].merge(replicates.details["samples"], on="sample")
    alone["reason"] = alone["reason"].fillna("agrees with none of its replicates")
    return alone[~alone["sample"].isin(alone["sample"][alone["spectrum"].isin(known_bad)])]
