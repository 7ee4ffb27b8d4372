import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from multicell import Clusters, Rate
from multicell.coordination import NOBODY
from multicell.model.clusters import above_threshold, within_window
from multicell.model.deployment import Deployment, proportional_fair
from multicell.schedule import Schedule

GAIN = np.array([[1, 0.02, 0], [0.2, 1, 0]])


def test_clusters_follow_windows_and_thresholds_and_leave_out_a_dead_terminal():
    assert within_window(GAIN, 0).tolist() == [[1, 0, 0], [0, 1, 0]]
    assert within_window(GAIN, 10).tolist() == [[1, 0, 0], [1, 1, 0]]
    assert within_window(GAIN, np.inf).tolist() == [[1, 1, 0], [1, 1, 0]]
    assert above_threshold(GAIN, -10).tolist() == [[1, 0, 0], [1, 1, 0]]


def test_clusters_refuse_serving_a_terminal_that_is_not_known():
    with pytest.raises(ValueError, match="D_j must lie within C_j"):
        Clusters.listed([[0]], [[1]], 2)


def test_proportional_fair_weights_have_mean_one_without_the_dead():
    assert proportional_fair(np.array([1, 3, 0.0])) == pytest.approx([1.5, 0.5, 0])


def test_station_counts_those_that_do_not_coordinate_as_noise():
    clusters = Clusters(within_window(GAIN, 10), within_window(GAIN, 0))
    deployment = Deployment((2, 2), 4, np.array([400, 40.0]), GAIN, clusters, np.ones(3), Rate())
    assert deployment.cell(1).noise == pytest.approx([1, 1 + 100 * 0.02])


def schedule_of(gain, antennas, holder, clusters=None, weights=None):
    gain, holder = np.array(gain, float), np.array(holder)
    clusters = clusters or Clusters.full(*gain.shape)
    weights = np.ones(gain.shape[1]) if weights is None else weights
    counts = tuple(antennas), len(holder), np.ones(len(gain))
    schedule = Schedule(Deployment(*counts, gain, clusters, weights, Rate()))
    schedule.holder = holder
    return schedule


def merged(schedule, claims, proposing, trim=False):
    schedule.merge({j: np.array([own], bool) for j, own in claims.items()}, proposing, trim)
    return schedule.holder[0].tolist()


def test_contested_terminal_stays_with_its_holder_or_else_goes_to_the_stronger():
    schedule = schedule_of([[1, 1], [2, 2]], [4, 4], [[0, NOBODY]])
    assert merged(schedule, {0: [1, 1], 1: [1, 1]}, {0, 1}) == [0, 1]


def test_station_that_does_not_propose_can_only_give_terminals_up():
    schedule = schedule_of([[1, 1, 1]], [4], [[0, 0, NOBODY]])
    assert merged(schedule, {0: [1, 0, 1]}, set()) == [0, NOBODY, NOBODY]


def test_trimming_drops_newcomers_first():
    schedule = schedule_of([[1, 2, 3]] * 2, [2, 2], [[0, NOBODY, NOBODY]])
    assert merged(schedule, {1: [0, 1, 1]}, {1}, trim=True) == [0, NOBODY, 1]


def test_trimming_lets_a_weight_that_has_grown_displace_the_one_that_has_grown_least():
    weights = np.array([9, 1, 1.0])
    schedule = schedule_of([[3, 2, 1]] * 2, [2, 2], [[0, 0, NOBODY]], weights=weights)
    weights[:] = 8, 2, 3
    assert merged(schedule, {1: [0, 0, 1]}, {1}, trim=True) == [NOBODY, 0, 1]


@given(st.integers(0, 10**6))
def test_trimming_leaves_no_transmitting_station_overloaded(seed):
    random = np.random.default_rng(seed)
    gain, antennas = random.exponential(size=(4, 9)) ** 3, random.integers(1, 5, 4)
    clusters, weights = Clusters(within_window(gain, 15), within_window(gain, 5)), np.ones(9)
    schedule = schedule_of(gain, antennas, np.full((3, 9), NOBODY), clusters, weights)
    for _ in range(3):
        claims = {j: random.random(schedule.shape_of(j)) < 0.6 for j in range(4)}
        untrimmed = schedule_of(gain, antennas, schedule.holder, clusters)
        untrimmed.merge(claims, claims.keys(), trim=False)
        weights[:] = random.integers(1, 3, 9)
        schedule.merge(claims, claims.keys(), trim=True)
        assert ((schedule.holder == untrimmed.holder) | (schedule.holder == NOBODY)).all()
        for station in range(4):
            served, protected = (sets.sum(axis=1) for sets in schedule.sets_of(station))
            assert ((served == 0) | (served + protected <= antennas[station])).all()
