import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peakbase.processing.calibration.calibrants import BUILT_IN
from peakbase.processing.calibration.laws import Calibration, CalibrationError, calibrate
from peakbase.values.tolerance import Tolerance
from tests.support.instruments import ACTIN_PEPTIDES, delayed_extraction_time
from tests.support.peptides import isotope_peaks, protonated

HACK = np.array([556.2771, 1060.5692, 1347.736, 1603.992, 2845.762])
ACTIN = np.array(BUILT_IN["actin"])
METHODS = ["linear", "tof-quadratic", "fticr"]


def ppm(observed, true):
    return np.abs(observed / true - 1) * 1e6


def on(observed, masses, method, tolerance, **options):
    heights = np.ones(len(observed))
    return calibrate(observed, heights, masses, method, Tolerance.parse(tolerance), **options)


def as_the_instrument_reads(mz):
    line = np.polyfit(delayed_extraction_time(HACK), np.sqrt(HACK), 1)
    return np.polyval(line, delayed_extraction_time(mz)) ** 2


def drifted(mz):
    return mz * (1 + 1e-6 * (3 + mz / 1000))


def test_built_in_masses_are_those_of_their_peptides():
    peptides = {
        "actin": ACTIN_PEPTIDES,
        "trypsin": ["VATVSLPR", "LGEHNIDVLEGNEQFINAAK"],
        "serum": [
            "DSGEGDFLAEGGGVR",
            "SKITHRIHWESASLL",
            "SSKITHRIHWESASLL",
            "AVPPNNSNAAEDDLPTVELQGVVPR",
            "SSSYSKQFTSSTSYNRGDSTFESKSY",
        ],
    }
    for name, masses in BUILT_IN.items():
        assert masses == pytest.approx([protonated(each) for each in peptides[name]], rel=1e-7)
    assert BUILT_IN["trypsin"] == pytest.approx((842.5100, 2211.1046), abs=6e-4)
    assert BUILT_IN["serum"] == pytest.approx((1465.8, 1778.1, 1865.2, 2602.5, 2931.5), rel=1.1e-4)


def test_delayed_extraction_is_144_ppm_off_after_the_line_and_1_after_the_parabola():
    observed = as_the_instrument_reads(HACK)
    assert on(observed, HACK, "linear", "500ppm").error_after_ppm == pytest.approx(144, abs=1)
    assert on(observed, HACK, "tof-quadratic", "500ppm").error_after_ppm == pytest.approx(
        1, abs=0.5
    )


def test_other_peaks_improve_twenty_times_and_none_outside_gets_worse():
    model = on(as_the_instrument_reads(HACK), HACK, "tof-quadratic", "500ppm")
    inside, outside = np.linspace(600, 2800, 50), np.array([200, 400, 3000, 4000, 8000, 20000])
    before, after = as_the_instrument_reads(inside), model.apply(as_the_instrument_reads(inside))
    assert ppm(before, inside).mean() > 20 * ppm(after, inside).mean()
    before = as_the_instrument_reads(outside)
    assert (ppm(model.apply(before), outside) < ppm(before, outside)).all()
    assert (model.low_mz, model.high_mz) == (HACK[0], HACK[-1])


def test_two_calibrants_undo_a_shift_and_stretch_of_flight_time():
    true = np.array([500, *BUILT_IN["trypsin"], 5000])
    observed = (np.sqrt(true) * 1.00004 - 0.0005) ** 2
    model = on(observed, BUILT_IN["trypsin"], "linear", "100ppm")
    assert ppm(model.apply(observed), true).max() < 1e-3


def test_fticr_agrees_with_equation_11_on_frequencies():
    true = np.linspace(900, 3600, 30)

    def frequency(mz):
        return 1.443e8 * (1 + 3e-6) / mz - 5.4

    def observed(mz):
        return 1.443e8 / (frequency(mz) + 5)

    published = np.polyval(np.polyfit(1 / frequency(ACTIN), ACTIN, 2), 1 / frequency(true))
    ours = on(observed(ACTIN), ACTIN, "fticr", "30ppm").apply(observed(true))
    assert ppm(ours, published).max() < 0.01
    assert ppm(ours, true).max() < 0.01


@pytest.mark.parametrize("wrong", range(5))
@pytest.mark.parametrize("by", [-12, 20])
@pytest.mark.parametrize("method", METHODS)
def test_a_misassigned_calibrant_is_dropped_wherever_it_lies(wrong, by, method):
    observed = drifted(ACTIN) * (1 + 1e-6 * np.random.default_rng(wrong).normal(0, 0.15, 5))
    observed[wrong] *= 1 + by * 1e-6
    model = on(observed, ACTIN, method, "30ppm")
    assert [each.used for each in model.calibrants] == [i != wrong for i in range(5)]
    assert model.error_after_ppm < 0.5


@pytest.mark.parametrize("wrong", [1, 2, 3])
def test_a_misassigned_calibrant_is_told_from_the_curve_of_delayed_extraction(wrong):
    observed = as_the_instrument_reads(HACK)
    observed[wrong] *= 1 + 250e-6
    model = on(observed, HACK, "tof-quadratic", "500ppm")
    assert [each.used for each in model.calibrants] == [i != wrong for i in range(5)]


def test_a_blended_last_calibrant_is_not_taken_for_a_curve():
    observed = ACTIN * (1 + 1e-6 * np.array([1.44, 2.0, 2.55, 3.26, -0.61]))
    assert not on(observed, ACTIN, "fticr", "30ppm").calibrants[-1].used


def test_two_misassigned_among_many_are_both_dropped():
    masses = np.linspace(900, 3300, 9)
    observed = drifted(masses)
    observed[[3, 4]] *= 1 + 40e-6
    model = on(observed, masses, "tof-quadratic", "100ppm")
    assert [i for i, each in enumerate(model.calibrants) if not each.used] == [3, 4]


@pytest.mark.parametrize("scatter", [0.1, 1, 3])
def test_good_calibrants_are_seldom_dropped(scatter):
    rng = np.random.default_rng(1)
    noisy = drifted(ACTIN) * (1 + 1e-6 * rng.normal(0, scatter, (150, 5)))
    models = [on(observed, ACTIN, "fticr", "30ppm") for observed in noisy]
    assert np.mean([all(each.used for each in model.calibrants) for model in models]) > 0.9


def test_a_stronger_stranger_in_the_window_gives_way_to_the_calibrant():
    mz = np.sort(np.append(drifted(ACTIN), ACTIN[2] * (1 - 18e-6)))
    heights = np.array([1, 1, 50, 1, 1, 1.0])
    model = calibrate(mz, heights, ACTIN, "fticr", Tolerance(30, "ppm"), 5)
    assert [each.observed_mz for each in model.calibrants] == pytest.approx(drifted(ACTIN), 1e-9)


def test_a_wide_window_takes_the_monoisotopic_peak_not_the_tallest():
    mz, heights = map(np.concatenate, zip(*map(isotope_peaks, ACTIN_PEPTIDES[3:]), strict=True))
    model = calibrate(mz + 0.1, heights, ACTIN[3:], "linear", Tolerance(2.5, "Da"))
    assert [each.observed_mz for each in model.calibrants] == pytest.approx(ACTIN[3:] + 0.1, 1e-6)


def test_too_few_calibrants_are_refused_with_the_reason():
    with pytest.raises(CalibrationError, match=r"3 of 5 .* 4 are needed; no peak near 2215\.0699"):
        on(ACTIN[:3], ACTIN, "fticr", "30ppm", min_calibrants=2)
    with pytest.raises(CalibrationError, match="0 of 5"):
        on(np.array([]), ACTIN, "linear", "30ppm")
    with pytest.raises(CalibrationError, match=r"misassigned: 1515\.7491"):
        on(ACTIN[:4] * [1, 1 + 20e-6, 1, 1], ACTIN, "fticr", "30ppm")


def test_one_peak_cannot_be_two_calibrants():
    with pytest.raises(CalibrationError, match="1 of 2"):
        on(np.array([1000.2]), [1000, 1000.5], "linear", "1Da")


@given(st.sampled_from(METHODS), st.lists(st.floats(-90, 90), min_size=5, max_size=5))
def test_any_accepted_calibration_keeps_order_and_survives_json(method, errors):
    try:
        model = on(ACTIN * (1 + 1e-6 * np.array(errors)), ACTIN, method, "100ppm")
    except CalibrationError:
        return
    assert (np.diff(model.apply(np.linspace(-50, 200_000, 50_000))) > 0).all()
    assert Calibration.from_json(json.loads(json.dumps(model.to_json()))) == model
