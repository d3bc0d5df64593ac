"""Smoothing, baselines and noise against SciPy and against sums that can be done by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, signal

from peakbase.processing.steps.baseline import snip, top_hat
from peakbase.processing.steps.gaps import fill_gaps
from peakbase.processing.steps.smoothing import smooth, weights
from peakbase.processing.steps.transient import apodization_window, magnitude_spectrum
from peakbase.processing.steps.widths import Curve, PeakWidth, ruler_of
from tests.support.instruments import APEX, APEX_POINTS
from tests.support.lists import LINEAR_MZ, linear_profile

EVEN = np.arange(1000.0, 3000.0)


def test_savitzky_golay_weights_are_the_published_ones():
    assert weights("savitzky-golay", 2).tolist() == [-3, 12, 17, 12, -3]


@pytest.mark.parametrize(
    ("method", "reference"),
    [
        ("savitzky-golay", lambda y: signal.savgol_filter(y, 13, 2, mode="mirror")),
        ("moving-average", lambda y: ndimage.uniform_filter1d(y, 13, mode="mirror")),
    ],
)
def test_smoothing_agrees_with_scipy(method, reference):
    noise = np.random.default_rng(0).normal(size=len(EVEN)).astype(np.float32)
    smoothed = smooth(noise, ruler_of(EVEN, PeakWidth(12, 2000, 0)), method, 1)
    assert smoothed == pytest.approx(reference(noise), abs=1e-5)


def test_the_smoothing_window_follows_the_peak_width():
    spikes = np.zeros(len(EVEN), np.float32)
    spikes[[100, 1900]] = 1
    smoothed = smooth(spikes, ruler_of(EVEN, PeakWidth(20, 2000, 2)), "moving-average", 1)
    low, high = (np.count_nonzero(half) for half in np.split(smoothed, 2))
    assert (low, high) == pytest.approx((20 * 0.55**2, 20 * 1.45**2), rel=0.2)


def test_snip_clips_a_peak_and_keeps_a_slope():
    slope = np.arange(11.0)
    assert snip(slope + [0, 0, 0, 0, 0, 9, 0, 0, 0, 0, 0], 2) == pytest.approx(slope)  # noqa: RUF005


@given(st.lists(st.integers(0, 100), min_size=1, max_size=60), st.integers(1, 9))
def test_top_hat_is_scipys_opening(values, half):
    level = np.array(values, float)
    expected = ndimage.grey_opening(level, 2 * half + 1, mode="nearest")
    assert top_hat(level, half).tolist() == expected.tolist()


@given(st.sets(st.integers(0, 98), min_size=1), st.integers(0, 9))
def test_a_curve_is_numpys_interpolation_at_every_point(halves, seed):
    index = np.array(sorted(halves)) / 2
    value = np.random.default_rng(seed).normal(size=len(index))
    expected = np.interp(np.arange(50), index, value)
    assert Curve(index, value).everywhere(50) == pytest.approx(expected, abs=1e-5)


def test_lost_zero_rows_are_put_back():
    rng = np.random.default_rng(0)
    whole = np.maximum(linear_profile(rng, [2000, 4000], [900, 900], baseline=0) - 3, 0)
    whole[[0, -1]] = 1
    mz, intensity = fill_gaps(LINEAR_MZ[whole > 0], whole[whole > 0])
    assert intensity.tolist() == whole.tolist()
    assert mz == pytest.approx(LINEAR_MZ, rel=1e-6)


def test_titulaers_points_are_1_202e_3_times_mz_ppm_apart():
    window = apodization_window("gaussian", APEX_POINTS, 0, 0.3276932)
    mz, _ = magnitude_spectrum(np.zeros(APEX_POINTS, np.int32), APEX, window, 4)
    assert (np.diff(mz) / mz[1:] ** 2 * 1e6)[::50_000] == pytest.approx(1.202e-3, rel=1e-3)
    assert window[-1] == pytest.approx(np.exp(-np.pi * 0.3276932))
