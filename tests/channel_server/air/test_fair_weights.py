"""Weights that follow the throughput, and what each node learns of them."""

from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import dvsinr
from channel_server.air.weights import FairWeights
from channel_server.results import cell_edge
from multicell import CentralStrategy, CoordinatorHalf, StationHalf, Strategy
from multicell.strategies.priced import DvsinrPriced
from signalling.messages.codec import ProtocolError
from signalling.messages.relayed import pack_weights, unpack_weights
from tests.network import Network

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

FAIR = {"objective": {"weights": "throughput-fair"}}
FILES = {"traffic": {"model": "ftp", "file_kb": 2, "files_per_second": 30}}
SMALL = {"slots": 60, "warmup": 10, "network": {"terminals": 5, "subcarriers": 2}}
CLARKE = {
    "slots": 300,
    "warmup": 100,
    "network": {"stations": 7, "terminals": 42, "subcarriers": 1, "noise_dbm": -105.5},
    "channel": {"model": "urban-macro", "speed_mps": 1.6655},
}


def test_a_weight_is_one_over_the_running_mean_of_the_rate():
    objective = {"weights": "throughput-fair", "fair_window_slots": 20}
    trace = dvsinr.run(SMALL | {"objective": objective}, record=True).trace
    means, rates = 1 / trace["weights"], np.log2(1 + trace["sinr"]).mean(axis=1)
    assert means[19] == pytest.approx((means[0] + rates[:19].sum(axis=0)) / 20)
    assert means[20:] == pytest.approx(0.95 * means[19:-1] + 0.05 * rates[19:-1])


def test_static_terminals_of_one_antenna_get_equal_time():
    gains = np.array([1, 10, 100])
    scenario = FAIR | {"slots": 900, "network": {"power_dbm": 0, "noise_dbm": 0}}
    channels, axes = 1j * np.sqrt(gains)[:, None, None], ["terminal", "station", "antenna"]
    rates = dvsinr.run(scenario, channels=channels, axes=axes).terminal_rates
    assert rates == pytest.approx(np.log2(1 + gains) / 3, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize(("terminals", "spread"), [(30, 1e-6), (120, 0.25)])
def test_terminals_take_turns_under_the_shortest_window(terminals, spread):
    gains = np.logspace(2.5, 1, terminals)
    scenario = {"strategy": "single-cell", "slots": 14 * terminals, "warmup": 4 * terminals}
    scenario |= {"network": {"power_dbm": 0, "noise_dbm": 0}}
    scenario |= {"objective": {"weights": "throughput-fair", "fair_window_slots": 2}}
    channels, axes = 1j * np.sqrt(gains)[:, None, None], ["terminal", "station", "antenna"]
    rates = dvsinr.run(scenario, channels=channels, axes=axes).terminal_rates
    turns = rates / (np.log2(1 + gains) / terminals)
    assert turns == pytest.approx(1, rel=spread)
    assert np.log(turns).mean() == pytest.approx(0, abs=0.01)


def test_the_weight_of_a_terminal_that_gets_nothing_keeps_rising_and_fits_on_the_wire():
    fair, weights = FairWeights(np.ones(1), 2), []
    for _ in range(1200):
        weights.append(unpack_weights(pack_weights(fair.weights), 1)[0])
        fair.add(np.zeros(1), np.ones(1, bool))
    assert weights[:40] == pytest.approx(2.0 ** np.arange(40))
    assert (np.diff(weights[:1000]) > 0).all()


@pytest.mark.slow
def test_on_seven_cells_nobody_starves_and_priced_has_half_as_much_again_at_the_edge():
    def rates(**keys):
        runs = [dvsinr.run(CLARKE | FAIR | keys | {"seed": seed}) for seed in range(21, 25)]
        return np.concatenate([run.terminal_rates for run in runs])

    alone = rates(strategy="single-cell", options={"single-cell": {"report_period": 1}})
    priced = rates(strategy="dvsinr-priced")
    assert min(alone.min(), priced.min()) > 0.1
    assert cell_edge(priced) >= 1.5 * cell_edge(alone)


@pytest.mark.slow
def test_a_terminal_too_weak_for_any_mcs_takes_only_its_share():
    scenario = FAIR | {"slots": 1500, "network": {"power_dbm": 0, "noise_dbm": 0}}
    scenario |= {"link": {"model": "nr"}, "warmup": 500}
    channels, axes = np.array([0.1j, 100j])[:, None, None], ["terminal", "station", "antenna"]
    weak, strong = dvsinr.run(scenario, channels=channels, axes=axes).terminal_rates
    assert weak == 0
    assert strong > 0.4 * 7.4


class Listener(DvsinrPriced):
    held: ClassVar[dict] = {}

    def __init__(self, cell):
        super().__init__(cell)
        self.pipelined = True

    def beamform(self, view, powers):
        assert (view.weights == self.cell.weights).all()
        self.held[self.cell.station, view.slot] = self.cell, view.weights
        return super().beamform(view, powers)


class Mute(CoordinatorHalf):
    held: ClassVar[dict] = {}

    def receive(self, station, arrays, sent):
        raise AssertionError

    def send(self, slot, linked):
        self.held[slot] = self.network.weights.copy()
        return {}


class MuteListener(StationHalf):
    coordinator = Mute

    def send(self, view):
        return None

    def receive(self, arrays, sent):
        raise AssertionError

    def beamform(self, view):
        Listener.held[self.cell.station, view.slot] = self.cell, view.weights
        return np.zeros(view.channel.shape)


class CentralListener(CentralStrategy):
    held: ClassVar[list] = []

    def beamform(self, problem):
        self.held.append(problem.weights)
        return np.zeros(problem.channel.shape)


def true_weights(kind, delay_ms, layers=1):
    name = f"{__name__}:{kind.__name__}"
    keys = {"strategy": name, "backhaul": {"delay_ms": delay_ms}}
    terminals = {"terminal_antennas": layers, "layers": layers}
    network = Network(SMALL | FAIR | keys | {"network": SMALL["network"] | terminals}, [name])
    network.run()
    assert network.recorder.status == "complete", network.recorder.reason
    return np.array([o.weights for o in network.recorder.outcomes]).repeat(layers, axis=1)


@pytest.mark.parametrize("layers", [1, 2])
@pytest.mark.parametrize("delay_ms", [0, 3])
@pytest.mark.parametrize("kind", [Listener, MuteListener])
def test_a_station_has_its_own_weights_at_once_and_the_others_a_round_trip_late(
    kind, delay_ms, layers
):
    weights = true_weights(kind, delay_ms, layers)
    for station, slot in np.ndindex(2, 60):
        cell, held = Listener.held[station, slot]
        own, late = cell.home == station, max(slot - 2 * delay_ms, 0)
        assert own.any()
        assert not own.all()
        assert (held[own] == weights[slot, cell.terminals[own]]).all()
        assert held[~own] == pytest.approx(weights[late, cell.terminals[~own]], rel=1e-6)


def test_the_coordinator_has_them_one_way_late():
    weights = true_weights(MuteListener, 3)
    assert np.array([Mute.held[slot] for slot in range(3, 60)]) == pytest.approx(weights[:57])
    weights = true_weights(CentralListener, 3)
    assert np.array(CentralListener.held[-57:]) == pytest.approx(weights[:57])


def test_weights_cost_four_bytes_each_on_the_backhaul_however_many_layers():
    def proposals(**keys):
        network = {"terminals": 2, "stations": 1, "subcarriers": 1, "terminal_antennas": 2}
        result = dvsinr.run({"slots": 1, "warmup": 0, "network": network | {"layers": 2}} | keys)
        return result.summary["backhaul"]["by_type"]["proposal"]["bytes"]

    # A nil for the shared array, two bytes of header, and a byte of bitmap.
    assert proposals(**FAIR) - proposals() == 4 + 2 * 4


class Strongest(Strategy):
    """It knows nothing of weights or queues."""

    def schedule(self, view):
        gain = np.linalg.norm(view.channel, axis=2) * self.cell.servable
        return gain == gain.max(axis=1, keepdims=True)

    def allocate(self, view):
        return view.scheduled * self.cell.power / self.cell.subcarriers

    def beamform(self, view, powers):
        rows = view.channel.conj()
        return rows * np.sqrt(powers / (np.abs(rows) ** 2).sum(axis=2))[..., None]


def test_a_users_strategy_that_knows_no_queues_serves_every_file():
    scenario = SMALL | FILES | {"strategy": f"{__name__}:Strongest", "slots": 400}
    traffic = dvsinr.run(scenario | {"link": {"model": "nr"}}).summary["traffic"]
    assert traffic["files"]["finished"] > 0.9 * traffic["files"]["offered"]
    assert all(traffic["terminal_throughput_mbps"])


@given(st.lists(st.just(0.0) | st.floats(1e-9, 1e12), max_size=20))
def test_weights_cross_the_wire_and_other_bytes_are_refused(values):
    weights = np.array(values)
    packed = pack_weights(weights)
    assert unpack_weights(packed, len(values)) == pytest.approx(weights, rel=1e-7, abs=0)
    wrong = [packed + b"\0"] + [packed[:-4] + np.float32(x).tobytes() for x in (-1, np.nan)]
    for payload in wrong if weights.any() else wrong[:1]:
        with pytest.raises(ProtocolError):
            unpack_weights(payload, len(values))
