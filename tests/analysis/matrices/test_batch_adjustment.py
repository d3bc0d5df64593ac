import numpy as np
import pytest

from peakbase.analysis.matrices.batch_adjustment import adjust_batches
from peakbase.values.errors import PeakbaseError

BATCHES = "x" * 10 + "y" * 10 + "z" * 10
GROUPS = "a" * 8 + "b" * 2 + "a" * 3 + "b" * 7 + "b" * 10
IS_CASE = np.array(list(GROUPS)) == "a"


def test_batch_factors_go_and_the_group_effect_zeros_and_gaps_stay():
    values = (np.repeat([5.0, 1, 0.3], 10) * np.where(IS_CASE, 200, 100))[:, None].repeat(2, axis=1)
    values[[0, 12], 1] = 0, np.nan
    given = values.copy()
    adjusted = adjust_batches(values, BATCHES, GROUPS)
    expected = np.where(IS_CASE, 2.0, 1.0)[:, None].repeat(2, axis=1)
    expected[[0, 12], 1] = 0, np.nan
    np.testing.assert_allclose(adjusted / adjusted[-1], expected)
    assert np.log(adjusted[:, 0]).mean() == pytest.approx(np.log(values[:, 0]).mean())
    np.testing.assert_array_equal(values, given)


@pytest.mark.parametrize("with_groups", [True, False])
def test_agrees_with_a_linear_model(with_groups):
    logs = np.random.default_rng(0).normal(5, 1, (30, 4))
    batch = np.eye(3)[np.repeat([0, 1, 2], 10)]
    model = np.column_stack([batch, IS_CASE]) if with_groups else batch
    effect = batch @ np.linalg.lstsq(model, logs)[0][:3]
    adjusted = adjust_batches(np.exp(logs), BATCHES, GROUPS if with_groups else None)
    np.testing.assert_allclose(np.log(adjusted), logs - effect + effect.mean(axis=0))


def test_a_column_whose_zeros_confound_it_is_left_as_it_is():
    values = np.array([[8.0, 0, 0, 2], [0, 0, 0, 0], [3, 0, 0, 0]]).T
    np.testing.assert_allclose(adjust_batches(values, "xxyy", "abab"), values)


@pytest.mark.parametrize(
    ("batches", "groups", "message"),
    [
        ("xxyy", "aabb", "cannot be told apart: no group in x is also in y"),
        ("wxyz", None, "batch of its own"),
        (["x", "x", "y", None], "abab", "no batch"),
    ],
)
def test_what_cannot_be_adjusted_is_refused(batches, groups, message):
    with pytest.raises(PeakbaseError, match=message):
        adjust_batches(np.ones((4, 1)), batches, groups)
