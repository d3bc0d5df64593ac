import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peakbase import PeakbaseError
from peakbase.analysis.qc.variance_components import gibbs, likelihood
from peakbase.analysis.qc.variance_components.factors import confusion
from tests.support.lists import ingest_matrix
from tests.support.qc_studies import lme4_script, paper_design, planted_variances
from tests.support.rscript import through_r

SEEDS = st.integers(0, 2**32 - 1)


def percent(variances):
    return 100 * variances / variances.sum(axis=1, keepdims=True)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
@pytest.mark.parametrize(("reml", "n_spectra"), [(True, 220), (False, 170)])
def test_shares_agree_with_lme4(reml, n_spectra):
    rng = np.random.default_rng(n_spectra)
    design = paper_design(rng).sample(n_spectra, random_state=0, ignore_index=True)
    design = design.apply(lambda levels: pd.factorize(levels)[0])
    values, _ = planted_variances(rng, design, 6)
    theirs = through_r(lme4_script(design, reml), design.join(pd.DataFrame(values).add_prefix("p")))
    theirs = theirs.drop(columns="seconds").to_numpy()
    ours, converged = likelihood.fit(values, list(design.to_numpy().T), reml)
    assert converged.all()
    assert np.abs(percent(ours) - percent(theirs)).max() < 0.5
    assert ours.sum(axis=1) == pytest.approx(theirs.sum(axis=1), rel=0.01)


@given(SEEDS, st.integers(2, 12), st.integers(2, 5), st.sampled_from([0, 0.3, 3, 300]))
def test_reml_of_a_balanced_design_is_the_analysis_of_variance(seed, n_groups, size, spread):
    rng = np.random.default_rng(seed)
    values = 1e4 * (rng.normal(0, spread, (n_groups, 1)) + rng.normal(5, 1, (n_groups, size)))
    within = values.var(axis=1, ddof=1).mean()
    between = values.mean(axis=1).var(ddof=1) - within / size
    expected = [between, within] if between > 0 else [0, values.var(ddof=1)]
    found, converged = likelihood.fit(
        values.reshape(-1, 1), [np.arange(n_groups).repeat(size)], True
    )
    assert converged.all()
    assert found[0] == pytest.approx(expected, rel=2e-3, abs=1e-3 * within)


def test_replicates_that_are_equal_or_nearly_so():
    rng = np.random.default_rng(0)
    design = paper_design(rng)
    values = rng.normal(0, 1, (110, 3))[design["sample"]]
    factors = [design[name].to_numpy() for name in ("plate", "sample")]
    assert not likelihood.fit(values, factors, True)[1].any()
    found, converged = likelihood.fit(values + rng.normal(0, 2e-3, values.shape), factors, True)
    assert converged.all() and found[:, 1] == pytest.approx(
        values[::2].var(axis=0, ddof=1), rel=0.01
    )
    assert (percent(gibbs.sample(values, factors, 200, 0)[..., 0])[:, 1] > 99).all()


def test_gibbs_intervals_cover_planted_variances():
    rng = np.random.default_rng(0)
    design = paper_design(rng)
    values, planted = planted_variances(rng, design, 40)
    factors = list(design.to_numpy().T)
    median, low, high, r_hat = np.moveaxis(gibbs.sample(values, factors, 800, 0), 2, 0)
    assert ((low <= planted) & (planted <= high)).mean(axis=0).min() >= 0.85
    assert np.median(high / low, axis=0)[[1, -1]].max() < 3
    assert np.median(median / planted, axis=0)[[1, -1]] == pytest.approx(1, abs=0.15)
    assert r_hat.max() < 1.1


def test_the_scale_reduction_factor_sees_chains_that_disagree():
    draws = np.random.default_rng(0).normal(0, 1, (3, 4000))
    assert gibbs.scale_reduction(draws) == pytest.approx(1, abs=0.005)
    # The six half chains' means have a variance of 0.8.
    assert gibbs.scale_reduction(draws + np.array([[-1], [0], [1]])) == pytest.approx(
        1.8**0.5, abs=0.03
    )


def test_confusion_that_no_pair_of_factors_shows():
    rows, columns = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1])
    assert confusion({"a": rows, "b": columns}) is None
    assert "a, b, c and the residual" in confusion({"a": rows, "b": columns, "c": rows ^ columns})


@pytest.fixture(scope="module")
def designed(module_archive, tmp_path_factory):
    rng = np.random.default_rng(0)
    design = paper_design(rng)
    values, _ = planted_variances(rng, design, 6)
    values[:, 5] = 100
    labels = design.assign(
        chip=design.groupby("day")["plate"].rank(method="dense").astype(int),
        operator=design["day"] + 7,
        lab="here",
    )
    folder, mz = tmp_path_factory.mktemp("lists"), np.geomspace(2000, 9000, 6)
    ingest_matrix(module_archive, folder, "s", mz, values, **labels.astype(str))
    module_archive.cluster("set", "s", tolerance="1Da")
    return module_archive, design, values[:, :5]


def test_the_table_its_summary_and_each_peaks_cv(designed):
    archive, design, values = designed
    table = archive.qc_variance("set")
    assert table["component"][:6].tolist() == [*design, "residual"]
    shares = percent(likelihood.fit(values, list(design.to_numpy().T), True)[0])
    assert table["percent"][:30].to_numpy() == pytest.approx(shares.ravel(), abs=0.01)
    assert (table["variance"][30:] == 0).all() and table["percent"][30:].isna().all()
    details = archive.qc_result("variance", "set").details
    assert details["summary"]["median"].to_numpy() == pytest.approx(
        np.median(shares, axis=0), abs=0.01
    )
    cv = 100 * values.std(axis=0, ddof=1) / values.mean(axis=0)
    assert details["peaks"]["cv"][:5].to_numpy() == pytest.approx(cv)


def test_chips_numbered_anew_each_day_are_nested_by_a_colon(designed):
    archive, *_ = designed
    nested, named = (archive.qc_variance("set", ["Day", chip]) for chip in ("day:chip", "plate"))
    assert nested["variance"].to_numpy() == pytest.approx(named["variance"].to_numpy())


def test_gibbs_gives_the_same_intervals_for_the_same_seed(designed):
    archive, *_ = designed
    one, other = (
        archive.qc_variance("set", "sample", method="gibbs", iterations=200) for _ in "ab"
    )
    pd.testing.assert_frame_equal(one, other)
    assert ((one["low"] < one["variance"]) & (one["variance"] < one["high"]))[:10].all()


@pytest.mark.parametrize(
    ("factors", "message"),
    [
        (["sample", "day", "operator"], "day and operator cannot be told apart"),
        (["plate:spot"], "cannot be told apart from the residual"),
        (["lab"], "lab has only one value"),
        (["replicate"], "column `replicate`"),
        (["dya"], "Did you mean 'day'"),
    ],
)
def test_factors_that_cannot_be_estimated_get_a_message(designed, factors, message):
    with pytest.raises(PeakbaseError, match=message):
        designed[0].qc_variance("set", factors)
