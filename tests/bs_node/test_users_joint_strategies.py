"""Users' strategies that transmit jointly, or have a half in the coordinator."""

from typing import ClassVar

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import dvsinr
from multicell import CoordinatorHalf, MessageError, StationHalf
from multicell.strategies.cell_free import LocalMr
from signalling.exchanges.arrays import StationArrays
from signalling.messages.codec import ProtocolError, decode, encode
from signalling.messages.named_arrays import NamedArray, pack_arrays, unpack_arrays

SMALL = {
    "slots": 12,
    "warmup": 6,
    "network": {"subcarriers": 2},
    "clusters": {"coordinate_db": np.inf, "serve_db": np.inf},
}


class ApartMr(LocalMr):
    joint = False
    coordinated = True


class CoordinatedMr(LocalMr):
    coordinated = True


class TrimmedMr(CoordinatedMr):
    overload = "central-trim"


class Echo(CoordinatorHalf):
    generation = 0

    def __init__(self, network, fault=""):
        super().__init__(network)
        self.fault, self.replies = fault, {}

    def inherit(self, old):
        self.generation = old.generation + 1

    def receive(self, station, arrays, sent):
        if self.fault == "refuse":
            raise MessageError("not for me")
        self.replies[station] = {"asked": sent, "generation": self.generation, **arrays}

    def send(self, slot, linked):
        replies, self.replies = self.replies, {}
        return {"stranger": {7: {}}, "none": None, "text": {0: {"a": "b"}}}.get(self.fault, replies)


class Caller(StationHalf):
    coordinator = Echo
    heard: ClassVar = []

    def __init__(self, cell, fault="", every=1):
        super().__init__(cell)
        self.fault, self.every = fault, every

    def send(self, view):
        self.slot = view.slot
        message = {"values": np.zeros(100, np.int16)} if view.slot % self.every == 0 else None
        return {"nan": {"x": np.nan}, "list": [1]}.get(self.fault, message)

    def receive(self, arrays, sent):
        if self.cell.station == 0:
            self.heard.append((int(arrays["asked"]), sent, self.slot, int(arrays["generation"])))

    def beamform(self, view):
        return np.ones(3) if self.fault == "shape" else np.ones_like(view.channel)


class Orphan(Caller):
    coordinator = None


def run(name, settings=(), **options):
    Caller.heard.clear()
    strategy = name if "-" in name else f"{__name__}:{name}"
    scenario = SMALL | {"strategy": strategy, "options": {strategy: options}}
    return dvsinr.run(scenario, settings=dict(settings), record=True)


def test_a_joint_strategy_is_granted_terminals_that_others_serve_too():
    together, apart, silent = map(run, ("CoordinatedMr", "ApartMr", "local-mr"))
    assert (together.trace["sinr"] == silent.trace["sinr"]).all()
    assert together.trace["scheduled"].all()
    assert together.summary["backhaul"]["messages"] == 4 * 2 * 12
    assert apart.trace["scheduled"].sum(axis=1).max() == 1
    assert apart.summary["backhaul"]["user_data_bytes"] == 0
    delivered = together.slots["sum_rate"].sum() * 2 * 180 / 8
    assert together.summary["backhaul"]["user_data_bytes"] == round(delivered)


def test_the_sets_of_a_joint_strategy_are_trimmed_to_the_antennas():
    trace = run("TrimmedMr", {"clusters.refresh_slots": 5}).trace
    scheduled = trace["scheduled"]
    assert scheduled.sum(axis=1).max() == 2
    assert scheduled.any(axis=1).sum(axis=2).max() == 4


def test_a_joint_station_protects_what_only_the_others_serve():
    trace = run("CoordinatedMr", {"clusters.serve_db": 20}).trace
    assert trace["protected"].any()
    assert (trace["protected"] == (trace["scheduled"][:, ::-1] > trace["scheduled"])).all()


@pytest.mark.parametrize(("delay_ms", "up", "back"), [(0, 0, 0), (0.5, 1, 1), (3, 3, 6)])
def test_arrays_take_the_backhauls_delay(delay_ms, up, back):
    run("Caller", {"backhaul.delay_ms": delay_ms})
    assert Caller.heard == [(n, n + up, n + back, 0) for n in range(12 - back)]


def test_a_half_need_not_send_and_pays_only_when_it_does():
    result = run("Caller", every=4)
    assert result.slots["backhaul_messages"].tolist() == [4, 0, 0, 0] * 3
    assert 200 < result.summary["backhaul"]["up"]["bytes"] / 6 < 230
    assert result.summary["faults"] == []


def test_overtaken_arrays_are_delivered_and_lost_ones_are_not():
    run("Caller", {"slots": 60, "backhaul.delay_ms": 2, "backhaul.jitter_ms": 2})
    sent = [heard[1] for heard in Caller.heard]
    assert sent != sorted(sent)
    assert run("Caller", {"backhaul.loss": 1}).summary["backhaul"]["lost"] == 24
    assert Caller.heard == []


def test_a_refresh_makes_new_halves_and_drops_what_is_on_its_way():
    run("Caller", {"backhaul.delay_ms": 1, "clusters.refresh_slots": 6})
    assert [(h[0], h[3]) for h in Caller.heard] == [(n, n // 6) for n in (0, 1, 2, 3, 6, 7, 8, 9)]


def test_a_refused_message_is_dropped_and_the_run_goes_on(caplog):
    assert run("Caller", fault="refuse").summary["backhaul"]["down"]["messages"] == 0
    assert "not for me" in caplog.text


@pytest.mark.parametrize(
    ("fault", "told"),
    [
        ("nan", r'station 0, slot 0: send\(\): the array "x" holds NaN'),
        ("list", "station 0, slot 0: .* must map names to arrays"),
        ("shape", r"beamform\(\) must return a complex array \(2, 8, 4\)"),
        ("stranger", "the coordinator, slot 0: .* must map stations, from 0 to 1"),
        ("none", "the coordinator, slot 0: .* but it gave None"),
        ("text", 'the coordinator, slot 0: .* the array "a" must hold numbers'),
    ],
)
def test_a_halfs_mistake_is_named(fault, told):
    with pytest.raises(dvsinr.RunError, match=told):
        run("Caller", fault=fault)


def test_a_station_half_without_its_other_half_is_refused():
    with pytest.raises(dvsinr.ScenarioError, match="needs the attribute coordinator"):
        run("Orphan")


TYPES = st.sampled_from(["?", "i1", ">i2", "u4", "i8", "f2", ">f4", "f8", "c8", "c16"])
SHAPES = arrays.array_shapes(min_dims=0, min_side=0, max_side=3)
FINITE = {"allow_nan": False, "allow_infinity": False}


@given(
    st.dictionaries(st.text(max_size=4), arrays.arrays(TYPES, SHAPES, elements=FINITE), max_size=3)
)
def test_arrays_arrive_with_their_values_types_and_shapes(sent):
    received = unpack_arrays(decode(encode(StationArrays(0, 0, pack_arrays(sent)))).arrays)
    assert received.keys() == sent.keys()
    for name, values in sent.items():
        assert np.array_equal(received[name], values)
        assert received[name].dtype.str[1:] == values.dtype.str[1:]
        assert not received[name].flags.writeable


@pytest.mark.parametrize(
    "array", [("f4", (2,), b"1234"), ("b1", (2**40, 2**40), b""), ("i1", (0, 2**61, 2**61), b"")]
)
def test_an_array_that_does_not_fit_its_bytes_is_refused(array):
    with pytest.raises(ProtocolError):
        unpack_arrays((NamedArray("a", *array),))
