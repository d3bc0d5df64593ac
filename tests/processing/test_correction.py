import json

import numpy as np
import pytest

from peakbase.processing.calibration.error_curve import Correction, fit_correction
from peakbase.values.errors import PeakbaseError
from tests.support.instruments import BANTSCHEFF_CURVE

SCATTER = 8.0
MEAN_ABSOLUTE_SCATTER = SCATTER * np.sqrt(2 / np.pi)


def measured(rng, true, scatter=SCATTER):
    return true * (
        1 + 1e-6 * (np.polyval(BANTSCHEFF_CURVE, true) + rng.normal(0, scatter, len(true)))
    )


def test_the_printed_curve_is_learned_and_never_extrapolated():
    printed = np.polyval(BANTSCHEFF_CURVE, [1000, 1500, 1800, 2500, 3500, 4000])
    assert printed == pytest.approx([3.9, -33.2, -37.7, 16.4, -542, -9448], rel=2e-3, abs=0.05)
    true = np.linspace(800, 2900, 200)
    correction = fit_correction(measured(np.random.default_rng(0), true, 0), true)
    assert correction.degree == 7
    assert (correction.low_mz, correction.high_mz) == pytest.approx((800, 2900), abs=0.2)
    learned = correction.error_ppm(np.array([1000, 1500, 1800, 2500]))
    assert learned == pytest.approx(printed[:4], abs=0.05)
    outside = np.array([-5, 500, 3500, 4000])
    assert (correction.apply(outside) == outside).all()
    assert (np.diff(correction.apply(np.arange(700, 3100, 0.005))) > 0).all()
    assert Correction.from_json(json.loads(json.dumps(correction.to_json()))) == correction


@pytest.mark.parametrize("false_share", [0, 0.15])
@pytest.mark.parametrize("seed", range(4))
def test_held_out_peptides_come_within_a_tenth_of_the_scatter(seed, false_share):
    rng = np.random.default_rng(seed)
    true = np.repeat(rng.uniform(800, 2900, 300), rng.integers(1, 6, 300))
    observed = measured(rng, true)
    false = rng.random(len(true)) < false_share
    observed[false] *= 1 + 1e-6 * rng.uniform(-300, 300, false.sum())
    correction = fit_correction(observed, true)
    fresh = rng.uniform(correction.low_mz, correction.high_mz, 5000)
    error = np.abs(correction.apply(measured(rng, fresh)) / fresh - 1).mean() * 1e6
    assert error < 1.1 * MEAN_ABSOLUTE_SCATTER
    assert correction.cross_validated_error_ppm == pytest.approx(error, rel=0.15)
    assert correction.error_before_ppm > 2 * error


def test_repeats_of_a_peptide_do_not_flatter_the_cross_validation():
    rng = np.random.default_rng(3)
    true = np.repeat(np.linspace(900, 2800, 16), 40)
    own_bias = np.repeat(rng.normal(0, 10, 16), 40)
    correction = fit_correction(true * (1 + 1e-6 * own_bias), true, degree=7)
    assert correction.cross_validated_error_ppm > correction.error_before_ppm


def test_a_plain_offset_gets_a_low_degree():
    rng = np.random.default_rng(0)
    true = rng.uniform(800, 3000, 200)
    correction = fit_correction(true * (1 + 1e-6 * rng.normal(25, 3, 200)), true)
    assert correction.degree <= 1
    assert correction.error_ppm(np.array([2000.0])) == pytest.approx(25, abs=1)


@pytest.mark.parametrize(
    ("observed", "true", "degree", "message"),
    [
        ([1000] * 9, [1000] * 9, None, "at least 4 different"),
        ([], [], None, "at least 4 different"),
        (range(1000, 1009), range(1000, 1009), 7, "at least 16 .* lower degree"),
        ([1000, np.nan], [1000, 1100], None, "above zero"),
        ([1000], [1000, 1100], None, "one true mass for each"),
        ([1000], [1000], -1, "from 0 to 15"),
        (range(1100, 2000, 50), range(1000, 1900, 50), None, "too steep"),
    ],
)
def test_unusable_tables_are_refused(observed, true, degree, message):
    with pytest.raises(PeakbaseError, match=message):
        fit_correction(np.array(observed), np.array(true), degree)
