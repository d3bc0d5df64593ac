"""Lays a study's spectra out as they lay on their plates."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from string import ascii_uppercase
from typing import Any

import pandas as pd

from peakbase.values.ordering import natural

# The worst comes first, and colours a spot that holds several spectra.
QUALITIES = ("flagged", "unusable", "excluded", "look", "unchecked", "passed")

_ROWS = [*ascii_uppercase, *("A" + letter for letter in "ABCDEF")]
_PLACE = re.compile(r"(A[A-F]|[A-Z])[-_ :]?0*([1-9][0-9]?)", re.IGNORECASE)


@dataclass(frozen=True)
class Spot:
    name: str | None
    spectra: Sequence[dict[str, Any]]

    @property
    def worst(self) -> dict[str, Any]:
        return min(self.spectra, key=lambda spectrum: QUALITIES.index(spectrum["quality"]))

    def mean(self, measure: str) -> float | None:
        known = [each[measure] for each in self.spectra if each[measure] is not None]
        return sum(known) / len(known) if known else None


@dataclass(frozen=True)
class Plate:
    """`grid` has a list of spots for each row's letter. `loose` spots name no row and column."""

    name: str | None
    grid: dict[str, list[Spot | None]]
    loose: list[Spot]

    @property
    def spots(self) -> list[Spot]:
        return [spot for row in self.grid.values() for spot in row if spot] + self.loose


@dataclass(frozen=True)
class PlateMaps:
    """`colour` is "quality", or a measure that runs over `scale`."""

    title: str
    plates: Sequence[Plate]
    colour: str
    scale: tuple[float, float]


def lay_out(name: str | None, spectra: pd.DataFrame) -> Plate:
    placed, named, loose = defaultdict(list), defaultdict(list), []
    columns = [
        spectra[column].astype(object).where(spectra[column].notna(), None) for column in spectra
    ]
    for values in zip(*columns, strict=True):
        spectrum = dict(zip(map(str, spectra), values, strict=True))
        if match := _PLACE.fullmatch(spectrum["spot"] or ""):
            placed[_ROWS.index(match[1].upper()), int(match[2]) - 1].append(spectrum)
        elif spectrum["spot"]:
            named[spectrum["spot"]].append(spectrum)
        else:
            loose.append(Spot(None, [spectrum]))
    grid: dict[str, list[Spot | None]] = defaultdict(list)
    for place in product(*(range(max(used) + 1) for used in zip(*placed, strict=True))):
        if place:
            here = placed.get((place[0], place[1]))
            grid[_ROWS[place[0]]].append(Spot(here[0]["spot"], here) if here else None)
    return Plate(
        name, dict(grid), [Spot(key, named[key]) for key in sorted(named, key=natural)] + loose
    )
