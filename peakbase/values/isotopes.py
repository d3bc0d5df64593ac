"""Isotope patterns of formulas, and of the average peptide of a given mass."""

from collections.abc import Mapping
from functools import cache
from typing import TypeAlias

import numpy as np

from peakbase.values.arrays import Floats

# Atoms by element. The formula of an ion includes the hydrogen that carries its charge.
Formula: TypeAlias = Mapping[str, float]

PROTON = 1.00727646688
ELECTRON = 0.00054857991
# Nitrogen, oxygen and sulfur make a peptide's step a little shorter than carbon's 1.00335.
PEPTIDE_ISOTOPE_STEP = 1.0028

_MONOISOTOPIC = {
    "C": 12.0,
    "H": 1.00782503207,
    "N": 14.0030740048,
    "O": 15.99491461956,
    "S": 31.972071,
}
# Natural abundance by number of extra neutrons (NIST).
_ABUNDANCE = {
    "C": (0.9893, 0.0107),
    "H": (0.999885, 0.000115),
    "N": (0.99636, 0.00364),
    "O": (0.99757, 0.00038, 0.00205),
    "S": (0.9499, 0.0075, 0.0425, 0.0, 0.0001),
}
WATER = 2 * _MONOISOTOPIC["H"] + _MONOISOTOPIC["O"]
_AVERAGINE = {"C": 4.9384, "H": 7.7583, "N": 1.3577, "O": 1.4773, "S": 0.0417}
_AVERAGINE_MASS = 111.0543
_WATER_AND_PROTON = {"H": 3, "O": 1}


def polyaveragine(mz: float) -> dict[str, int]:
    """The formula of the singly protonated average peptide near an m/z (Nicolardi, 2010)."""
    units = float(_averagine_units(np.asarray(mz)))
    return {
        element: round(units * atoms) + _WATER_AND_PROTON.get(element, 0)
        for element, atoms in _AVERAGINE.items()
    }


def formula_mz(formula: Formula) -> float:
    """The monoisotopic m/z of the singly charged positive ion with this formula."""
    return sum(_MONOISOTOPIC[element] * atoms for element, atoms in formula.items()) - ELECTRON


def isotope_pattern(formula: Formula, n: int) -> Floats:
    """The first `n` isotope peaks of a formula, as fractions of its whole pattern."""
    return _exponential(_logarithm(formula, n))


def averagine_pattern(mz: Floats, n: int) -> Floats:
    """A row an m/z: the first `n` isotope peaks of the singly charged average peptide.

    They are fractions of the whole pattern. Atoms are not rounded, so rows change smoothly.
    """
    units = _averagine_units(np.asarray(mz, dtype=float))
    series = np.multiply.outer(_logarithm(_AVERAGINE, n), units)
    series += _logarithm(_WATER_AND_PROTON, n).reshape((n,) + (1,) * units.ndim)
    return np.moveaxis(_exponential(series), 0, -1)


def _averagine_units(mz: Floats) -> Floats:
    return np.maximum(mz - PROTON - WATER, 0.0) / _AVERAGINE_MASS


def _logarithm(formula: Formula, n: int) -> Floats:
    """A pattern is a product of its atoms' polynomials, so their logarithms add."""
    total = np.zeros(n)
    for element, atoms in formula.items():
        total += atoms * _element_logarithm(element, n)
    return total


@cache
def _element_logarithm(element: str, n: int) -> Floats:
    abundance = np.array(_ABUNDANCE[element] + (0.0,) * n)
    series = np.zeros(n)
    series[0] = np.log(abundance[0])
    for k in range(1, n):
        known = sum(j * series[j] * abundance[k - j] for j in range(1, k))
        series[k] = (abundance[k] - known / k) / abundance[0]
    return series


def _exponential(series: Floats) -> Floats:
    """The exponential of a power series whose coefficients run along the first axis."""
    pattern = np.empty_like(series)
    pattern[0] = np.exp(series[0])
    weighted = (series.T * np.arange(len(series))).T
    for k in range(1, len(series)):
        pattern[k] = (weighted[k:0:-1] * pattern[:k]).sum(axis=0) / k
    # A fraction of an atom can leave the far tail a rounding error below zero.
    return np.maximum(pattern, 0.0)
