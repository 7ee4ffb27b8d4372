"""The default clusters, those that know no future, and the warning about too wide ones."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dvsinr
from channel_server.planning import doubts, prepare
from channel_server.planning.clustering import nulls_per_stream
from multicell.model.clusters import worth_a_null

AXES = ["slot", "subcarrier", "terminal", "station", "antenna"]
SEVEN = {"network": {"stations": 7, "terminals": 42, "subcarriers": 2}, "slots": 12}


def drifting(seed):
    random = np.random.default_rng(seed)
    fading = random.normal(size=(12, 2, 6, 2, 4, 2)) @ [1, 1j]
    return 1e-6 * fading * 10 ** random.uniform(-1, 1, (12, 1, 6, 2, 1))


@pytest.mark.parametrize(("causal", "refresh"), [(True, 4), (False, 4), (False, 0)])
def test_only_without_causal_clusters_do_later_slots_change_earlier_rates(causal, refresh):
    one = drifting(1)
    other = np.concatenate([one[:6], drifting(2)[6:]])
    scenario = {"clusters": {"causal": causal, "refresh_slots": refresh}}
    a, b = (
        dvsinr.run(scenario, channels=h, axes=AXES).slots["weighted_sum_rate"] for h in (one, other)
    )
    assert np.array_equal(a[:6], b[:6]) == causal


def test_causal_gains_are_the_mean_over_the_last_period():
    channels = drifting(1)
    keys = {"channel": {"axes": AXES}, "clusters": {"causal": True, "refresh_slots": 4}}
    plan = prepare(keys, channels)
    for slot, past in [(0, channels[:1]), (4, channels[:4]), (8, channels[4:8])]:
        expected = (np.abs(past) ** 2).mean(axis=(0, 1, 4)).T
        np.testing.assert_allclose(plan.deployment(slot).gain * plan.radio.noise, expected)


def test_a_moving_terminals_causal_gains_do_not_depend_on_the_runs_length():
    keys = {"channel": {"model": "urban-macro", "speed_mps": 1000}, "clusters": {"causal": True}}
    short, long = (prepare(keys | {"slots": slots}).first_deployment for slots in (5, 500))
    np.testing.assert_array_equal(short.gain, long.gain)
    np.testing.assert_array_equal(short.weights, long.weights)


def test_causal_clusters_that_are_never_refreshed_are_refused():
    with pytest.raises(dvsinr.ScenarioError, match=r"first sample. Set clusters.refresh_slots"):
        dvsinr.run({"clusters": {"causal": True}}, channels=drifting(1), axes=AXES)


def test_nulls_per_stream_is_the_mean_over_random_schedules():
    deployment = prepare(SEVEN | {"clusters": {"coordinate_db": 15}}).first_deployment
    random = np.random.default_rng(1)
    served = [random.choice(np.flatnonzero(deployment.home == j), 20_000) for j in range(7)]
    counted = deployment.clusters.coordinate[:, served].sum(axis=1).mean(axis=1) - 1
    np.testing.assert_allclose(nulls_per_stream(deployment), counted, atol=0.03)


@given(st.integers(0, 2**32), st.integers(1, 6), st.floats(0, 2))
def test_the_null_rule_is_the_best_of_all_sets_of_interferers(seed, stations, null_cost):
    random = np.random.default_rng(seed)
    received, home = 10 ** random.uniform(-2, 4, (stations, 5)), random.integers(0, stations, 5)

    def rate(k, protecting):
        others = [j for j in range(stations) if j != home[k] and j not in protecting]
        return np.log2(1 + received[home[k], k] / (1 + received[others, k].sum()))

    cost = null_cost * np.mean([rate(k, ()) for k in range(5)])
    for k, known in enumerate(worth_a_null(received, home, null_cost).T):
        sets = (each for n in range(stations) for each in combinations(range(stations), n))
        best = max(rate(k, each) - cost * len(each) for each in sets)
        assert known[home[k]]
        assert rate(k, np.flatnonzero(known)) - cost * (known.sum() - 1) == pytest.approx(best)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["dvsinr", "coordinated-zf", "cvsinr"])
def test_by_default_a_strategy_that_nulls_has_nearly_the_best_windows_rate(strategy):
    def rate(**rule):
        scenario = SEVEN | {"strategy": strategy, "clusters": {"serve_db": 0, **rule}}
        return sum(dvsinr.run(scenario | {"seed": seed}).weighted_sum_rate for seed in (1, 2, 3))

    with pytest.warns(UserWarning, match=r"overload.*Remove clusters\.coordinate_db"):
        wide = rate(coordinate_db=30)
    assert rate() > 1.1 * wide
    assert rate() > 0.9 * max(rate(coordinate_db=window) for window in (0, 3, 6))


def test_a_rule_for_serving_widens_the_default_clusters():
    for strategy in ("dvsinr", "dvsinr-priced"):
        plan = prepare(SEVEN | {"strategy": strategy, "clusters": {"serve_db": np.inf}})
        assert plan.first_deployment.clusters.serve.all()


@pytest.mark.parametrize(
    ("clusters", "advice"),
    [
        ({"coordinate_above_db": -200}, "Remove clusters.coordinate_above_db "),
        ({"coordinate": [[*range(42)]] * 7}, "Remove clusters.coordinate "),
    ],
)
def test_the_warning_names_the_rule_in_use(clusters, advice):
    (warning,) = doubts(prepare(SEVEN | {"clusters": clusters}))
    assert advice in warning


@pytest.mark.parametrize(
    "keys",
    [
        {},
        SEVEN,
        {"clusters": {"coordinate_db": np.inf}},
        SEVEN | {"strategy": "dvsinr-priced"},
        SEVEN | {"strategy": "single-cell"},
        SEVEN | {"strategy": "cvsinr", "clusters": {"serve_db": 30}},
        {
            "network": {"stations": 7, "terminals": 42, "antennas": 64},
            "clusters": {"coordinate_db": 30},
        },
    ],
)
def test_there_is_no_warning_where_nulls_are_few_or_not_forced(keys):
    assert doubts(prepare(keys)) == []
