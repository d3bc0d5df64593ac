"""Calibration and de-isotoping on raw signals, through the whole pipeline."""

import numpy as np
import pytest

from peakbase.ingest.readers import read
from peakbase.ingest.sources import ReadOptions, Source
from tests.support.instruments import (
    ACTIN_PEPTIDES,
    fticr_width,
    reflectron_profile,
    reflectron_width,
    transient,
)
from tests.support.mass_accuracy import (
    ON_ACTIN,
    WIDE_NOISE_WINDOW,
    errors_ppm,
    peaks_of,
    recall_and_precision,
    unblended,
)
from tests.support.peptides import mixture


@pytest.fixture(scope="module")
def mixtures():
    rng = np.random.default_rng(0)
    return [mixture(rng, including=ACTIN_PEPTIDES) for _ in range(60)]


@pytest.fixture(scope="module")
def transients(mixtures):
    rng = np.random.default_rng(1)
    return [transient(rng, each.mz, each.height) for each in mixtures[:20]]


def from_files(paths):
    sources = [Source(path, str(path), (path.stem,)) for path in paths]
    assert sources
    return peaks_of([each for source in sources for each in read(source, ReadOptions())], {})


def numbers_at(peaks, masses, within):
    nearest = np.abs(np.array(masses)[:, None] - peaks.mz).argmin(axis=1)
    assert peaks.mz[nearest] == pytest.approx(masses, abs=within)
    return peaks.isotope[nearest].tolist()


def assert_deisotoped(mixtures, peak_lists, width_at):
    found = [peaks.mz[peaks.isotope == 0] for peaks in peak_lists]
    for above in (0, 1800):
        assert min(recall_and_precision(mixtures, found, width_at, above)) >= 0.95


def test_calibrated_transients_are_within_0_3_ppm(mixtures, transients):
    peak_lists = peaks_of(transients, ON_ACTIN | {"transient": {"apodization": "sine"}})
    errors = [
        np.nanmean(np.abs(errors_ppm(unblended(each, fticr_width), peaks, fticr_width)))
        for each, peaks in zip(mixtures[:20], peak_lists, strict=True)
    ]
    assert np.mean(errors) < 0.3


def test_the_mean_over_spectra_is_within_0_15_ppm(mixtures):
    rng = np.random.default_rng(2)
    repeats = [transient(rng, mixtures[0].mz, mixtures[0].height) for _ in range(12)]
    peak_lists = peaks_of(repeats, ON_ACTIN | {"transient": {"apodization": "sine"}})
    true = unblended(mixtures[0], fticr_width)
    errors = np.array([errors_ppm(true, peaks, fticr_width) for peaks in peak_lists])
    common = errors[:, np.isfinite(errors).mean(axis=0) >= 0.5]
    assert common.shape[1] > 0.9 * len(true)
    assert np.abs(np.nanmean(common, axis=0)).mean() < 0.15


def test_envelope_on_transients(mixtures, transients):
    peak_lists = peaks_of(transients, ON_ACTIN | {"transient": {"apodization": "hann"}})
    assert_deisotoped(mixtures[:20], peak_lists, fticr_width)


def test_envelope_on_reflectron_profiles(mixtures):
    rng = np.random.default_rng(1)
    profiles = [reflectron_profile(rng, each.mz, each.height) for each in mixtures]
    assert_deisotoped(mixtures, peaks_of(profiles, WIDE_NOISE_WINDOW), reflectron_width)


def test_the_collagen_peaks_are_monoisotopic(reference_data):
    for peaks in from_files(sorted((reference_data / "reflectron-collagen").glob("*.txt"))):
        assert numbers_at(peaks, [1105.57, 1427.73, 1459.70, 1562.81, 1648.83], 0.05) == [0] * 5


def test_sixfold_charged_histone_patterns_are_numbered(reference_data):
    [peaks] = from_files((reference_data / "fticr-histone").glob("*.d/fid"))
    for first in (486.948, 489.284, 491.620, 493.956):
        assert numbers_at(peaks, first + np.arange(4) * 1.003 / 6, 0.003) == [0, 1, 2, 3]


def test_a_strong_flattened_pattern_stays_whole(reference_data):
    [peaks] = from_files((reference_data / "flex-hpc").glob("fid/*/*/*/fid"))
    assert numbers_at(peaks, 1296.7 + np.arange(4), 0.05) == [0, 1, 2, 3]
