import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from multicell import Clusters, Rate
from multicell.coordination import NOBODY, Arbiter
from multicell.model.clusters import above_threshold, within_window
from multicell.model.deployment import Deployment, proportional_fair
from multicell.model.weight_growth import WeightGrowth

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


def test_contested_terminal_stays_with_its_holder_or_else_goes_to_the_stronger():
    arbiter = Arbiter(Clusters.full(2, 2), np.array([[1, 1], [2, 2.0]]), np.array([4, 4]))
    claims = dict.fromkeys([0, 1], np.ones((1, 2), bool))
    assert arbiter.merge(np.array([[0, NOBODY]]), claims, proposing=claims).tolist() == [[0, 1]]


def test_station_that_does_not_propose_can_only_give_terminals_up():
    arbiter = Arbiter(Clusters.full(1, 3), np.ones((1, 3)), np.array([4]))
    merged = arbiter.merge(np.array([[0, 0, NOBODY]]), {0: np.array([[True, False, True]])}, ())
    assert merged.tolist() == [[0, NOBODY, NOBODY]]


def test_trimming_drops_newcomers_first():
    arbiter = Arbiter(Clusters.full(2, 3), np.array([[1, 2, 3], [1, 2, 3.0]]), np.array([2, 2]))
    trimmed = arbiter.trim(np.array([[0, NOBODY, NOBODY]]), np.array([[0, 1, 1]]), np.zeros(3))
    assert trimmed.tolist() == [[0, NOBODY, 1]]


def test_trimming_lets_a_weight_that_has_grown_displace_the_one_that_has_grown_least():
    arbiter = Arbiter(Clusters.full(2, 3), np.array([[3, 2, 1], [3, 2, 1.0]]), np.array([2, 2]))
    growth = WeightGrowth(np.array([9, 1, 1.0]))(np.array([8, 2, 3.0]))
    trimmed = arbiter.trim(np.array([[0, 0, NOBODY]]), np.array([[0, 0, 1]]), growth)
    assert trimmed.tolist() == [[NOBODY, 0, 1]]


@given(st.integers(0, 10**6))
def test_trimming_leaves_no_transmitting_station_overloaded(seed):
    random = np.random.default_rng(seed)
    gain, antennas = random.exponential(size=(4, 9)) ** 3, random.integers(1, 5, 4)
    arbiter = Arbiter(Clusters(within_window(gain, 15), within_window(gain, 5)), gain, antennas)
    schedule = np.full((3, 9), NOBODY)
    for _ in range(3):
        sizes = arbiter.clusters.serve.sum(axis=1)
        claims = {j: random.random((3, sizes[j])) < 0.6 for j in range(4)}
        merged = arbiter.merge(schedule, claims, proposing=claims)
        schedule = arbiter.trim(schedule, merged, random.integers(2, size=9))
        assert ((schedule == merged) | (schedule == NOBODY)).all()
        for station in range(4):
            served, protected = (sets.sum(axis=1) for sets in arbiter.sets_of(station, schedule))
            assert ((served == 0) | (served + protected <= antennas[station])).all()
