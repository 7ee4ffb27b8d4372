import math

import numpy as np
import pytest

from channel_server.results import jain_fairness
from dvsinr.studies.results import estimates


def test_the_margin_is_students():
    # t = 4.3027 for two degrees of freedom, from any table.
    assert estimates.mean([1, 2, 3]) == pytest.approx((2, 4.3027 / math.sqrt(3)), rel=1e-4)


def test_one_drop_has_no_interval_and_none_has_no_mean():
    assert estimates.mean([5]).value == 5
    assert math.isnan(estimates.mean([5]).margin)
    assert math.isnan(estimates.mean([]).value)


def test_the_interval_of_a_paired_ratio_covers_the_truth_95_times_in_100():
    random = np.random.default_rng(1)
    covered = []
    for _ in range(2000):
        below = random.normal(20, 4, 8)
        value, margin = estimates.ratio(1.2 * below + random.normal(0, 1, 8), below)
        covered.append(abs(value - 1.2) <= margin)
    assert np.mean(covered) == pytest.approx(0.95, abs=0.015)


def test_the_cell_edge_is_the_percentile_of_all_drops_together():
    studies = np.random.default_rng(2).uniform(0, 1, (6, 50, 4))
    value, margin = np.mean([estimates.pooled_percentile([*each], 5) for each in studies], axis=0)
    # A quantile of n uniform values has the variance p (1 − p) / n.
    assert margin == pytest.approx(1.96 * math.sqrt(0.05 * 0.95 / 200), rel=0.25)
    assert value == pytest.approx(0.05, abs=0.02)


@pytest.mark.parametrize(("rates", "index"), [([3, 3, 3], 1), ([5, 0, 0, 0], 0.25), ([0, 0], None)])
def test_jains_index_at_its_extremes(rates, index):
    assert jain_fairness(np.array(rates, float)) == index


def test_drops_that_are_all_the_same_give_no_interval():
    same, rates = [0.1 + 0.2] * 3, [np.linspace(1, 2, 7)] * 3
    found = [
        estimates.mean(same),
        estimates.ratio(same, [0.7] * 3),
        estimates.pooled_percentile(rates, 5),
        estimates.pooled_ratio(rates, [0.3 * each for each in rates], 5),
    ]
    assert [each.value for each in found] == pytest.approx([0.3, 3 / 7, 1, 1 / 0.3])
    assert np.isnan([each.interval for each in found]).all()


@pytest.mark.parametrize(
    ("estimate", "half", "low", "high"),
    [
        (estimates.Amount(3, 2), 2, 1, 5),
        (estimates.Amount(1, 2), math.nan, 0, 3),
        (estimates.Amount(-1, 2), math.nan, -3, 0),
        (estimates.Share(0.75, 0.5), math.nan, 0.25, 1),
        (estimates.Estimate(1, 2), 2, -1, 3),
    ],
)
def test_an_interval_stays_within_what_its_quantity_can_be(estimate, half, low, high):
    expected = {"x": estimate.value, "x_ci95": half, "x_low": low, "x_high": high}
    assert estimate.columns("x") == pytest.approx(expected, nan_ok=True)
