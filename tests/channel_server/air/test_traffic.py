"""File traffic, against queueing theory and its own account."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dvsinr
from channel_server.air.traffic import MAX_QUEUED_FILES, FileQueues
from multicell.strategies.catalogue import BUILT_IN
from tests.network import Network, backhaul_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BUSY = {"model": "ftp", "file_kb": 1, "files_per_second": 40}
SMALL = {"slots": 150, "network": {"stations": 3, "terminals": 6, "subcarriers": 2}}
# Every terminal gets 2 bit/s/Hz when it is served alone: 2,000 bits in a slot.
BITS_PER_SLOT = 2000


def one_cell(terminals, slots, file_slots, load, **keys):
    network = {"power_dbm": 0, "noise_dbm": 0, "subcarrier_khz": 1000}
    traffic = {
        "model": "ftp",
        "file_kb": file_slots * BITS_PER_SLOT / 8000,
        "files_per_second": 1000 * load / file_slots / terminals,
    }
    scenario = {"strategy": "single-cell", "slots": slots, "network": network, "traffic": traffic}
    # A hair above 3, so that rounding never leaves a file one bit for a further slot.
    channels = np.full((terminals, 1, 1), 1j * np.sqrt(3 + 1e-9))
    axes = ["terminal", "station", "antenna"]
    return dvsinr.run(
        scenario | {"objective": {"weights": "equal"}} | keys, channels=channels, axes=axes
    )


@pytest.mark.slow
@pytest.mark.parametrize(("load", "slots"), [(0.3, 30_000), (0.7, 200_000)])
def test_one_cell_of_equal_terminals_is_an_m_d_1_queue(load, slots):
    file_slots = 4
    traffic = one_cell(3, slots, file_slots, load).summary["traffic"]
    offered = traffic["offered_mbps"] * 1000 / BITS_PER_SLOT
    assert offered == pytest.approx(load, rel=0.05)
    assert traffic["utilisation"] == pytest.approx(offered, rel=0.005)
    assert traffic["served_mbps"] == pytest.approx(traffic["offered_mbps"], rel=0.005)
    # Pollaczek and Khinchine. A file that is being sent is never interrupted here.
    waiting = offered / (2 * (1 - offered))
    assert traffic["file_time_ms"] == pytest.approx(file_slots * (1 + waiting), rel=0.04)
    assert not traffic["overloaded"]


def test_user_throughput_is_that_of_a_queue_worked_by_hand():
    result = one_cell(1, 400, 20, 0.95, warmup=0)
    # The files that came, from the same seed.
    network = Network(
        {"slots": 400, "network": {"terminals": 1}, "traffic": result.scenario["traffic"]}
    )
    network.run()
    arrivals = [o.slot for o in network.recorder.outcomes for _ in range(o.queues.arrived[0])]
    free, speeds = 0, []
    for arrival in arrivals:
        start = max(free, arrival)
        free = start + 20
        sent = np.clip(400 - start, 0, 20) * BITS_PER_SLOT
        speeds.append(sent / (min(free, 400) - arrival) / 1000)
    traffic = result.summary["traffic"]
    assert traffic["files"]["unfinished"] > 0
    assert traffic["throughput_mbps"]["mean"] == pytest.approx(np.mean(speeds))


def test_files_keep_coming_to_a_terminal_in_outage_and_count_against_it():
    def traffic(blocked_gain):
        channels = np.full((400, 2, 1, 1), 10j)
        channels[200:, 1] *= blocked_gain
        scenario = {"strategy": "single-cell", "warmup": 0, "clusters": {"refresh_slots": 100}}
        scenario |= {"network": {"power_dbm": 0, "noise_dbm": 0, "subcarrier_khz": 1000}}
        scenario |= {"traffic": {"model": "ftp", "file_kb": 0.1, "files_per_second": 200}}
        axes = ["slot", "terminal", "station", "antenna"]
        return dvsinr.run(scenario, channels=channels, axes=axes).summary["traffic"]

    clear, blocked = traffic(1), traffic(0)
    assert blocked["files"]["offered"] == clear["files"]["offered"]
    halved = clear["terminal_throughput_mbps"][1] / 2
    assert blocked["terminal_throughput_mbps"][1] == pytest.approx(halved, rel=0.25)


@st.composite
def scenarios(draw):
    antennas = draw(st.integers(1, 2))
    strategies = [name for name in BUILT_IN if "optimal" not in name]
    outage = {"target": draw(st.sampled_from(["station", "link"])), "station": 1}
    return {
        "seed": draw(st.integers(0, 1000)),
        "slots": 30,
        "warmup": 10,
        "strategy": draw(st.sampled_from(strategies)),
        "network": {
            "stations": 3,
            "antennas": [2, 1, 3],
            "terminals": draw(st.integers(1, 5)),
            "terminal_antennas": antennas,
            "layers": draw(st.integers(1, antennas)),
            "subcarriers": 2,
        },
        "clusters": {"serve_db": draw(st.sampled_from([0, 15])), "refresh_slots": 17},
        "objective": {"weights": draw(st.sampled_from(["equal", "throughput-fair"]))},
        "traffic": {
            "model": "ftp",
            "file_kb": draw(st.sampled_from([0.003, 0.7, 9])),
            "files_per_second": draw(st.sampled_from([0, 60, 300, 400_000])),
        },
        "link": {"model": draw(st.sampled_from(["shannon", "nr"]))},
        "csi": {"tracker": draw(st.booleans()), "pilots": draw(st.sampled_from([0, 4]))},
        "backhaul": draw(st.sampled_from([{}, {"delay_ms": 1, "jitter_ms": 1, "loss": 0.1}])),
        "outages": [outage | {"first_slot": 12, "last_slot": 19}] * draw(st.booleans()),
        "options": {"wmmse": {"starts": 1, "rounds": 0, "iterations": 3}},
    }


@pytest.mark.slow
@settings(max_examples=120)
@given(scenarios())
def test_bytes_offered_are_delivered_queued_or_dropped(scenario):
    result = dvsinr.run(scenario)
    size, files = (result.summary["traffic"][key] for key in ("bytes", "files"))
    assert size["offered"] == size["delivered"] + size["queued"] + size["dropped"]
    assert files["offered"] == files["finished"] + files["unfinished"] + files["dropped"]
    assert min(size.values()) >= 0
    # The same bytes by another route: 180 symbols on each of two subcarriers in a slot.
    by_rate = result.slots["sum_rate"].sum() * 360 / 8
    assert by_rate == pytest.approx(size["delivered"], abs=scenario["network"]["terminals"])


@given(st.integers(0, 99), st.sampled_from([0.1, 2, 900]), st.integers(1, 50))
def test_queues_hold_a_file_for_each_part_of_one_that_is_left(seed, mean, file_bits):
    random = np.random.default_rng(seed)
    queues, waiting = FileQueues(np.full(3, mean), file_bits, random), 0
    for slot in range(6):
        queued = queues.begin_slot()
        events = queues.end_slot(slot, np.minimum(queued, random.integers(0, 4 * file_bits, 3)))
        waiting += (events.arrived - events.dropped).sum() - len(events.finished)
        assert np.ceil(queues.bits / file_bits).sum() == waiting
        assert waiting <= 3 * MAX_QUEUED_FILES


@pytest.mark.slow
@pytest.mark.parametrize("delay_ms", [0, 2])
@pytest.mark.parametrize("strategy", [name for name in BUILT_IN if "optimal" not in name])
def test_every_strategy_gets_the_same_files_and_serves_only_those(strategy, delay_ms):
    def outcomes(keys):
        network = Network(SMALL | {"slots": 80, "traffic": BUSY} | keys)
        network.run()
        return network.recorder.outcomes

    arrived = [o.queues.arrived for o in outcomes({"link": {"model": "nr"}})]
    queued, sent = np.zeros(6, int), 0
    own = outcomes({"strategy": strategy, "backhaul": {"delay_ms": delay_ms}})
    for outcome, files in zip(own, arrived, strict=True):
        assert (outcome.queues.arrived == files).all()
        queued += 8000 * files
        for station in outcome.scored.radiated.values():
            assert queued[station.terminals[station.served.any(axis=0)]].all()
        if not queued.any():
            assert (outcome.scored.received.interference == 1).all()
        queued -= outcome.delivered.bits
        sent += outcome.delivered.bits.sum()
    assert sent > 0.7 * 8000 * np.sum(arrived) > 0


def test_the_optimum_serves_files_too():
    scenario = {"strategy": "optimal", "slots": 40, "warmup": 10, "traffic": BUSY}
    result = dvsinr.run(scenario | {"network": {"terminals": 2, "subcarriers": 1}})
    assert result.summary["traffic"]["files"]["finished"] > 0


@pytest.mark.parametrize("backhaul", [{}, {"delay_ms": 2, "loss": 0.3}])
def test_an_idle_network_falls_silent_and_its_coordinator_holds_no_sets(backhaul):
    traffic = BUSY | {"files_per_second": 2}
    network = Network(SMALL | {"slots": 600, "traffic": traffic, "backhaul": backhaul})
    busy, silent = network.nodes["central"], 0
    while network.server.exit_status is None:
        done = len(network.recorder.outcomes)
        network.deliver()
        if len(network.recorder.outcomes) > done:
            stations = network.recorder.outcomes[-1].scored.radiated.values()
            if all(station.idle for station in stations):
                silent += 1
                assert not any(b"".join(busy._end.sets_of(0) + busy._end.sets_of(1)))
                assert not busy._end.deployment.weights.any()
    quiet = sum(not o.backhaul["backhaul_messages"] for o in network.recorder.outcomes)
    assert 400 < silent < 600
    assert quiet > 400
    assert not any(outcome.faults for outcome in network.recorder.outcomes)


@pytest.mark.parametrize("strategy", ["dvsinr", "dvsinr-priced"])
def test_a_new_file_does_not_wait_for_its_grant(strategy):
    def file_time(delay_ms):
        keys = {"strategy": strategy, "slots": 600, "backhaul": {"delay_ms": delay_ms}}
        result = dvsinr.run(SMALL | keys | {"traffic": BUSY | {"files_per_second": 2}})
        return result.summary["traffic"]["file_time_ms"]

    assert file_time(10) < file_time(0) + 1


def test_the_ledger_counts_the_weights():
    network = Network(SMALL | {"strategy": "local-mmse", "slots": 40, "traffic": BUSY})
    said = [message for _, _, message in backhaul_of(network.overhear())]
    counted = network.recorder.ledger.summary()["by_type"]
    for name, kind in [("station", "StationWeights"), ("coordinator", "CoordinatorWeights")]:
        sent = sum(type(message).__name__ == kind for message in said)
        assert counted[f"{name}_weights"]["messages"] == sent > 0


@pytest.mark.slow
@pytest.mark.filterwarnings("error:the load")
def test_a_load_past_capacity_gets_a_warning_and_one_below_it_gets_none():
    one_cell(3, 3000, 4, 0.8)
    with pytest.warns(UserWarning, match="the load is past capacity"):
        one_cell(3, 3000, 4, 1.2)


def test_a_full_queue_drops_files_and_they_count_as_no_throughput():
    traffic = one_cell(2, 300, 4, 4000).summary["traffic"]
    assert traffic["files"]["unfinished"] > 2 * MAX_QUEUED_FILES - 2
    assert traffic["files"]["unfinished"] <= 2 * MAX_QUEUED_FILES
    assert traffic["files"]["dropped"] > 250_000
    assert traffic["throughput_mbps"]["p95"] < 1e-4


@pytest.mark.parametrize("first_slot", [0, 31, 33])
@pytest.mark.parametrize("strategy", ["dvsinr", "dvsinr-priced", "local-mmse"])
def test_nobody_serves_the_files_of_a_station_that_is_down(strategy, first_slot):
    outage = {"target": "station", "station": 0, "first_slot": first_slot, "last_slot": 99}
    clusters = {"coordinate_db": np.inf, "serve_db": np.inf}
    keys = {"strategy": strategy, "traffic": BUSY, "clusters": clusters, "outages": [outage]}
    network = Network(SMALL | keys | {"backhaul": {"delay_ms": 2}})
    own = network.plan.first_deployment.home == 0
    while len(network.recorder.outcomes) < 90:
        network.deliver()
    assert not network.nodes["central"]._end.deployment.weights[own].any()
    network.run()
    bits = np.array([outcome.delivered.bits for outcome in network.recorder.outcomes])
    assert not bits[first_slot:100, own].any()
    assert bits[first_slot:100, ~own].any()
    assert bits[100:, own].any(axis=0).all()


@pytest.mark.parametrize("keys", [{"traffic": BUSY}, {"link": {"model": "nr"}}])
def test_there_is_no_hardening_bound_where_it_would_not_be_one(keys):
    scenario = {"slots": 150, "network": {"subcarriers": 2}, "channel": {"slot_correlation": 0}}
    assert dvsinr.run(scenario).summary["hardening_rates"]
    assert dvsinr.run(scenario | keys).summary["hardening_rates"] == []
