"""A study in three answers: what differs, what to measure again, and what threatens the result."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from peakbase.analysis.comparisons.p_value_checks import SIGNIFICANT
from peakbase.values.errors import listing
from peakbase.values.notes import counted

_MOST_NAMED, _BEST_NAMED = 8, 3


@dataclass(frozen=True)
class Verdict:
    differs: str
    measure_again: str
    threats: Sequence[str]

    def __str__(self) -> str:
        # The first sentence names a threat; its remedy has been given with the warning.
        named = " ".join(f"{text.partition('. ')[0].rstrip('.')}." for text in self.threats)
        return (
            f"What differs: {self.differs}\n"
            f"What to measure again: {self.measure_again}\n"
            f"What threatens the result: {named or 'Nothing that was checked.'}"
        )


def verdict(
    comparisons: Mapping[str, pd.DataFrame], spots: pd.DataFrame, threats: Sequence[str]
) -> Verdict:
    """`spots` are those of `faults_in`, and `threats` any besides the comparisons' own warnings."""
    named = len(comparisons) > 1
    differs = [f"{name}: " * named + what_differs(table) for name, table in comparisons.items()]
    own = [
        f"{name}: " * named + text
        for name, table in comparisons.items()
        for text in table.attrs["warnings"]
    ]
    return Verdict(
        " ".join(differs) or "No groups were compared.",
        _to_measure_again(spots),
        list(dict.fromkeys([*own, *threats])),
    )


def spot_threats(spots: pd.DataFrame) -> list[str]:
    threats, of_controls = [], spots["action"] == "check plate"
    if len(off := spots[of_controls]):
        plates = off["plate"].dropna().unique().tolist()
        on = f" on the plate{'s' * (len(plates) > 1)} {listing(plates, 6)}" * bool(plates)
        threats.append(
            f"Pool, blank or calibrant spots{on} are off ({listing(off['spectrum'], 6)}). The "
            "samples measured beside them may be too."
        )
    stay = (spots["verdict"] == "fail") & ~spots["excluded"] & ~of_controls
    if len(names := spots["spectrum"][stay]):
        threats.append(
            f"Spots fail quality control and are not excluded: {listing(names, 6)}. "
            "`peakbase exclude` sets them aside."
        )
    return threats


def _to_measure_again(spots: pd.DataFrame) -> str:
    again = spots["sample"][spots["action"] == "measure again"].unique().tolist()
    said = "Nothing."
    if again:
        said = (
            f"{counted(len(again), 'sample')} ({listing(again, _MOST_NAMED)}), for want of a good "
            "spot or of replicates that agree."
        )
    if odd := int(((spots["verdict"] == "look") & ~spots["excluded"]).sum()):
        said += f" The report lists {counted(odd, 'usable spot')} worth a look."
    return said


def what_differs(comparison: pd.DataFrame) -> str:
    used, hits = comparison.attrs["parameters"], comparison[comparison["q_value"] <= SIGNIFICANT]
    if used.get("trend"):
        between = f"with {used['by']}"
    elif used["case"]:
        between = f"between {used['case']} and {used['control']}"
    else:
        between = (
            f"among the values of {used['by']}" if used["by"] != "group" else "among the groups"
        )
    tested = counted(int(comparison["q_value"].notna().sum()), "peak")
    rate = f"at a false discovery rate of {SIGNIFICANT:.0%}"
    if hits.empty:
        best = float(comparison["q_value"].min())
        return f"None of {tested} {between}, {rate}." + f" The lowest q is {best:.2g}." * (best > 0)
    said = f"{len(hits):,} of {tested} {between}, {rate}"
    if "log2_fold_change" in hits and used["case"]:
        higher = int((hits["log2_fold_change"] > 0).sum())
        sides = ((higher, used["case"]), (len(hits) - higher, used["control"]))
        said += ": " + " and ".join(f"{n:,} higher in {side}" for n, side in sides if n)
    named = listing((f"{mz:.2f}" for mz in hits["mz"].head(_BEST_NAMED)), _BEST_NAMED)
    return f"{said}. Best: m/z {named}."
