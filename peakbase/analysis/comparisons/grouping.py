"""From the labels of samples to the design of a comparison."""

from collections import Counter
from collections.abc import Sequence

from peakbase.analysis.comparisons.confounding import confounding
from peakbase.analysis.comparisons.design import Design
from peakbase.analysis.matrices.selection import Unit
from peakbase.values import notes
from peakbase.values.errors import PeakbaseError, UsageError, listing, not_found

# Fields that are checked for confounding without being asked.
BATCH_FIELDS = ("study", "plate", "day", "site", "centre", "center", "batch", "chip", "instrument")
_CONTROL_NAMES = ("control", "ctrl", "healthy", "normal", "before", "pre", "baseline", "no", "0")


def design_of(
    units: Sequence[Unit],
    by: str,
    case: str | None,
    control: str | None,
    stratify: Sequence[str],
    paired_by: str | None,
) -> tuple[list[Unit], Design]:
    """The samples that take part, and their design."""
    groups = [unit.only_value(by) for unit in units]
    names = sorted({group for group in groups if group})
    case, control = _case_and_control(names, by, case, control)
    if unlabelled := [unit.sample for unit, group in zip(units, groups, strict=True) if not group]:
        notes.warn(
            f"Left out, having no {by}: {notes.counted(len(unlabelled), 'sample')} "
            f"({listing(unlabelled, 6)})."
        )
    compared = (case, control) if case else names
    chosen = [
        (unit, group)
        for unit, group in zip(units, groups, strict=True)
        if group and group in compared
    ]
    units = [unit for unit, _ in chosen]
    strata = [_stratum(unit, stratify) for unit in units] if stratify else None
    pairs = [unit.only_value(paired_by) for unit in units] if paired_by else None
    return units, Design([group for _, group in chosen], case, control, strata, pairs)


def design_warnings(units: Sequence[Unit], design: Design, factors: Sequence[str]) -> list[str]:
    levels = {field: [unit.label(field) for unit in units] for field in factors}
    warnings = confounding(design.groups, levels)
    repeated = [name for name, count in Counter(unit.sample for unit in units).items() if count > 1]
    if repeated and design.pairs is None:
        warnings.append(
            f"Samples named alike in several studies ({listing(repeated, 4)}) are taken to be "
            "different people. If they are not, compare one study with --where."
        )
    return warnings


def _case_and_control(
    names: Sequence[str], by: str, case: str | None, control: str | None
) -> tuple[str | None, str | None]:
    if not names:
        raise PeakbaseError(
            f"No sample has a {by}. Give a sample sheet with a {by!r} column to `peakbase label`."
        )
    for name in (case, control):
        if name is not None and name not in names:
            raise not_found(by, name, names)
    if len(names) < 2:
        raise PeakbaseError(f"Every sample has the {by} {names[0]!r}; a comparison needs two.")
    if case is not None and case == control:
        raise UsageError("--case and --control must differ.")
    if (case and control) or (len(names) > 2 and not case and not control):
        return case, control
    if len(names) > 2:
        raise UsageError(f"Give both --case and --control, from: {listing(names)}.")
    if not case and not control:
        control = min(
            names, key=lambda name: name.casefold().removesuffix("s") not in _CONTROL_NAMES
        )
    (other,) = set(names) - {case, control}
    case, control = case or other, control or other
    notes.tell(f"Cases are {case!r}, and controls are {control!r}.")
    return case, control


def _stratum(unit: Unit, fields: Sequence[str]) -> str | None:
    values = [unit.only_value(field) for field in fields]
    return None if None in values else " / ".join(map(str, values))
