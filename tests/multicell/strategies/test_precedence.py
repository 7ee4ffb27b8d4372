"""Terminals that the paper's rules alone would shut out for ever, through whole runs."""

import numpy as np
import pytest

import dvsinr

pytestmark = [
    pytest.mark.parametrize("strategy", ["dvsinr", "coordinated-zf"]),
    pytest.mark.filterwarnings("ignore:the clusters overload"),
]
SNR = 1000


def run(strategy, channels, slots, **tables):
    """On static channels [terminal, station, antenna], with all terminals in every C_j."""
    scenario = {
        "strategy": strategy,
        "slots": slots,
        "warmup": slots // 5,
        "network": {"power_dbm": 0, "noise_dbm": 0},
        "clusters": {"coordinate_db": np.inf},
        "objective": {"weights": "equal"},
    }
    axes = ["terminal", "station", "antenna"]
    return dvsinr.run(scenario | tables, channels=np.sqrt(SNR) * 1j * channels, axes=axes)


def rates(result):
    return np.array([terminal["rate"] for terminal in result.terminals])


def parallel(cross):
    """Each of two stations sees its own terminal and the other's in one direction."""
    return np.array([[1, cross], [cross, 1]])[..., None] * np.array([0.6, 0.8j])


@pytest.mark.slow
@pytest.mark.parametrize("delay_ms", [0, 2])
def test_fair_weights_share_the_time_where_only_one_station_can_transmit(strategy, delay_ms):
    channels = (0.5 + 0.5 * np.eye(3))[..., None]
    objective = {"weights": "throughput-fair", "fair_window_slots": 30}
    result = run(strategy, channels, 300, objective=objective, backhaul={"delay_ms": delay_ms})
    assert rates(result) == pytest.approx([np.log2(1 + SNR) / 3] * 3, rel=0.25)


def test_fixed_weights_leave_the_first_terminal_in_place(strategy):
    result = run(strategy, (0.5 + 0.5 * np.eye(3))[..., None], 20)
    assert np.sort(rates(result)) == pytest.approx([0, 0, np.log2(1 + SNR)])


def test_terminals_in_one_direction_take_turns(strategy):
    result = run(strategy, parallel(0.7), 50)
    assert result.slots["sum_rate"] == pytest.approx(np.log2(1 + SNR))
    assert rates(result) == pytest.approx([np.log2(1 + SNR) / 2] * 2, rel=0.1)


def test_turns_outlast_a_slow_backhauls_round_trip(strategy):
    result = run(strategy, parallel(0.7), 500, backhaul={"delay_ms": 2})
    assert rates(result) == pytest.approx([np.log2(1 + SNR) / 2] * 2, rel=0.25)


def test_terminals_in_one_direction_are_served_at_once_where_that_gives_more(strategy):
    result = run(strategy, parallel(0.03), 10)
    assert rates(result) == pytest.approx([np.log2(1 + SNR / (1 + SNR * 0.03**2))] * 2)


def test_an_array_of_low_rank_keeps_as_many_streams_as_its_rank(strategy):
    channels = np.random.default_rng(1).normal(size=(4, 2, 2, 2)) @ [1, 1j]
    channels *= np.array([[1, 0.5], [0.5, 1]] * 2)[..., None]
    result = run(strategy, channels.repeat(2, axis=2), 20)
    assert (result.slots["streams"] >= 2).all()


@pytest.mark.parametrize("cross_db", [-20, -1])
def test_terminals_that_share_a_pilot_get_at_least_their_turns(strategy, cross_db):
    fading = np.random.default_rng(1).normal(size=(2, 2, 16, 2)) @ [1, 1j] / np.sqrt(32)
    channels = fading * 10 ** (cross_db / 20 * (1 - np.eye(2)))[..., None]
    result = run(strategy, channels, 50, csi={"pilots": 1})
    # A beam along the sum of two like channels has half the gain.
    assert rates(result).min() > 0.9 * np.log2(1 + SNR / 2) / 2
