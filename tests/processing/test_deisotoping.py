import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peakbase.processing.deisotoping import isotopes_resolved, number_isotopes
from tests.support.instruments import fticr_width, picked_peaks, reflectron_width
from tests.support.peptides import isotope_peaks, mixture, peptide_near, recovered

PROTON = 1.007276


def pattern(mz, tallest=1000.0, seed=0, floor=4):
    positions, shares = isotope_peaks(peptide_near(np.random.default_rng(seed), mz))
    heights = tallest * shares / shares.max()
    return positions[heights > floor], heights[heights > floor]


def envelope(mz, heights, width_at=reflectron_width):
    return number_isotopes(mz, heights, width_at(mz), np.full(len(mz), 4.0), "envelope").tolist()


def as_list(mz, heights, method="envelope"):
    return number_isotopes(np.array(mz), np.array(heights), None, None, method).tolist()


@pytest.fixture(scope="module")
def mixtures():
    return [mixture(np.random.default_rng(seed)) for seed in range(6)]


@pytest.mark.parametrize("n_others", [0, 30])
def test_titulaers_example_has_one_isotope(n_others):
    steps = np.random.default_rng(0).normal(1.0033, 0.002, n_others)
    others = [2000 + 10 * i + k * step for i, step in enumerate(steps) for k in range(3)]
    mz = [1300.529351, 1301.531681, 1302.525368, *others]
    assert as_list(mz, [100, 70, 30] * (n_others + 1), "spacing")[:3] == [0, 1, 0]


def test_spacing_ends_a_cluster_where_intensity_rises_again():
    mz = 2000 + 1.0034 * np.arange(6)
    assert as_list(mz, [80, 100, 50, 90, 95, 40], "spacing") == [0, 1, 2, 0, 1, 2]


def test_spacing_learns_a_window_one_deviation_wide():
    steps = [1.0029, 1.0039] * 6 + [1.0034, 1.0054]
    mz = [1000 + 10 * i + k * step for i, step in enumerate(steps) for k in range(2)]
    assert as_list(mz, [2, 1] * len(steps), "spacing")[1::2] == [1] * 13 + [0]


@pytest.mark.parametrize("mz", [600, 1200, 1800, 2600, 3600, 5000])
def test_a_lone_pattern_is_numbered_in_order(mz):
    positions, heights = pattern(mz)
    assert envelope(positions, heights) == list(range(len(heights)))
    assert as_list(positions, heights) == list(range(len(heights)))


@pytest.mark.parametrize("mz", [1000, 2000, 3200])
@pytest.mark.parametrize("below", [0.95, 0.984, 0.998, 1.003])
@pytest.mark.parametrize("share", [0.02, 0.2])
def test_a_weak_peak_just_below_does_not_capture_a_pattern(mz, below, share):
    positions, heights = pattern(mz)
    positions = np.insert(positions, 0, positions[0] - below)
    heights = np.insert(heights, 0, share * heights[0])
    expected = [0, *range(len(heights) - 1)]
    assert envelope(positions, heights) == expected
    assert envelope(positions, heights, fticr_width) == expected
    assert as_list(positions, heights) == expected


def test_a_saturated_first_peak_does_not_split_its_pattern():
    positions, heights = pattern(1300, tallest=1400)
    assert envelope(positions, 1400 * np.tanh(heights / 1400)) == list(range(len(heights)))


@pytest.mark.parametrize("start", range(10, 400, 20))
def test_a_long_ladder_of_light_ions_is_numbered(start):
    assert as_list(start + 1.003 * np.arange(9), 1e6 / 3.0 ** np.arange(9))[0] == 0


def test_small_errors_do_not_add_up_along_a_chain():
    positions, heights = pattern(1500)
    # Each step is well within the tolerance, but the fourth peak is 0.018 from its place.
    creeping = positions + 0.006 * np.arange(len(positions))
    assert envelope(creeping, heights, fticr_width)[:4] == [0, 1, 2, 0]


def test_a_pattern_whose_first_peak_is_under_the_floor_gives_no_false_mass():
    positions, heights = pattern(5700, tallest=15)
    assert envelope(positions, heights, lambda mz: mz / 20000)[0] > 0


@pytest.mark.parametrize("charge", [2, 3, 6])
def test_multiply_charged_patterns_are_numbered_at_their_own_step(charge):
    positions, heights = pattern(2900)
    positions = (positions + (charge - 1) * PROTON) / charge
    assert envelope(positions, heights, fticr_width) == list(range(len(heights)))
    assert as_list(positions, heights) == list(range(len(heights)))


@pytest.mark.parametrize("method", ["spacing", "envelope"])
def test_unresolved_peaks_are_left_alone(method):
    mz, heights = pattern(2000)
    assert not number_isotopes(mz, heights, np.full(len(mz), 2.5), None, method).any()


@pytest.mark.parametrize("width_at", [reflectron_width, fticr_width])
@pytest.mark.parametrize("bare", [False, True])
def test_recall_and_precision_with_overlaps(mixtures, width_at, bare):
    rng = np.random.default_rng(0)
    recall, precision = [], []
    for sample in mixtures:
        mz, heights = picked_peaks(rng, sample.mz, sample.height, width_at)
        numbers = np.array(as_list(mz, heights) if bare else envelope(mz, heights, width_at))
        true, found = sample.monoisotopic, mz[numbers == 0]
        recall += zip(true, recovered(true, found, width_at(true) / 2), strict=True)
        precision += zip(found, recovered(found, true, width_at(found) / 2), strict=True)
    for outcomes in (np.array(recall), np.array(precision)):
        assert outcomes[:, 1].mean() >= 0.95
        assert outcomes[outcomes[:, 0] > 1800, 1].mean() >= 0.95


@pytest.mark.parametrize("width_at", [reflectron_width, fticr_width])
def test_only_lists_with_patterns_count_as_resolved(mixtures, width_at):
    rng = np.random.default_rng(0)
    for sample in mixtures:
        assert isotopes_resolved(*picked_peaks(rng, sample.mz, sample.height, width_at))
        stripped = picked_peaks(rng, sample.monoisotopic, sample.monoisotopic_height, width_at)
        assert not isotopes_resolved(*stripped)


@pytest.mark.parametrize("n", [0, 1, 30, 1000, 20000])
def test_random_and_crowded_lists_are_not_resolved(n):
    rng = np.random.default_rng(n)
    heights = rng.lognormal(3, 1, n)
    assert not isotopes_resolved(np.sort(rng.uniform(800, 3000, n)), heights)
    peptide_like = rng.integers(800, 3000, n) * 1.0005 + rng.normal(0, 0.05, n)
    assert not isotopes_resolved(np.sort(peptide_like), heights)


@given(
    st.lists(st.tuples(st.integers(0, 60), st.floats(0, 1e9)), max_size=40),
    st.sampled_from([0.0, 15.0, 900.0, 4000.0, 60000.0]),
    st.sampled_from(["spacing", "envelope"]),
)
def test_any_list_is_numbered_whatever_its_intensity_unit(peaks, start, method):
    mz = start + np.sort([place for place, _ in peaks]) * 1.003 / 6
    heights = np.array([round(height, 3) for _, height in peaks])
    numbers = number_isotopes(mz, heights, None, None, method)
    assert numbers.dtype == np.int16
    assert numbers.tolist() == as_list(mz, heights * 1024, method)
