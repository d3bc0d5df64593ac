"""From the labels of samples to the design of a comparison."""

import shlex
from collections import defaultdict
from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from peakbase.analysis.comparisons.design import Design
from peakbase.analysis.comparisons.factors import Factor, Fields
from peakbase.analysis.comparisons.intensity_tests import MOST_GROUPS_IN_PAIRS
from peakbase.analysis.comparisons.question import Question
from peakbase.analysis.comparisons.sides import control_of
from peakbase.analysis.matrices.selection import Unit
from peakbase.values.errors import PeakbaseError, UsageError, listing, not_found
from peakbase.values.notes import counted


class Grouped(NamedTuple):
    """The samples that take part, and their design. In `crossed` ones, the spots of a sample
    differ in something that the linear model adjusts for."""

    units: list[Unit]
    design: Design
    crossed: bool
    warnings: list[str]


def design_of(units: Sequence[Unit], question: Question, fields: Fields) -> Grouped:
    by, linear = question.by, question.test == "linear"
    warnings = _mistyped_numbers(fields, [by, *question.covariates])
    labels = fields.factor(units, by, by in fields.derived, apart=False)
    groups = (
        [None if np.isnan(number) else f"{number:g}" for number in labels.numbers]
        if labels.numbers is not None
        else [unit.only_value(by) for unit in units]
    )
    names = sorted({group for group in groups if group})
    trend = _is_trend(question, fields, len(names))
    case, control = (None, None) if trend else _case_and_control(names, question, warnings)
    warnings += _left_out(units, [bool(group) for group in groups], by)
    compared = {case, control} if case else set(names)
    chosen = [
        (u, group) for u, group in zip(units, groups, strict=True) if group and group in compared
    ]
    for name in [*question.stratify, *question.covariates] if linear else []:
        some = [unit for unit, _ in chosen]
        known = fields.factor(some, name, False).known
        warnings += _left_out(some, known.tolist(), name)
        chosen = [one for one, has in zip(chosen, known, strict=True) if has]
        if lost := compared.difference(group for _, group in chosen) if case or not chosen else ():
            of = f" of {listing(lost)}" if chosen else ""
            raise PeakbaseError(
                f"No sample{of} has a {name} to adjust for. "
                "Add it with `peakbase label`, or leave that field out."
            )
    units, kept = [unit for unit, _ in chosen], [group for _, group in chosen]

    apart = by != "study"
    strata = [fields.factor(units, name, False, apart) for name in question.stratify]
    covariates = [fields.factor(units, n, fields.is_numeric(n), apart) for n in question.covariates]
    if linear and strata:
        covariates.append(_together(strata))
    numbers = fields.factor(units, by, True).numbers if trend else None
    if numbers is not None and not np.ptp(numbers):
        raise PeakbaseError(f"Every sample that is left has the same {by}; a trend needs several.")
    design = Design(
        kept,
        case,
        control,
        _one_each(_together(strata), units) if strata and not linear else None,
        _people(units, kept, question.paired_by, linear) if question.paired_by else None,
        numbers,
        {factor.name: factor.regressors for factor in covariates},
    )
    crossed = any(factor.crosses_replicates for factor in covariates)
    return Grouped(units, design, crossed, warnings)


def _is_trend(question: Question, fields: Fields, n_values: int) -> bool:
    if question.as_groups or question.case or question.control or n_values < 3:
        return False
    # Groups may be numbered, but not by the dozen.
    numbered = question.by == "group" and fields["group"].scale == "number"
    return fields.is_numeric(question.by) or (numbered and n_values > MOST_GROUPS_IN_PAIRS)


def _mistyped_numbers(fields: Fields, names: Sequence[str]) -> list[str]:
    odd = {name: fields[name].of_type("text", "unclear") for name in names}
    return [
        f"Most values of {name} are numbers, but not {listing(map(repr, odd[name]), 4)}, so each "
        "value is taken as a group of its own. Correct these with `peakbase label`."
        for name in names
        if 0 < 2 * len(odd[name]) < len(fields[name].of_type("number", "date"))
    ]


def _left_out(units: Sequence[Unit], has: Sequence[bool], field: str) -> list[str]:
    names = [unit.sample for unit, known in zip(units, has, strict=True) if not known]
    said = f"Left out, having no {field}: {counted(len(names), 'sample')} ({listing(names, 6)})."
    return [said] if names else []


def _case_and_control(
    names: Sequence[str], question: Question, warnings: list[str]
) -> tuple[str | None, str | None]:
    by, case, control = question.by, question.case, question.control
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
    if not case and not control and not (control := control_of(*names)):
        control = names[0]
        warnings.append(
            f"The names do not say which {by} is the control, so {names[1]!r} is taken as the case "
            f"and {control!r} as the control. If it is the other way round, give "
            f"--case {shlex.quote(control)}."
        )
    (other,) = set(names) - {case, control}
    return case or other, control or other


def _together(factors: Sequence[Factor]) -> Factor:
    """A level for each combination."""
    levels = []
    for own in zip(*(factor.levels for factor in factors), strict=True):
        spots = zip(*own, strict=True) if len(set(map(len, own))) == 1 else product(*own)
        levels.append([" / ".join(spot) for spot in spots])
    return Factor(" and ".join(factor.name for factor in factors), levels)


def _one_each(strata: Factor, units: Sequence[Unit]) -> list[str | None]:
    for unit, own in zip(units, strata.levels, strict=True):
        if len(set(own)) > 1:
            raise PeakbaseError(
                f"The spectra of the sample {unit.sample!r} differ in {strata.name} "
                f"({listing(sorted(set(own)))}), and a rank test needs each sample in one stratum. "
                "Give --test linear, which allows for each spot's own, or --replicates best."
            )
    return [own[0] if own else None for own in strata.levels]


def _people(
    units: Sequence[Unit], groups: Sequence[str], field: str, everyone: bool
) -> list[str | None]:
    """A label that one group has in several studies names someone else in each. With `everyone`,
    a sample with no label is a person of its own."""
    labels = [unit.only_value(field) for unit in units]
    studies = defaultdict(set)
    for unit, label, group in zip(units, labels, groups, strict=True):
        studies[label, group].add(unit.study)
    reused = {label for (label, _), own in studies.items() if len(own) > 1}
    return [
        (f"{label} of {unit.study}" if label in reused else label)
        if label
        else (f"sample {unit.sample} of {unit.study}" if everyone else None)
        for unit, label in zip(units, labels, strict=True)
    ]
