"""From a raw signal to its peaks, against what was planted in it."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.signal import savgol_filter

from peakbase.demo import instrument
from peakbase.processing.pipeline import process, trace
from peakbase.processing.recipe import built_in
from peakbase.processing.settling import is_settled_as, settle
from peakbase.values.spectrum import Spectrum
from tests.support.instruments import transient
from tests.support.lists import LINEAR_MZ, linear_fwhm, linear_profile

MASSES = np.array([1200.3, 1850.7, 2600.1, 3900.9, 5500.5])
WIDTH = {"fwhm": 2000 / 600, "fwhm_at": 2000}
BASELINES = ["snip", "top-hat", "median", "horn"]


def profile(masses=MASSES, height=1000.0, seed=0, **options):
    heights = np.broadcast_to(height, len(masses))
    signal = linear_profile(np.random.default_rng(seed), masses, heights, **options)
    return Spectrum("profile", signal, LINEAR_MZ)


def settled(spectrum, **asked):
    return process(spectrum, settle(asked, [spectrum]))


@pytest.mark.parametrize("baseline", BASELINES)
def test_peaks_have_their_planted_measures(baseline):
    result = settled(profile(), baseline={"method": baseline})
    peaks = result.peaks
    assert peaks.mz == pytest.approx(MASSES, rel=2e-5)
    assert peaks.intensity == pytest.approx(1000, rel=0.04)
    assert peaks.width == pytest.approx(linear_fwhm(MASSES), rel=0.08)
    assert peaks.area == pytest.approx(1000 * linear_fwhm(MASSES) * 1.0645, rel=0.08)
    assert peaks.snr == pytest.approx(100, rel=0.2)
    assert result.noise == pytest.approx(10, rel=0.12)


def test_the_apex_is_placed_between_points():
    spacing = np.diff(LINEAR_MZ)[5000]
    masses = LINEAR_MZ[5000] + spacing * np.array([0.2, 0.5, 0.8])
    found = [settled(profile([mass], noise=0.01)).peaks.mz[0] for mass in masses]
    assert found == pytest.approx(masses, abs=spacing / 20)


def test_the_peak_width_is_settled_from_the_data():
    recipe = settle({}, [profile(seed=seed) for seed in range(3)])
    assert recipe.base == "linear-tof"
    assert recipe.peaks.width.of(MASSES) == pytest.approx(linear_fwhm(MASSES), rel=0.1)
    assert recipe.deisotoping.method == "none"


def test_each_instrument_settles_on_its_own_recipe():
    rng = np.random.default_rng(0)
    ions = instrument.peptide_ions(MASSES[:3], np.full(3, 5000))
    reflectron = Spectrum("profile", instrument.measure(rng, ions), instrument.AXIS)
    from_zero = np.linspace(1, 150, 20_000) ** 2
    seldi = Spectrum("profile", linear_profile(rng, MASSES, [900] * 5, mz=from_zero), from_zero)
    cyclotron = transient(rng, MASSES[:3], np.full(3, 200), n_points=2**16)
    listed = Spectrum("peak_list", np.ones(5), MASSES)
    bases = [settle({}, [one]).base for one in (reflectron, seldi, cyclotron, listed)]
    assert bases == ["reflectron-tof", "seldi", "fticr", "peak-list"]


@pytest.mark.parametrize("baseline", BASELINES)
@pytest.mark.parametrize("smoothing", ["savitzky-golay", "moving-average", "none"])
def test_pure_noise_gives_a_handful_of_peaks_at_most(baseline, smoothing):
    result = settled(profile([]), baseline={"method": baseline}, smoothing={"method": smoothing})
    assert len(result.peaks.mz) <= 5
    assert len(result.noise_mz) > 100


@pytest.mark.parametrize("base", ["linear-tof", "reflectron-tof", "seldi"])
@pytest.mark.parametrize("mean", [0.02, 0.5, 3, 200])
def test_counting_noise_gives_a_handful_of_peaks_at_most(base, mean):
    counts = np.random.default_rng(0).poisson(mean, len(LINEAR_MZ))
    assert len(settled(Spectrum("profile", counts, LINEAR_MZ), base=base).peaks.mz) <= 5


def test_a_transient_of_noise_gives_a_handful_of_peaks_at_most():
    noise = transient(np.random.default_rng(0), np.array([1500.0]), np.zeros(1))
    assert len(settled(noise).peaks.mz) <= 5


def test_a_strong_cyclotron_peak_has_no_side_lobes_for_peaks():
    one = transient(np.random.default_rng(0), np.array([1500.0]), np.array([2e4]), drift_ppm=0)
    for window in ("sine", "hann", "gaussian"):
        peaks = settled(one, transient={"apodization": window}).peaks
        assert peaks.mz[np.abs(peaks.mz - 1500) < 5] == pytest.approx([1500], rel=4e-6)


@pytest.mark.parametrize("clip", [False, True])
def test_noise_free_and_clipped_signals_have_a_finite_signal_to_noise(clip):
    signal = profile(noise=10.0 if clip else 0.0, baseline=0).intensity
    clipped = Spectrum("profile", np.maximum(signal - 15, 0) if clip else signal, LINEAR_MZ)
    peaks = settled(clipped).peaks
    assert peaks.mz[peaks.intensity > 100] == pytest.approx(MASSES, rel=5e-5)
    assert len(peaks.mz) <= len(MASSES) + 5
    assert np.all(np.isfinite(peaks.snr) & (peaks.snr > 4))


def test_a_saturated_peak_is_one_peak_at_its_middle():
    signal = np.minimum(profile(height=[1000, 1000, 20_000, 1000, 1000]).intensity, 3000)
    assert settled(Spectrum("profile", signal, LINEAR_MZ)).peaks.mz == pytest.approx(
        MASSES, rel=5e-5
    )


def test_the_range_limits_the_peaks():
    result = settled(profile(), range={"min": 1500, "max": 4000})
    assert result.peaks.mz == pytest.approx(MASSES[1:4], rel=2e-5)
    assert result.mz_range == pytest.approx((1500, 4000), abs=0.5)


def test_the_trace_shows_the_threshold_that_was_applied():
    spectrum, recipe = profile(height=[25, 60, 25, 60, 25]), built_in("linear-tof", peaks=WIDTH)
    shown = trace(spectrum, recipe, None)
    at = np.searchsorted(LINEAR_MZ, MASSES)
    assert (shown.smoothed > shown.threshold)[at].tolist() == [False, True, False, True, False]
    assert process(spectrum, recipe).peaks.mz == pytest.approx(MASSES[[1, 3]], rel=3e-4)


@given(st.integers(-20, 20))
def test_the_unit_of_intensity_changes_nothing(power):
    recipe, plain = built_in("linear-tof", peaks=WIDTH), profile()
    scaled = Spectrum("profile", plain.intensity * 2.0**power, LINEAR_MZ)
    expected, found = process(plain, recipe).peaks, process(scaled, recipe).peaks
    assert found.mz == pytest.approx(expected.mz, rel=1e-9)
    assert found.snr == pytest.approx(expected.snr, rel=1e-5)


@given(
    arrays(np.int32, st.integers(1, 400), elements=st.integers(-1000, 10**6)),
    st.sampled_from(["linear-tof", "reflectron-tof", "seldi", "fticr"]),
)
def test_any_counts_give_ordered_peaks_above_the_threshold(counts, base):
    result = settled(Spectrum("profile", counts, LINEAR_MZ[1 : len(counts) + 1]), base=base)
    peaks = result.peaks
    assert result.status == ("ok" if len(peaks.mz) else "empty")
    assert np.all(np.diff(peaks.mz) >= 0)
    assert np.all(np.isfinite(peaks.snr) & (peaks.snr >= 4))
    assert np.all(result.noise_intensity > 0)


@pytest.mark.parametrize("window", [9, 15, 21])
def test_a_smoothed_export_gives_the_peaks_of_the_raw_spectrum(window):
    smoothed = Spectrum("profile", savgol_filter(profile().intensity, window, 3), LINEAR_MZ)
    found = settled(smoothed).peaks
    assert found.mz[found.intensity > 100] == pytest.approx(MASSES, rel=5e-5)
    assert len(found.mz) <= len(MASSES) + 10
    assert len(settled(smoothed, peaks={"noise": "residual"}).peaks.mz) > 2 * len(found.mz)


def test_a_study_on_the_residual_noise_stays_on_it():
    released = settle({"peaks": {"noise": "residual"}}, [profile()])
    assert is_settled_as({"base": "linear-tof"}, released)
    assert not is_settled_as({"peaks": {"noise": "correlated"}}, released)


@pytest.mark.parametrize("ppm", [370, -900])
def test_a_pattern_just_outside_the_tolerance_is_named_with_what_to_set(ppm):
    shifted = profile(MASSES * (1 + ppm * 1e-6))
    step = {"method": "tof-quadratic", "masses": list(MASSES), "tolerance": "300ppm"}
    result = settled(shifted, calibration=step)
    assert result.status == "uncalibrated"
    off, advised = re.search(r'outside, (\S+) ppm off.*tolerance = "(.*)"', result.reason).groups()
    assert float(off) == pytest.approx(ppm, abs=15)
    assert settled(shifted, calibration=step | {"tolerance": advised}).status == "ok"
