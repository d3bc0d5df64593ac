"""A study in three answers: what differs, what to measure again, and what threatens the result."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from peakbase.analysis.comparisons.p_value_checks import SIGNIFICANT
from peakbase.values.errors import listing
from peakbase.values.notes import counted

_MOST_NAMED = 8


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
    comparison: pd.DataFrame | None, spots: pd.DataFrame, threats: Sequence[str]
) -> Verdict:
    """`spots` are those of `qc_spots`, and `threats` any besides the comparison's own warnings."""
    again = spots["sample"][spots["action"] == "measure again"].unique().tolist()
    own = [] if comparison is None else comparison.attrs["warnings"]
    return Verdict(
        "No groups were compared." if comparison is None else what_differs(comparison),
        f"{counted(len(again), 'sample')} ({listing(again, _MOST_NAMED)})."
        if again
        else "Nothing.",
        list(dict.fromkeys([*own, *threats])),
    )


def what_differs(comparison: pd.DataFrame) -> str:
    used, hits = comparison.attrs["parameters"], comparison[comparison["q_value"] <= SIGNIFICANT]
    if used.get("trend"):
        between = f"with {used['by']}"
    elif used["case"]:
        between = f"between {used['case']} and {used['control']}"
    else:
        between = f"by {used['by']}"
    tested = counted(int(comparison["q_value"].notna().sum()), "peak")
    rate = f"at a false discovery rate of {SIGNIFICANT:.0%}"
    if hits.empty:
        best = float(comparison["q_value"].min())
        return f"None of {tested} {between}, {rate}." + f" The lowest q is {best:.2g}." * (best > 0)
    said = f"{len(hits):,} of {tested} {between}, {rate}"
    if "log2_fold_change" in hits and used["case"]:
        higher = int((hits["log2_fold_change"] > 0).sum())
        said += f": {higher:,} higher in {used['case']} and {len(hits) - higher:,} lower"
    return f"{said}."
