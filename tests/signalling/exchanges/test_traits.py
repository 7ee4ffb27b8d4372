"""A class decides what a strategy does, and its name does not."""

import pytest

import dvsinr
from multicell.strategies.catalogue import BUILT_IN, find_strategy
from multicell.strategies.dvsinr import Dvsinr
from signalling.messages.codec import encode
from signalling.messages.joining import Loaded, Traits
from tests.integration.roles import alike_but_for_the_name, served_over_a_slow_link
from tests.network import Network


@pytest.mark.parametrize("name", BUILT_IN)
def test_an_empty_subclass_gives_its_parents_results(name):
    child = type("Child", (find_strategy(name),), {})
    parent, own = (dvsinr.run(served_over_a_slow_link(kind, name)) for kind in (name, child))
    assert parent.sum_rate > 0
    assert alike_but_for_the_name(own) == alike_but_for_the_name(parent)


def test_an_installed_subclass_has_its_parents_defaults_in_many_processes(tmp_path, monkeypatch):
    (tmp_path / "heir.py").write_text(
        "from multicell.strategies.dvsinr import Dvsinr\nclass Heir(Dvsinr): pass"
    )
    (record := tmp_path / "heir-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: heir\nVersion: 1")
    (record / "entry_points.txt").write_text("[dvsinr.strategies]\nheir = heir:Heir")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    own = dvsinr.run(served_over_a_slow_link("heir", "dvsinr"), in_process=False)
    parent = dvsinr.run(served_over_a_slow_link("dvsinr", "dvsinr"))
    assert alike_but_for_the_name(own) == alike_but_for_the_name(parent)


class Divided(Dvsinr):
    def __init__(self, cell):
        super().__init__(cell, "central-trim" if cell.station else "ignore-weakest")


@pytest.mark.parametrize("in_process", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_stations_that_disagree_on_overload_are_named(in_process):
    refusal = "overload: station 0 has 'ignore-weakest', but station 1 has 'central-trim'"
    with pytest.raises(dvsinr.RunError, match=refusal):
        dvsinr.run({"strategy": Divided, "slots": 4}, in_process=in_process)


def run_with_other_traits(network):
    """From now on, station 1 says that its class is joint."""
    honest = encode(Loaded(network.plan.traits))
    joint = encode(Loaded(Traits("table-one", answered_rounds=2, joint=True, null_cost=0.7)))
    while network.server.exit_status is None:
        if network.queue[0] == ("station-1", "channel_server", honest):
            network.queue[0] = ("station-1", "channel_server", joint)
        network.deliver()
    return network.recorder


def test_a_node_with_another_class_fails_a_run_that_has_not_started():
    recorder = run_with_other_traits(Network({"slots": 4}))
    assert recorder.status == "failed"
    assert "joint: station 1 has True, but the channel server has False" in recorder.reason


def test_a_node_that_comes_back_with_another_class_is_refused_and_the_run_goes_on():
    network = Network({"slots": 12})
    while len(network.recorder.outcomes) < 3:
        network.deliver()
    network.send("station-1", network.nodes["station-1"].connected())
    recorder = run_with_other_traits(network)
    assert (recorder.status, network.nodes["station-1"].exit_status) == ("complete", 2)
    assert recorder.outcomes[-1].faults == {("station", 1, "lost")}
