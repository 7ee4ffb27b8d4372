import numpy as np
import pytest

import dvsinr
from multicell.strategies.dvsinr import Dvsinr
from signalling.clock import Clock
from signalling.exchanges.table_one import Allocation, Proposal
from tests.network import Network, backhaul_of

SMALL = {"slots": 12, "network": {"stations": 3, "terminals": 9, "subcarriers": 2}}


def run(settings):
    return dvsinr.run(SMALL, settings=settings, record=True)


def outage(target, station=None):
    return [{"target": target, "station": station, "first_slot": 4, "last_slot": 7}]


@pytest.mark.parametrize("strategy", ["dvsinr", "dvsinr-priced", "cvsinr"])
@pytest.mark.parametrize("more", [{}, {"clusters.refresh_slots": 5, "outages": outage("link", 1)}])
def test_delay_under_a_quarter_of_a_slot_changes_nothing(strategy, more):
    ideal = run({"strategy": strategy, **more})
    quick = run(
        {"strategy": strategy, "backhaul.delay_ms": 0.2, "backhaul.jitter_ms": 0.04, **more}
    )
    assert (ideal.trace["beams"] == quick.trace["beams"]).all()
    assert ideal.summary["backhaul"] == quick.summary["backhaul"]


def claims(backhaul):
    said = backhaul_of(Network(SMALL | {"backhaul": backhaul}).overhear())
    own = [m for sender, _, m in said if sender == "station-0"]
    return [(type(m), Clock(2).time(m.stamp)) for m in own if isinstance(m, Proposal | Allocation)]


def test_station_keeps_one_exchange_in_flight():
    # Seen by the coordinator at 1.25, the grant at 2.5, the update at 5.
    assert claims({"delay_ms": 1})[:3] == [(Proposal, 0), (Allocation, 2.5), (Proposal, 5)]


def test_a_pipelined_strategy_proposes_in_every_slot_and_its_sets_stay_fresh():
    slow = {"strategy": "dvsinr-priced", "slots": 30, "warmup": 10, "backhaul.delay_ms": 3}
    result = run(slow | {"network.power_dbm": 10})
    sent = result.summary["backhaul"]["by_type"]
    assert {name: kind["messages"] for name, kind in sent.items()} == {"proposal": 90, "grant": 81}
    assert (result.slots["age_slots"][6:] == 3).all()


def test_a_tracker_forecasts_the_upload_for_when_its_beams_are_used():
    joint = {"strategy": "cvsinr", "channel.model": "urban-macro", "slots": 60, "warmup": 40}
    joint |= {"clusters.coordinate_db": np.inf, "clusters.serve_db": np.inf}
    ideal, stale, forecast = (
        run(joint | {"backhaul.delay_ms": delay, "csi.tracker": tracker}).weighted_sum_rate
        for delay, tracker in [(0, False), (4, False), (4, True)]
    )
    assert stale < 0.6 * ideal
    assert forecast == pytest.approx(ideal, rel=0.02)


def test_station_starts_again_after_the_time_out():
    assert claims({"delay_ms": 1, "loss": 1}) == [(Proposal, time) for time in (0, 3, 6, 9)]
    assert claims({"loss": 1, "timeout_ms": 7}) == [(Proposal, 0), (Proposal, 7)]


class Sharer(Dvsinr):
    def share(self, view):
        return np.zeros(600 if self.cell.station == 0 else 1)


def test_the_default_time_out_waits_for_a_strategys_own_arrays_and_for_its_neighbours():
    def summary(**backhaul):
        backhaul |= {"delay_ms": 1, "capacity_mbps": 1}
        keys = {"strategy": Sharer, "slots": 100, "backhaul": backhaul}
        return dvsinr.run(SMALL | keys).summary

    default, patient, hasty = summary(), summary(timeout_ms=1000), summary(timeout_ms=4)
    assert default["backhaul"] == patient["backhaul"] != hasty["backhaul"]
    assert not default["faults"]


def test_radio_uses_fresh_channels_while_the_sets_are_old():
    slow = run({"backhaul.delay_ms": 3, "slots": 40})
    beams, age = slow.trace["beams"][6:], slow.slots["age_slots"]
    assert not slow.trace["beams"][:6].any()
    assert (beams[1:] != beams[:-1]).any(axis=(1, 2, 3)).all()
    assert age[6:12].tolist() == [3, 4, 5, 6, 7, 8]


def test_centralised_beams_are_those_of_old_channels():
    untracked = {"strategy": "cvsinr", "csi.tracker": False, "warmup": 6}
    ideal, slow = (run(untracked | {"backhaul.delay_ms": delay}) for delay in (0, 2))
    assert (slow.trace["beams"][4:] == ideal.trace["beams"][:-4]).all()
    assert slow.summary["backhaul"]["max_age_slots"] == 4


def test_a_warm_up_that_ends_before_the_first_answer_gets_a_warning():
    with pytest.warns(UserWarning, match="warmup = 6 is shorter than .* round trip of 10 slots"):
        result = run({"backhaul.delay_ms": 5, "warmup": 6})
    assert (result.slots["sum_rate"] > 0).tolist() == [False] * 10 + [True] * 2


def test_uploads_never_pass_the_capacity():
    backhaul = run(
        {"strategy": "cvsinr", "slots": 40, "warmup": 10, "backhaul.capacity_mbps": 1}
    ).summary["backhaul"]
    assert backhaul["superseded"] > 0
    for station in backhaul["by_station"]:
        one = station["up"]["bytes"] / station["up"]["messages"]
        assert 40 * 125 - one <= station["up"]["bytes"] <= 40 * 125 + one


def test_each_station_has_its_own_link():
    backhaul = run({"backhaul.loss": [0, 1, 0], "backhaul.delay_ms": [0, 0, 1]}).summary["backhaul"]
    assert [s["lost"] for s in backhaul["by_station"]] == [0, 12, 0]
    assert [s["late"] > 0 for s in backhaul["by_station"]] == [False, False, True]


def test_station_acts_alone_once_the_coordinator_has_long_been_silent():
    result = run({"backhaul.loss": [0, 1, 0], "slots": 14})
    assert result.summary["faults"] == [
        {"target": "link", "station": 1, "cause": "silent", "first_slot": 11, "last_slot": 13}
    ]
    assert result.trace["scheduled"][:, 1].any(axis=(1, 2)).tolist() == [False] * 11 + [True] * 3


@pytest.mark.parametrize(
    ("target", "station", "messages"), [("station", 1, 8), ("link", 1, 8), ("coordinator", None, 0)]
)
def test_scripted_outage_is_named_and_stops_the_messages(target, station, messages):
    result = run({"outages": outage(target, station)})
    assert result.summary["faults"] == [outage(target, station)[0] | {"cause": "scripted"}]
    assert result.slots["backhaul_messages"].tolist() == [12] * 4 + [messages] * 4 + [12] * 4
    assert result.trace["scheduled"][4:8, 1].any() == (target != "station")


@pytest.mark.parametrize("strategy", ["dvsinr", "cvsinr"])
def test_without_a_coordinator_every_strategy_is_single_cell(strategy):
    down = [{"target": "coordinator", "first_slot": 0, "last_slot": 11}]
    alone = run({"strategy": strategy, "outages": down, "clusters.serve_db": 10})
    single = run({"strategy": "single-cell", "options.single-cell.report_period": 0})
    assert np.allclose(alone.trace["beams"], single.trace["beams"])
