from math import comb

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peakbase.values.isotopes import averagine_pattern, formula_mz, isotope_pattern, polyaveragine

NICOLARDI_TABLE_1 = [
    (1465.8, (64, 104, 18, 20, 1), 1476.7, (0.45, 0.37, 0.18)),
    (1778.1, (78, 126, 22, 24, 1), 1786.9, (0.39, 0.39, 0.22)),
    (1865.2, (82, 132, 23, 26, 1), 1886.9, (0.38, 0.39, 0.24)),
    (2602.5, (115, 183, 32, 35, 1), 2604.3, (0.28, 0.40, 0.32)),
    (2931.5, (130, 206, 36, 40, 1), 2943.5, (0.24, 0.40, 0.36)),
]


@pytest.mark.parametrize(("mz", "atoms", "own_mz", "first_three"), NICOLARDI_TABLE_1)
def test_nicolardi_table_1(mz, atoms, own_mz, first_three):
    formula = polyaveragine(mz)
    assert formula == dict(zip("CHNOS", atoms, strict=True))
    assert formula_mz(formula) == pytest.approx(own_mz, abs=0.1)
    for pattern in (isotope_pattern(formula, 3), averagine_pattern(np.array([mz]), 3)[0]):
        assert pattern / pattern.sum() == pytest.approx(first_three, abs=0.02)


def test_pure_carbon_is_binomial():
    binomial = [comb(100, k) * 0.0107**k * 0.9893 ** (100 - k) for k in range(8)]
    assert isotope_pattern({"C": 100}, 8) == pytest.approx(binomial, rel=1e-9)


def test_one_sulfur_atom_gives_its_abundances():
    expected = [0.9499, 0.0075, 0.0425, 0, 0.0001, 0]
    assert isotope_pattern({"S": 1}, 6) == pytest.approx(expected, abs=1e-12)


@given(st.floats(0, 20000))
def test_averagine_is_a_distribution_that_changes_smoothly(mz):
    here, next_door = averagine_pattern(np.array([mz, mz + 1]), 45)
    assert here.min() >= 0
    assert here.sum() == pytest.approx(1, abs=1e-6)
    assert np.abs(here - next_door).max() < 1e-3


def test_no_masses_give_no_rows():
    assert averagine_pattern(np.array([]), 4).shape == (0, 4)
