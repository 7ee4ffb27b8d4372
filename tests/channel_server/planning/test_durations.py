"""The default warm-up, length and refresh cover what is slow in a run."""

import numpy as np
import pytest

import dvsinr
from channel_server import ScenarioError
from channel_server.planning import doubts, prepare

SMALL = {"network": {"subcarriers": 1, "power_dbm": 19.2}}
FILES = {"model": "ftp", "file_kb": 10, "files_per_second": 20}
TRANSIENTS = {
    "round trips": {"backhaul": {"delay_ms": 20}},
    "tracker": {"csi": {"tracker": True}, "impairments": {"csi_error_db": -10}},
    "window": {"objective": {"weights": "throughput-fair", "fair_window_slots": 300}},
    "queues": {"traffic": FILES},
    "age": {"impairments": {"csi_age_slots": 50}},
}
MOVING = SMALL | {
    "strategy": "single-cell",
    "slots": 300,
    "channel": {"model": "urban-macro", "speed_mps": 10},
    "backhaul": {"slot_ms": 100},
    "objective": {"weights": "equal"},
}


@pytest.mark.slow
def test_the_default_warm_up_gives_the_steady_state_of_a_slow_backhaul():
    scenario = {
        "strategy": "dvsinr-priced",
        "network": {"stations": 7, "terminals": 42, "subcarriers": 1, "power_dbm": 19.2},
        "channel": {"slot_correlation": 1},
        "backhaul": {"delay_ms": 20},
    }
    steady = dvsinr.run(scenario | {"slots": 800, "warmup": 600}).weighted_sum_rate
    assert dvsinr.run(scenario).weighted_sum_rate == pytest.approx(steady, rel=0.02)


@pytest.mark.parametrize("cause", TRANSIENTS)
def test_a_run_shorter_than_its_transient_is_refused_unless_it_sets_the_warm_up(cause):
    scenario = SMALL | TRANSIENTS[cause]
    plan = prepare(scenario)
    assert plan.warmup >= 50
    assert plan.slots >= 3 * plan.warmup
    with pytest.raises(ScenarioError, match=f"slots = 40, but .*{cause}.*set warmup"):
        prepare(scenario | {"slots": 40})
    assert prepare(scenario | {"slots": 40, "warmup": 0}).warmup == 0


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"strategy": "single-cell", "backhaul": {"delay_ms": 20}},
        {"strategy": "dvsinr-joint"},
        {"strategy": "cvsinr", "csi": {"tracker": True}},
    ],
)
def test_with_no_transient_any_length_runs(keys):
    assert dvsinr.run(SMALL | keys | {"slots": 1}).summary["warmup"] == 0


def test_a_narrow_link_lengthens_the_warm_up_as_a_delay_does():
    scenario = {"strategy": "cvsinr", "csi": {"tracker": False}, "backhaul": {"capacity_mbps": 2}}
    result = dvsinr.run(scenario)
    first_beams = np.flatnonzero(result.slots["sum_rate"])[0]
    assert 10 < 3 * first_beams < result.summary["warmup"]


def test_the_default_length_gives_each_terminal_many_files():
    rates = [20] * 7 + [5]
    plan = prepare(SMALL | {"traffic": FILES | {"files_per_second": rates}})
    assert (plan.slots - plan.warmup) * 5 / 1000 == pytest.approx(30, rel=0.01)


def test_a_file_caps_the_length_unless_it_repeats():
    random = np.random.default_rng(1)
    channels = 1e-5 * random.normal(size=(60, 4, 2, 4, 2)) @ [1, 1j]

    def plan(delay_ms, **channel):
        channel["axes"] = ["slot", "terminal", "station", "antenna"]
        return prepare({"channel": channel, "backhaul": {"delay_ms": delay_ms}}, channels)

    assert (plan(0).slots, plan(5).slots, plan(5, repeat=True).slots) == (60, 60, 150)
    with pytest.raises(ScenarioError, match="the channels last for 60 slots, but the run needs"):
        plan(20)


def test_a_warm_up_that_the_user_set_within_the_round_trip_is_pointed_out():
    (warning,) = doubts(prepare(SMALL | {"warmup": 5, "backhaul": {"delay_ms": 5}}))
    assert "shorter than the backhaul's round trip of 10 slots" in warning


@pytest.mark.slow
@pytest.mark.parametrize(("report_period", "least_gain"), [(0, 1.04), (1, 1.01)])
def test_terminals_that_travel_are_handed_over_by_default(report_period, least_gain):
    """Reports make up for a part of what old gains cost."""
    scenario = MOVING | {"options": {"single-cell": {"report_period": report_period}}}

    def rate(**clusters):
        drops = (scenario | {"seed": seed, "clusters": clusters} for seed in (1, 2, 3))
        return sum(dvsinr.run(drop).sum_rate for drop in drops)

    never, often, default = rate(refresh_slots=0), rate(refresh_slots=5), rate()
    assert default > least_gain * never
    assert default == pytest.approx(often, rel=0.02)


@pytest.mark.parametrize("delay_ms", [0, 100, 300, 2000])
def test_the_default_refresh_is_never_refused_when_it_is_read_back(delay_ms):
    backhaul = {"slot_ms": 100, "delay_ms": delay_ms}
    plan = prepare(MOVING | {"strategy": "dvsinr", "backhaul": backhaul})
    assert prepare(plan.filled()).refresh_slots == plan.refresh_slots


def test_gains_that_never_change_are_never_refreshed():
    assert prepare({"slots": 10**6}).refresh_slots == 0


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["central-mmse", "dvsinr", "dvsinr-joint"])
def test_a_refresh_is_refused_or_leaves_time_for_answers(strategy):
    def rate(period):
        keys = {"backhaul": {"delay_ms": 5}, "clusters": {"refresh_slots": period}}
        return dvsinr.run(SMALL | keys | {"strategy": strategy}).weighted_sum_rate

    for period in (10, 20):
        with pytest.raises(ScenarioError, match=r"clusters\.refresh_slots.*backhaul\.delay_ms"):
            rate(period)
    assert rate(21) > 0.85 * rate(0)
