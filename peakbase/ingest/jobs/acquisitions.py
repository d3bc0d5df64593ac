"""Sorts spectra into kinds of acquisition. Unlike ones can share neither a recipe nor a column."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from peakbase.processing import settling
from peakbase.processing.recipe import Recipe
from peakbase.processing.steps.width_estimation import clear_peaks
from peakbase.values.spectrum import Spectrum

# Two modes differ several times in sampling. A change of calibration moves it by a few percent.
_GRID_FACTOR = 1.3
# In real cohorts of one mode, a weak or overloaded spot is up to 3.4 times off in width.
_ANOTHER_RESOLUTION = 6
_POINTS_TO_LOOK_AT = 400
_MODE_OF_BASE = {"linear-tof": "linear", "reflectron-tof": "reflectron"}


class Setup(NamedTuple):
    """How a spectrum was acquired, as far as can be seen without processing it.

    `grid` and `reach` are classes of its sampling and of its highest m/z. They prove no difference:
    they only say which spectra need their peak widths compared.
    """

    kind: str
    mode: str | None
    polarity: str | None
    grid: int | None = None
    reach: int | None = None
    is_sharp: bool | None = None

    @classmethod
    def of(cls, spectrum: Spectrum, divide: float | None = None) -> Self:
        """With a `divide`, its resolution is measured and set against that."""
        said = (
            spectrum.kind,
            spectrum.acquisition.get("mode"),
            spectrum.acquisition.get("polarity"),
        )
        if spectrum.kind != "profile" or len(spectrum.mz) < 3:
            return cls(*said)
        middle = spectrum.mz[len(spectrum.mz) // 2 :][:_POINTS_TO_LOOK_AT]
        # Steps are even in flight time, which goes with the root of m/z.
        step = float(np.median(np.diff(np.sqrt(np.abs(middle)))))
        if step <= 0:
            return cls(*said)
        resolution = _resolution([spectrum]) if divide else None
        is_sharp = resolution > divide if resolution and divide else None
        reach = round(math.log2(spectrum.mz[-1]))
        return cls(*said, round(math.log(step, _GRID_FACTOR)), reach, is_sharp)

    def is_sampled_like(self, other: "Setup") -> bool:
        classes = ((self.grid, other.grid), (self.reach, other.reach))
        return self.kind == other.kind and all(abs((a or 0) - (b or 0)) <= 1 for a, b in classes)


def resolution_divide(examples: Sequence[Spectrum]) -> float | None:
    """Where files do not say their mode, the resolution between two kinds that they show."""
    unsaid = (spectrum for spectrum in examples if "mode" not in spectrum.acquisition)
    found = sorted(filter(None, (_resolution([spectrum]) for spectrum in unsaid)))
    low, high = max(pairwise(found), key=lambda pair: pair[1] / pair[0], default=(1, 1))
    return math.sqrt(low * high) if high > _ANOTHER_RESOLUTION * low else None


def _resolution(spectra: Sequence[Spectrum]) -> float | None:
    """The median over the profiles' clear peaks, if they have any."""
    with np.errstate(all="ignore"):
        rows = [
            clear_peaks(s.mz, s.intensity.astype(float)) for s in spectra if s.kind == "profile"
        ]
    found = [mz / width for peaks in rows for mz, width in peaks if mz > 0]
    return float(np.median(found)) if found else None


@dataclass
class Acquisition:
    """Spectra that one recipe suits."""

    setups: list[Setup]
    examples: list[Spectrum] = field(repr=False)  # of its first setup

    @property
    def mode(self) -> str | None:
        return next((setup.mode for setup in self.setups if setup.mode), None)

    @property
    def polarity(self) -> str | None:
        return next((setup.polarity for setup in self.setups if setup.polarity), None)

    @cached_property
    def _own_recipe(self) -> Recipe:
        """Whatever recipe the user asked for, this one has the widths that were measured."""
        return settling.settle({}, self.examples)

    def admits(self, setup: Setup, examples: Sequence[Spectrum]) -> bool:
        said = ((self.mode, setup.mode), (self.polarity, setup.polarity))
        if any(one and other and one != other for one, other in said):
            return False
        first = self.setups[0]
        if "peak_list" in (setup.kind, first.kind):
            return True
        if setup.is_sampled_like(first):
            if setup.mode and setup.mode == first.mode:
                return True
            own, other = _resolution(self.examples), _resolution(examples)
            return not (own and other) or max(own / other, other / own) < _ANOTHER_RESOLUTION
        return settling.misfit(self._own_recipe, examples) is None

    def unlike(self, recipe: Recipe, modes: set[str], polarities: set[str]) -> str | None:
        """How it differs from a stored study, if it does."""
        for own, theirs in ((self.mode, modes), (self.polarity, polarities)):
            if own and theirs and own not in theirs:
                return f"They are {own}, and the study's are {' and '.join(sorted(theirs))}."
        return settling.misfit(recipe, self.examples)

    def words(self) -> tuple[str | None, str | None]:
        """Its mode, as recorded or else as its peaks show it, and its polarity."""
        base = self._own_recipe.base
        return self.mode or _MODE_OF_BASE.get(base, base), self.polarity


def sort_into(
    known: list[Acquisition], examples: Mapping[Setup, list[Spectrum]], order: Iterable[Setup]
) -> None:
    """Adds each setup to the first acquisition that admits it, or as a new one."""
    # A list shows no widths, so it joins raw spectra and not they it.
    for setup in sorted(order, key=lambda setup: setup.kind == "peak_list"):
        home = next((one for one in known if one.admits(setup, examples[setup])), None)
        if home is None:
            known.append(Acquisition([setup], examples[setup]))
        else:
            home.setups.append(setup)
