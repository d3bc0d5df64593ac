"""Which samples come from one person."""

from collections.abc import Sequence

from peakbase.analysis.classification.labels import joined_by
from peakbase.analysis.comparisons.factors import Fields
from peakbase.analysis.matrices.selection import Unit
from peakbase.values.arrays import Ints
from peakbase.values.labels import names_a_person


def person_fields(fields: Fields, asked: Sequence[str], by: str) -> list[str]:
    named = [name for name in fields.stored if names_a_person(name)]
    return [name for name in dict.fromkeys([*asked, *named]) if name != by]


def marks_of(
    units: Sequence[Unit], fields: Fields, names: Sequence[str]
) -> list[list[tuple[str, ...]]]:
    """For each sample, the fields and labels that say whose it is."""
    levels = {name: fields.factor(units, name, False, apart=False).levels for name in names}
    return [
        sorted({(name, level) for name in names for level in levels[name][row]})
        for row in range(len(units))
    ]


def people_of(
    units: Sequence[Unit], groups: Sequence[str | None], fields: Fields, names: Sequence[str]
) -> Ints:
    """A sample that has one name and group in two studies may have been measured twice. Joining
    two people by mistake costs little, and parting one inflates the result."""
    marks = marks_of(units, fields, names)
    return joined_by(
        [
            [*own, ("", unit.sample, group or "")]
            for own, unit, group in zip(marks, units, groups, strict=True)
        ]
    )
