"""What a technician should do, from a study's stored results."""

import pandas as pd

from peakbase.analysis.qc import results
from peakbase.analysis.qc.study import QC_ROLES, natural, spectra_of, text
from peakbase.store import catalogue
from peakbase.store.connections import Connection
from peakbase.values import notes
from peakbase.values.errors import listing

MEASURE_AGAIN, CHECK_PLATE, LEAVE_OUT = ACTIONS = ("measure again", "check plate", "leave out")

_MOST_NAMED = 24


def faulty_spots(connection: Connection, study: str) -> pd.DataFrame:
    spectra = spectra_of(connection, [catalogue.study_id(connection, study)])
    reasons: dict[str, str] = {}
    for kind in ("rank", "isotopes", "drift", "replicates"):
        if (result := results.load(connection, kind, study)) is None:
            continue
        if result.changes:
            notes.warn(f"Since qc {kind} was run on {study!r}: {result.changes}. Run it again.")
        faulty = result.table
        if kind == "replicates":
            faulty = result.details["outliers"].merge(result.details["samples"], on="sample")
            faulty["reason"] = faulty["reason"].fillna("agrees with none of its replicates")
        faulty = faulty[faulty["reason"].notna()]
        found = dict(zip(faulty["spectrum"], faulty["reason"], strict=True))
        if kind == "replicates":
            # Of two that disagree, one that is known to be bad takes the blame.
            blamed = faulty["sample"][faulty["spectrum"].isin(list(reasons))]
            cleared = faulty["sample"].isin(blamed) & ~faulty["spectrum"].isin(list(reasons))
            found = {name: found[name] for name in faulty["spectrum"][~cleared]}
            unpaired = faulty["sample"][faulty["measure_again"]].tolist()
            spectra["unpaired"] = spectra["sample"].isin(unpaired)
        reasons = found | reasons
    spectra["reason"] = text([reasons.get(name) for name in spectra["spectrum"]])
    good = spectra["reason"].isna() & ~spectra["excluded"]
    lost = ~good.groupby(spectra["sample"]).transform("any") | spectra.get("unpaired", False)
    action = pd.Series(2, spectra.index).mask(lost, 0)
    action = action.mask(spectra["role"].isin([*QC_ROLES, "blank", "calibrant"]), 1)
    action = action.mask(spectra["role"] == "reference", 2)
    table = spectra.assign(action=action)[spectra["reason"].notna()]
    table = table.sort_values(
        ["action", "plate", "spot", "spectrum"],
        key=lambda values: values if values.name == "action" else natural(values),
        ignore_index=True,
    )
    table["action"] = text([ACTIONS[number] for number in table["action"]])
    return table[["plate", "spot", "sample", "spectrum", "action", "reason"]]


def in_words(spots: pd.DataFrame) -> str:
    placed = spots["spectrum"].where(
        spots["plate"].isna() | spots["spot"].isna(),
        spots["plate"] + " " + spots["spot"] + " (" + spots["sample"] + ")",
    )
    headings = {
        LEAVE_OUT: "Bad spots whose samples have better ones",
        CHECK_PLATE: "Control spots that are off; check their plates",
        MEASURE_AGAIN: "Measure again",
    }
    lines = [
        f"{heading}: {listing(placed[spots['action'] == action], _MOST_NAMED)}."
        for action, heading in headings.items()
        if (spots["action"] == action).any()
    ]
    if not (spots["action"] == MEASURE_AGAIN).any():
        lines.append("No sample has to be measured again.")
    return "\n".join(lines)
