import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peakbase.ingest.readers.kinds import kind_of

INDEX = np.arange(20_000)
GRIDS = {
    "reflectron": (26.5 + INDEX * 0.00032) ** 2,
    "linear": (31.6 + INDEX * 0.003) ** 2,
    "high mass": (100 + INDEX * 0.008) ** 2,
    "cyclotron": 1.44e8 / (140_000 - INDEX * 0.4),
}
WRITTEN = {
    "exact": lambda mz: mz,
    "32 bits": lambda mz: mz.astype(np.float32).astype(float),
    "4 decimals": lambda mz: mz.round(4),
    "2 decimals": lambda mz: mz.round(2),
}


@pytest.mark.parametrize("written", WRITTEN)
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("kept", ["all", "a third", "peaks"])
def test_a_profile_may_have_lost_its_zero_rows(grid, written, kept):
    keep = {
        "all": INDEX >= 0,
        "a third": np.random.default_rng(0).random(len(INDEX)) < 1 / 3,
        "peaks": INDEX % 500 < 7,
    }[kept]
    assert kind_of(WRITTEN[written](GRIDS[grid][keep]), "peak_list") == "profile"


@given(st.integers(1, 1500), st.integers(1, 6), st.sampled_from(list(WRITTEN)), st.integers(0, 99))
def test_isotope_clusters_are_a_peak_list(n_peptides, n_isotopes, written, seed):
    random = np.random.default_rng(seed)
    mz = random.uniform(800, 4000, (n_peptides, 1)) + 1.003 * np.arange(n_isotopes)
    mz = np.sort((mz + random.normal(0, 0.001, mz.shape)).ravel())
    assert kind_of(WRITTEN[written](mz)) == "peak_list"


@pytest.mark.parametrize(
    "mz",
    [
        1000 + 44.026 * np.arange(60),
        np.array([1000.0, 1100, 1200, 1300, 1400]),
        np.sort(np.random.default_rng(0).choice(GRIDS["linear"], 300, replace=False)),
        np.unique(np.random.default_rng(0).integers(1000, 4000, 150)).astype(float),
    ],
    ids=["polymer", "ladder", "picked on the grid", "whole masses"],
)
def test_regular_peak_lists(mz):
    assert kind_of(mz) == "peak_list"


def test_the_files_word_counts_only_for_a_few_points():
    assert kind_of(np.array([1.0, 2, 3]), "profile") == "profile"
    assert kind_of(26 + 7.68e-6 * np.arange(5) ** 2) == "profile"
    assert (
        kind_of(np.sort(np.random.default_rng(0).uniform(900, 4000, 50)), "profile") == "peak_list"
    )


@pytest.mark.parametrize(
    "grid",
    [
        *(2000 + step * np.arange(6000 // step) for step in (0.25, 0.5, 1.0, 2.0, 5.0, 10.0)),
        ((45 + 0.007 * np.arange(7000)) ** 2).round(2),
        ((45 + 0.1 * np.arange(700)) ** 2).round(3),
    ],
    ids=range(8),
)
@pytest.mark.parametrize("run", [4, 9])
def test_a_sparse_profile_on_a_coarse_grid(grid, run):
    starts = np.random.default_rng(0).choice(len(grid) // 20, 12, replace=False) * 20
    kept = np.sort((starts[:, None] + np.arange(run + 2 * (grid[1] - grid[0] == 1))).ravel())
    assert kind_of(grid[kept]) == "profile"
