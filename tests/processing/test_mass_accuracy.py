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
    write_fticr,
)
from tests.support.mass_accuracy import (
    ON_ACTIN,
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
    peak_lists = peaks_of(transients, ON_ACTIN)
    errors = [
        np.nanmean(np.abs(errors_ppm(unblended(each, fticr_width), peaks, fticr_width)))
        for each, peaks in zip(mixtures[:20], peak_lists, strict=True)
    ]
    assert np.mean(errors) < 0.3


def test_common_peaks_of_transients_are_within_0_15_ppm(mixtures, archive, tmp_path):
    rng = np.random.default_rng(2)
    for number in range(12):
        write_fticr(tmp_path / f"{number}.d", transient(rng, mixtures[0].mz, mixtures[0].height))
    archive.ingest(tmp_path, "s", recipe={"calibration": {"method": "fticr", "masses": "actin"}})
    archive.cluster("set", "s", min_frequency=0.5)
    found = archive.sql("SELECT mz FROM common_peaks")["mz"].to_numpy()
    true = unblended(mixtures[0], fticr_width)
    errors = np.abs(true[:, None] / found - 1).min(axis=1) * 1e6
    assert np.mean(errors < 3) > 0.95
    assert errors[errors < 3].mean() < 0.15


def test_envelope_on_transients(mixtures, transients):
    peak_lists = peaks_of(transients, ON_ACTIN)
    assert_deisotoped(mixtures[:20], peak_lists, fticr_width)


def test_envelope_on_reflectron_profiles(mixtures):
    rng = np.random.default_rng(1)
    profiles = [reflectron_profile(rng, each.mz, each.height) for each in mixtures]
    assert_deisotoped(mixtures, peaks_of(profiles, {}), reflectron_width)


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
