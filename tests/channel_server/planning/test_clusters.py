"""Clusters that know no future, and the warning about clusters that are too wide."""

import numpy as np
import pytest

import dvsinr
from channel_server.planning import doubts, prepare
from channel_server.planning.clustering import nulls_per_stream

AXES = ["slot", "subcarrier", "terminal", "station", "antenna"]
SEVEN = {"network": {"stations": 7, "terminals": 42, "subcarriers": 2}, "slots": 12}


def drifting(seed):
    random = np.random.default_rng(seed)
    fading = random.normal(size=(12, 2, 6, 2, 4, 2)) @ [1, 1j]
    return 1e-6 * fading * 10 ** random.uniform(-1, 1, (12, 1, 6, 2, 1))


@pytest.mark.filterwarnings("ignore:with clusters.causal")
@pytest.mark.parametrize("refresh", [0, 4])
@pytest.mark.parametrize("causal", [True, False])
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
        np.testing.assert_allclose(plan.deployment(slot).gain * plan.noise, expected)


def test_a_moving_terminals_causal_gains_do_not_depend_on_the_runs_length():
    keys = {"channel": {"model": "urban-macro", "speed_mps": 1000}, "clusters": {"causal": True}}
    short, long = (prepare(keys | {"slots": slots}).first_deployment for slots in (5, 500))
    np.testing.assert_array_equal(short.gain, long.gain)
    np.testing.assert_array_equal(short.weights, long.weights)


def test_causal_clusters_that_are_never_refreshed_get_a_warning():
    with pytest.warns(UserWarning, match="first sample. Set clusters.refresh_slots"):
        dvsinr.run({"clusters": {"causal": True}}, channels=drifting(1), axes=AXES)


def test_nulls_per_stream_is_the_mean_over_random_schedules():
    deployment = prepare(SEVEN | {"clusters": {"coordinate_db": 15}}).first_deployment
    random = np.random.default_rng(1)
    served = [random.choice(np.flatnonzero(deployment.home == j), 20_000) for j in range(7)]
    counted = deployment.clusters.coordinate[:, served].sum(axis=1).mean(axis=1) - 1
    np.testing.assert_allclose(nulls_per_stream(deployment), counted, atol=0.03)


@pytest.mark.parametrize("strategy", ["dvsinr", "coordinated-zf", "cvsinr"])
def test_overload_is_warned_of_and_the_advice_raises_the_rate(strategy):
    scenario = SEVEN | {"strategy": strategy}
    with pytest.warns(UserWarning, match=r"overload.*Lower clusters\.coordinate_db"):
        wide = dvsinr.run(scenario)
    narrow = scenario | {"clusters": {"coordinate_db": 6}}
    assert doubts(prepare(narrow)) == []
    assert dvsinr.run(narrow).weighted_sum_rate > 1.1 * wide.weighted_sum_rate


@pytest.mark.parametrize(
    ("clusters", "advice"),
    [
        ({"coordinate_above_db": -200}, "Raise clusters.coordinate_above_db"),
        ({"coordinate": [[*range(42)]] * 7}, "Shorten the lists in clusters.coordinate"),
    ],
)
def test_the_warning_names_the_rule_in_use(clusters, advice):
    (warning,) = doubts(prepare(SEVEN | {"clusters": clusters}))
    assert advice in warning


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"clusters": {"coordinate_db": np.inf}},
        SEVEN | {"strategy": "dvsinr-priced"},
        SEVEN | {"strategy": "single-cell"},
        SEVEN | {"strategy": "cvsinr", "clusters": {"serve_db": 30}},
        {"network": {"stations": 7, "terminals": 42, "antennas": 64}},
    ],
)
def test_there_is_no_warning_where_nulls_are_few_or_not_forced(keys):
    assert doubts(prepare(keys)) == []
