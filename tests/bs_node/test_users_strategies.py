import sys

import numpy as np
import pytest

import dvsinr
from multicell import CentralStrategy
from multicell.strategies.dvsinr import Dvsinr
from signalling.exchanges.table_one import Allocation, Grant, Proposal, Update
from signalling.messages.frames import Hello
from tests.network import Network, backhaul_of, size_of

SMALL = {"slots": 4, "network": {"subcarriers": 2}, "clusters": {"coordinate_db": np.inf}}


class Faulty(Dvsinr):
    def __init__(self, cell, fault=""):
        super().__init__(cell)
        self.fault = fault

    def strikes(self, view, fault):
        return (self.fault, self.cell.station, view.slot) == (fault, 1, 2)

    def schedule(self, view):
        if self.strikes(view, "raise"):
            raise KeyError("my own mistake")
        if self.strikes(view, "greed"):
            return np.ones_like(view.scheduled)
        return None if self.strikes(view, "forget") else super().schedule(view)

    def beamform(self, view, powers):
        beams = super().beamform(view, powers)
        if self.strikes(view, "stray"):
            beams[:, ~self.cell.servable] = 1e-9
        factors = {"loud": 1 + 1e-6, "nan": np.nan, "rounding": 1 + 4e-7}
        return beams * next((f for name, f in factors.items() if self.strikes(view, name)), 1)


class Gossip(Dvsinr):
    def share(self, view):
        if view.slot > 0:
            assert view.shared[1 - self.cell.station][0] == 1 - self.cell.station
        return np.full(10, self.cell.station)


class LoudCentre(CentralStrategy):
    def beamform(self, problem):
        return 100.0 * problem.serving * np.ones_like(problem.channel)


@pytest.fixture(autouse=True)
def importable(monkeypatch):
    monkeypatch.setitem(sys.modules, "mine", sys.modules[__name__])


def run_faulty(fault, **how):
    options = {"mine:Faulty": {"fault": fault}}
    return dvsinr.run(SMALL | {"strategy": "mine:Faulty", "options": options}, **how)


@pytest.mark.parametrize(
    ("fault", "complaint"),
    [
        ("raise", r"Traceback[^\n]*\n[^\n]*test_users_strategies.*KeyError: 'my own mistake'"),
        ("greed", r"schedule\(\) chose terminal \d, which is outside D_j"),
        ("forget", r"schedule\(\) must return a bool array \(2, 8\), not None"),
        ("stray", r"a beam serves terminal \d, which is outside D_j"),
        ("loud", r"the beams take 1000.002 mW, but the budget is 1000 mW"),
        ("nan", r"the beams are not finite"),
    ],
)
def test_a_fault_ends_the_run_and_names_the_station_and_the_slot(fault, complaint, tmp_path):
    with pytest.raises(dvsinr.RunError, match=f"(?s)station 1, slot 2: .*{complaint}"):
        run_faulty(fault, out=tmp_path)
    assert dvsinr.load(tmp_path).status == "failed"
    assert dvsinr.load(tmp_path).slots["slot"].tolist() == [0, 1]


def test_rounding_within_one_part_in_a_million_is_no_fault():
    assert run_faulty("rounding").status == "complete"


def test_a_centralised_strategy_is_held_to_the_budgets_too():
    with pytest.raises(dvsinr.RunError, match="slot 0: at station 0, the beams take"):
        dvsinr.run(SMALL | {"strategy": "mine:LoudCentre"})


def test_a_node_names_an_option_that_its_copy_of_the_strategy_lacks():
    network = Network(SMALL)
    network.plan.options["dvsinr"]["novelty"] = 1
    network.run()
    assert network.recorder.reason.endswith("unexpected keyword argument 'novelty'")
    assert "Traceback" not in network.recorder.reason


def test_shared_arrays_reach_the_neighbours_and_are_counted():
    quiet, gossip = (dvsinr.run(SMALL | {"strategy": name}) for name in ("dvsinr", "mine:Gossip"))
    assert gossip.backhaul_messages == quiet.backhaul_messages
    assert 40 < (gossip.backhaul_bytes - quiet.backhaul_bytes) / quiet.backhaul_messages < 48


def test_a_strategy_is_found_through_an_entry_point(tmp_path, monkeypatch):
    (tmp_path / "mine-1.dist-info").mkdir()
    (tmp_path / "mine-1.dist-info/METADATA").write_text("Name: mine\nVersion: 1\n")
    (tmp_path / "mine-1.dist-info/entry_points.txt").write_text(
        "[dvsinr.strategies]\nchat = mine:Gossip"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert dvsinr.run(SMALL | {"strategy": "chat"}).summary["strategy"] == "chat"


def test_priced_backhaul_carries_sets_and_reports_only_within_the_bound():
    network = Network({"slots": 5, "strategy": "dvsinr-priced", "network": {"stations": 3}})
    said = [entry for entry in backhaul_of(network.overhear()) if not isinstance(entry[2], Hello)]
    clusters = network.recorder.deployment.clusters
    for station in range(3):
        own = [message for *ends, message in said if f"station-{station}" in ends]
        served, known = (
            -(-12 * c[station].sum() // 8) for c in (clusters.serve, clusters.coordinate)
        )
        assert [type(message) for message in own] == [Proposal, Grant, Allocation, Update] * 5
        for message in own:
            assert (message.shared, len(message.scheduled)) == (None, served)
            assert not isinstance(message, Grant | Update) or len(message.protected) == known
        streams = np.count_nonzero(
            network.recorder.outcomes[-2].scored.sinr[:, clusters.coordinate[station]]
        )
        reports = served + known + 2 * streams + 32
        assert sum(map(size_of, own[-4:])) <= 4 * served + 2 * known + 96 + reports
