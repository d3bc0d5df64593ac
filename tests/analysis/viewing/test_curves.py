from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peakbase.analysis.viewing.thinning import outline
from tests.support.lists import LINEAR_MZ, ingest_matrix, linear_profile, write_xy


@given(
    st.integers(0, 999),
    st.integers(0, 3000),
    st.integers(1, 60),
    st.floats(-20, 110),
    st.floats(0.01, 120),
)
def test_thinning_keeps_the_top_and_bottom_of_every_step(seed, n_points, bins, low, span):
    rng = np.random.default_rng(seed)
    mz, intensity = np.sort(100 * rng.random(n_points) ** 2), rng.integers(-5, 30, n_points) / 2
    kept = outline(mz, intensity, low, low + span, bins)
    assert len(kept) <= 2 * bins + 2
    assert (np.diff(kept) > 0).all()
    for start, end in pairwise(np.linspace(low, low + span, bins + 1)):
        inside = (mz >= start) & (mz < end)
        if inside.any():
            assert {intensity[inside].min(), intensity[inside].max()} <= set(
                intensity[kept][inside[kept]]
            )


def test_peaks_one_point_wide_survive_among_a_million():
    rng = np.random.default_rng(0)
    mz, intensity = np.geomspace(200, 4000, 1_000_000), rng.normal(0, 1, 1_000_000)
    spikes = np.arange(5_000, 1_000_000, 30_011)
    intensity[spikes] = 50
    assert set(spikes) <= set(outline(mz, intensity, 200, 4000, 1000))


@pytest.fixture
def profiles(archive, tmp_path):
    """A peak at m/z 3000 of height 1000, 3000 and 5000; the first two are the reference set."""
    rng = np.random.default_rng(0)
    for name, height in (("a", 1000), ("b", 3000), ("c", 5000)):
        write_xy(
            tmp_path / f"{name}.txt", LINEAR_MZ, linear_profile(rng, [3000, 4000], [height, 300])
        )
    sheet = pd.DataFrame({"file": list("abc"), "role": ["reference", "reference", "study"]})
    archive.ingest(tmp_path, "s", samples=sheet, recipe="linear-tof", jobs=1)
    return archive.overlay("s", "c")["spectrum_id"].tolist()


def test_a_peak_stands_on_its_baseline(archive, profiles):
    baseline = 500 * np.exp(-1)
    (raw,) = archive.curves(profiles, low=2950, high=3050, bins=20)
    (net,) = archive.curves(profiles, low=2950, high=3050, bins=20, signal="net")
    assert raw.intensity.max() == pytest.approx(archive.spectrum("c", "s").intensity.max())
    assert raw.peak_top.max() - net.peak_top.max() == pytest.approx(baseline, rel=0.1)
    # Smoothing takes a little off the top.
    assert net.peak_top.max() == pytest.approx(5000, rel=0.02)
    assert raw.baseline.mean() == pytest.approx(baseline, rel=0.1)
    assert net.threshold.mean() == pytest.approx(4 * 10, rel=0.25)
    assert 0 < net.noise_peak_top.max() < net.threshold.max()


def test_the_reference_mean_follows_exclusions(archive, profiles):
    assert archive.reference_curve("s", signal="net").intensity.max() == pytest.approx(
        2000, rel=0.02
    )
    archive.exclude("a", "s")
    assert archive.reference_curve("s", signal="net").intensity.max() == pytest.approx(
        3000, rel=0.02
    )


def test_a_new_recipe_shows_at_once(archive, profiles, tmp_path):
    assert archive.curves(profiles)[0].extent[0] == pytest.approx(1000)
    (tmp_path / "r.toml").write_text('base = "linear-tof"\n[range]\nmin = 2000\n')
    archive.reprocess("s", tmp_path / "r.toml", jobs=1)
    assert archive.curves(profiles)[0].extent[0] == pytest.approx(2000, abs=1)


def test_groups_share_the_overlay_and_samples_come_before_replicates(archive, tmp_path):
    samples = [f"P{number // 2}" for number in range(40)]
    groups = ["rare"] * 4 + ["common"] * 36
    heights = np.arange(80).reshape(40, 2) + 1
    ingest_matrix(archive, tmp_path, "s", [1000, 2000], heights, sample=samples, group=groups)
    archive.exclude("S000", "s")
    chosen = archive.overlay("s", by="group", most=10)
    assert chosen.attrs["n_matching"] == 39
    assert chosen["label"].value_counts().to_dict() == {"common": 7, "rare": 3}
    assert chosen[chosen["label"] == "common"]["sample"].is_unique
    assert archive.overlay("s", where={"sample": "P0"})["label"].tolist() == ["S000", "S001"]
