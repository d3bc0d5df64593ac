"""Who is compared with whom: a comparison's design, checked and laid out as rows."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

import numpy as np

from peakbase.values.arrays import Floats, Ints
from peakbase.values.errors import PeakbaseError, UsageError, listing, not_found, require_choice

TestName: TypeAlias = Literal["wilcoxon", "welch", "exact", "linear"]
TESTS: tuple[TestName, ...] = get_args(TestName)

_PAIRS_OR_STRATA = "Give --paired-by or --stratify, not both: a pair is already its own stratum."


@dataclass(frozen=True)
class Design:
    """One entry a sample. With no `case` and `control`, all groups are compared at once. With
    `numbers` the test is of a trend in them, and `groups` only name them."""

    groups: Sequence[str]
    case: str | None = None
    control: str | None = None
    strata: Sequence[str | None] | None = None
    pairs: Sequence[str | None] | None = None
    numbers: Floats | None = None
    # For the linear model: each one's regressors, a row a sample.
    covariates: Mapping[str, Floats] = field(default_factory=dict)


@dataclass(frozen=True)
class Layout:
    """Rows by group, the case first. Paired rows stand at the same place in both groups."""

    kind: Literal["plain", "stratified", "paired"]
    two_groups: bool
    # Every sample of each group, and by stratum those that are compared.
    members: dict[str, Ints]
    strata: dict[str, list[Ints]]
    warnings: list[str]
    # For a trend, whose samples are all one group.
    numbers: Floats | None = None

    @property
    def compared(self) -> list[Ints]:
        return [np.concatenate(parts) for parts in zip(*self.strata.values(), strict=True)]


def lay_out(design: Design, test: TestName) -> Layout:
    require_choice("The test", test, TESTS)
    if design.covariates and test != "linear":
        raise UsageError("Only the linear model takes a --covariate. Give --test linear too.")
    if test == "linear":
        # Its strata and pairs are terms of the model, in which every sample has a part.
        design = Design(design.groups, design.case, design.control, numbers=design.numbers)
    if design.numbers is not None:
        return _trend(design, design.numbers, test)
    rows = _rows_by_label(design.groups)
    names = _group_names(design, sorted(rows))
    members = {name: np.array(rows[name]) for name in names}
    two_groups = design.case is not None
    if design.pairs is not None:
        if design.strata is not None:
            raise UsageError(_PAIRS_OR_STRATA)
        if not two_groups:
            raise UsageError(
                "A paired comparison has two groups. Name --case and --control, or give --test "
                "linear."
            )
        paired, warnings = _pairs(design.pairs, members)
        layout = Layout("paired", True, members, {"": paired}, warnings)
    elif design.strata is not None:
        if test == "welch" and not two_groups:
            raise UsageError(
                "Welch's ANOVA cannot be stratified. Use --test wilcoxon, or name --case and "
                "--control."
            )
        layout = Layout("stratified", two_groups, members, *_strata(design.strata, members, test))
    else:
        layout = Layout("plain", two_groups, members, {"": list(members.values())}, [])
    lone = [name for name, rows in zip(names, layout.compared, strict=True) if len(rows) < 2]
    if test == "welch" and lone:
        raise PeakbaseError(
            f"A test of means needs two samples a group, and there is only one of {listing(lone)}. "
            "Use --test wilcoxon, or compare other groups."
        )
    return layout


def _trend(design: Design, numbers: Floats, test: TestName) -> Layout:
    if test == "welch":
        raise UsageError(
            "Welch's test compares groups, and --by names a number. Use --test linear for a "
            "trend, or give --as-groups."
        )
    everyone: dict[str, Ints] = {"": np.arange(len(numbers))}
    if design.pairs is not None and design.strata is not None:
        raise UsageError(_PAIRS_OR_STRATA)
    labels = design.strata if design.pairs is None else design.pairs
    if labels is None:
        return Layout("plain", False, everyone, {"": [everyone[""]]}, [], numbers)
    split = _split(labels, everyone)
    usable = {label: rows for label, rows in split.items() if np.ptp(numbers[rows[0]]) > 0}
    if not usable:
        raise PeakbaseError(
            f"The number varies within no stratum ({listing(split)}), so a trend cannot be told "
            "from a difference between strata. Stratify by another field."
        )
    why = "from strata in which the number does not vary"
    warnings = _left_out(labels, everyone, split.keys() - usable, "stratum", why)
    return Layout("stratified", False, everyone, usable, warnings, numbers)


def _group_names(design: Design, known: list[str]) -> list[str]:
    if design.case is None and design.control is None:
        if len(known) < 2:
            raise PeakbaseError(f"A comparison needs two groups. Found: {listing(known)}.")
        return known
    if design.case is None or design.control is None or design.case == design.control:
        raise UsageError("Name two different groups as --case and --control, or neither.")
    for name in (design.case, design.control):
        if name not in known:
            raise not_found("group", name, known)
    return [design.case, design.control]


def _rows_by_label(labels: Sequence[str | None]) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, label in enumerate(labels):
        if label:
            rows[label].append(row)
    return rows


def _split(labels: Sequence[str | None], members: dict[str, Ints]) -> dict[str, list[Ints]]:
    """For each label, the rows of each group that carry it."""
    by_group = [_rows_by_label([labels[row] for row in rows]) for rows in members.values()]
    return {
        label: [rows[found[label]] for rows, found in zip(members.values(), by_group, strict=True)]
        for label in sorted(set().union(*by_group))
    }


def _left_out(
    labels: Sequence[str | None], members: dict[str, Ints], unusable: set[str], what: str, why: str
) -> list[str]:
    carried = [labels[row] for rows in members.values() for row in rows]
    counts = {
        f"with no {what}": sum(not label for label in carried),
        f"{why}: {listing(sorted(unusable))}": sum(label in unusable for label in carried),
    }
    return [f"Left out {n} sample{'s' * (n > 1)} {reason}." for reason, n in counts.items() if n]


def _strata(
    labels: Sequence[str | None], members: dict[str, Ints], test: TestName
) -> tuple[dict[str, list[Ints]], list[str]]:
    split = _split(labels, members)
    least = 2 if test == "welch" else 1
    usable = {
        label: groups
        for label, groups in split.items()
        if sum(len(rows) >= least for rows in groups) > 1
    }
    needed = "both groups" if len(members) == 2 else "more than one group"
    needed = f"two samples of {needed}" if test == "welch" else needed
    if not usable:
        raise PeakbaseError(
            f"No stratum holds {needed}, so a difference between groups cannot be told from one "
            f"between strata ({listing(split)}). Stratify by another field."
        )
    why = f"from strata that do not hold {needed}"
    warnings = _left_out(labels, members, split.keys() - usable, "stratum", why)
    if len(usable) == 1:
        warnings.append(
            f"Only one stratum ({listing(usable)}) is compared, so --stratify adjusts for nothing, "
            "and its approximate tests are needlessly rough. Leave it out, and use --where to keep "
            "to that stratum."
        )
    return usable, warnings


def _pairs(labels: Sequence[str | None], members: dict[str, Ints]) -> tuple[list[Ints], list[str]]:
    split = _split(labels, members)
    for label, groups in split.items():
        for name, rows in zip(members, groups, strict=True):
            if len(rows) > 1:
                raise PeakbaseError(
                    f"Pair {label!r} has {len(rows)} samples of {name!r}, and a pair is one of "
                    "each group. Correct the labels, use --stratify for matched sets, or give "
                    "--test linear for repeated samples of one person."
                )
    whole = {label: groups for label, groups in split.items() if all(map(len, groups))}
    if not whole:
        raise PeakbaseError(
            f"No pair holds both {' and '.join(map(repr, members))}. Pair by a field that the two "
            "samples share, such as the patient, or give --test linear for repeated samples."
        )
    rows_of_pairs = [np.concatenate(side) for side in zip(*whole.values(), strict=True)]
    why = "with no partner in the other group"
    return rows_of_pairs, _left_out(labels, members, split.keys() - whole, "pair", why)
