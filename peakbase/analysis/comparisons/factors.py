"""The fields of a design's samples, as levels or as numbers."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from peakbase.analysis.matrices import selection
from peakbase.analysis.matrices.run_order import run_order
from peakbase.analysis.matrices.selection import Unit
from peakbase.store import fields
from peakbase.store.connections import Connection
from peakbase.values.arrays import Bools, Floats
from peakbase.values.labels import Field, Meaning, names_a_person
from peakbase.values.ordering import natural

# Each study counts these from 1 again, so that plate 1 of one is not plate 1 of another.
_OF_ONE_STUDY = "plate|target|chip|array|slide|batch|run|day|block|(match(ed|ing)?)?(set|pair)"
_OF_MEASURING = "study|site|centre|center|lab|hospital|instrument|operator|replicate|spot"
_PLACE = re.compile(r"(?:\d+_)?([A-Za-z]{1,2})0*(\d{1,3})")
# Made from what the archive knows of each spectrum, unless the sheet has a field of the name.
DERIVED = ("run_order", "spot_row", "spot_column", "file_order")


def is_batch(name: str) -> bool:
    """Whether a field names things, however much its labels look like numbers."""
    return _is_one_of(f"{_OF_ONE_STUDY}|{_OF_MEASURING}", name)


def _is_one_of(words: str, name: str) -> bool:
    key = re.sub(r"[\W_]", "", name.casefold())
    return (
        re.fullmatch(rf"(maldi|prep|analysis)?({words})(id|no|nr|number|name|code)?", key)
        is not None
    )


@dataclass(frozen=True, eq=False)
class Factor:
    """One entry a sample: the levels of its spots, or their mean number (NaN without one)."""

    name: str
    levels: Sequence[Sequence[str]]
    numbers: Floats | None = None
    # Drift along a run or across a plate is seldom straight.
    curved: bool = False

    @cached_property
    def known(self) -> Bools:
        if self.numbers is not None:
            return ~np.isnan(self.numbers)
        return np.array([bool(own) for own in self.levels])

    @cached_property
    def names(self) -> list[str]:
        return sorted({level for own in self.levels for level in own})

    @property
    def crosses_replicates(self) -> bool:
        return any(len(set(own)) > 1 for own in self.levels)

    @cached_property
    def regressors(self) -> Floats:
        """The number, standardised; or for each level, the share of a sample's spots on it."""
        if self.numbers is not None:
            seen = self.numbers[self.known]
            scaled = (self.numbers - seen.mean()) / (seen.std() or 1)
            return np.column_stack([scaled, scaled**2] if self.curved else [scaled])
        shares = np.zeros((len(self.levels), len(self.names)))
        place = {name: at for at, name in enumerate(self.names)}
        for row, own in enumerate(self.levels):
            for level, count in Counter(own).items():
                shares[row, place[level]] = count / len(own)
        return shares


class Fields:
    """Every field of a peak set's studies, each read once."""

    def __init__(self, connection: Connection, study_ids: Sequence[int]) -> None:
        self._connection, self._study_ids = connection, study_ids
        self.stored = selection.known_fields(connection, study_ids)
        self.derived = [n for n in DERIVED if n not in {name.casefold() for name in self.stored}]
        self._read: dict[str, Field] = {}

    def __getitem__(self, name: str) -> Field:
        if name not in self._read:
            self._read[name] = (
                self._derived(name)
                if name in self.derived
                else fields.load(self._connection, self._study_ids, name)
            )
        return self._read[name]

    def is_numeric(self, name: str) -> bool:
        return self[name].type != "text" and not (is_batch(name) or names_a_person(name))

    def factor(self, units: Sequence[Unit], name: str, numeric: bool, apart: bool = True) -> Factor:
        """With `apart`, a label that each study has one of is a level for each."""
        labels, values = self[name].labels, self[name].values
        levels = [_of_spots(unit, labels) for unit in units]
        if numeric:
            of_spots = (
                [values[s.spectrum_id] for s in u.spectra if s.spectrum_id in values] for u in units
            )
            numbers = np.array([sum(own) / len(own) if own else np.nan for own in of_spots])
            return Factor(name, levels, numbers, name in self.derived)
        if apart and _is_one_of(_OF_ONE_STUDY, name) and self[name].scale != "date":
            studies = defaultdict(set)
            for unit, own in zip(units, levels, strict=True):
                for level in own:
                    studies[level].add(unit.study)
            levels = [
                [f"{level} of {unit.study}" if len(studies[level]) > 1 else level for level in own]
                for unit, own in zip(units, levels, strict=True)
            ]
        return Factor(name, levels)

    def _derived(self, name: str) -> Field:
        if name == "run_order":
            numbers = run_order(self._connection, self._study_ids)
        elif name == "file_order":
            # Only names that differ in nothing but their numbers can be a count of the run.
            names = self["spectrum"].labels
            counted = len({re.sub(r"\d+", "", text) for text in names.values()}) == 1
            ordered = sorted(names, key=lambda key: natural(names[key])) if counted else []
            numbers = {key: rank for rank, key in enumerate(ordered, 1)}
        else:
            places = ((key, _PLACE.fullmatch(spot)) for key, spot in self["spot"].labels.items())
            numbers = {
                key: _row_number(place[1]) if name == "spot_row" else int(place[2])
                for key, place in places
                if place
            }
        return Field(name, {key: (str(n), Meaning("number", n)) for key, n in numbers.items()})


def _of_spots(unit: Unit, labels: Mapping[int, str]) -> list[str]:
    return [labels[s.spectrum_id] for s in unit.spectra if s.spectrum_id in labels]


def _row_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**at for at, letter in enumerate(letters.upper()[::-1]))
