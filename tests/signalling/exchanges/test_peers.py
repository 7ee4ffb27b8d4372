"""Stations that talk to each other."""

import math
from pathlib import Path

import numpy as np
import pytest

import dvsinr
from multicell import MessageError, PeerStrategy, Quantised

STRIPE = Path(__file__).parents[3] / "examples/radio-stripe.toml"
KEYS = {"slots": 3, "warmup": 0, "network": {"stations": 3, "terminals": 5, "subcarriers": 1}}
pytestmark = pytest.mark.filterwarnings("ignore:warmup = 0 is shorter")


class Silent(PeerStrategy):
    def send(self, view, round):
        return None

    def receive(self, station, arrays, sent):
        pass

    def beamform(self, view):
        return np.zeros_like(view.channel)


class Ring(Silent):
    """Each tells the next its round, and records what it has heard."""

    def __init__(self, cell, rounds: int = 2):
        super().__init__(cell)
        self.rounds, self.last = rounds, -1

    def send(self, view, round):
        view.record("heard", self.last)
        return {(self.cell.station + 1) % 3: {"n": np.int16(view.slot * self.rounds + round)}}

    def receive(self, station, arrays, sent):
        assert (station, sent) == ((self.cell.station - 1) % 3, arrays["n"] // self.rounds)
        self.last = arrays["n"]

    def beamform(self, view):
        view.record("heard", self.last)
        return super().beamform(view)


def run(kind, **settings):
    return dvsinr.run(KEYS | {"strategy": kind}, settings=settings, messages=True)


@pytest.mark.parametrize(("delay_ms", "behind"), [(0, 1), (0.125, 1), (0.13, 2), (0.6, 5)])
def test_a_message_is_received_before_the_first_call_after_its_arrival(delay_ms, behind):
    result = run(Ring, options={Ring: {"rounds": 4}}, backhaul={"delay_ms": delay_ms})
    assert result.records == [
        {"slot": n, "round": r, "station": j, "name": "heard", "value": max(4 * n + r - behind, -1)}
        for n in range(3)
        for r in range(5)
        for j in range(3)
    ]
    sent = [m["sent_ms"] for m in result.messages if m["sender"] == 0 and m["type"] != "hello"]
    assert sent == [n / 4 for n in range(12)]
    assert result.summary["backhaul"]["payload_bits"] == 16 * 3 * 12


def test_what_passes_within_a_site_is_never_delayed_or_lost_and_is_counted_apart():
    result = run(Ring, backhaul={"delay_ms": 5, "loss": 1}, **{"network.sites": [[0, 1], [2]]})
    own = [m for m in result.messages if m["sender"] == 0 and m["type"] != "hello"]
    assert {(m["fate"], m["arrived_ms"] - m["sent_ms"]) for m in own} == {("delivered", 0)}
    backhaul = result.summary["backhaul"]
    assert backhaul["in_site_bytes"] == sum(m["bytes"] for m in own) == backhaul["bytes"] / 2


def test_peers_need_no_link_to_a_coordinator_and_outlive_each_others_outages():
    links = [{"ends": [0, 1]}, {"ends": [1, 2]}]
    outage = {"target": "station", "station": 1, "first_slot": 1, "last_slot": 1}
    result = run(Ring, backhaul={"topology": "listed", "links": links}, outages=[outage])
    assert [m["path"] for m in result.messages if m["slot"] == 1] == [[[2, 1], [1, 0]]] * 2
    assert result.slots["backhaul_messages"].tolist() == [6, 2, 6]


def test_changing_weights_reach_the_neighbours_by_themselves():
    class Watching(Silent):
        def beamform(self, view):
            for terminal, weight in zip(self.cell.terminals, view.weights, strict=True):
                view.record(str(terminal), weight)
            return super().beamform(view)

    keys = {"objective.weights": "throughput-fair", "clusters.coordinate_db": math.inf}
    result = dvsinr.run(KEYS | {"strategy": Watching}, settings=keys, record=True)
    seen = np.reshape([each["value"] for each in result.records], (3, 3, 5))
    assert seen == pytest.approx(np.repeat(result.trace["weights"][:, None], 3, axis=1))
    assert result.summary["backhaul"]["by_type"].keys() == {"station_weights"}


@pytest.mark.parametrize(
    ("messages", "words"),
    [
        ({3: {}}, "a message for station 3. It must map other stations, from 0 to 2"),
        ({-1: {}}, "a message for station -1"),
        ({"1": {}}, "a message for station '1'"),
        ({0: {}}, "a message for itself"),
        ([1], "must map stations to messages"),
        ({1: [1.0]}, "must map names to arrays"),
        ({1: {"x": math.nan}}, "NaN"),
    ],
)
def test_a_bad_message_ends_the_run_with_its_cause(messages, words):
    send = lambda self, view, round: None if self.cell.station else messages  # noqa: E731
    with pytest.raises(dvsinr.RunError, match=f"station 0, slot 0: .*{words}"):
        run(type("Bad", (Silent,), {"send": send}))


def test_a_message_that_its_receiver_objects_to_is_dropped(caplog):
    class Choosy(Ring):
        def receive(self, station, arrays, sent):
            raise MessageError("not for me")

    assert run(Choosy).status == "complete"
    assert "not for me" in caplog.text


def test_rounds_are_limited_and_must_be_known_before_the_run():
    with pytest.raises(dvsinr.ScenarioError, match="from 1 to 1,000, not 1001"):
        run(Ring, options={Ring: {"rounds": 1001}})

    class Late(Silent):
        def __init__(self, cell, iterations=3):
            self.rounds = iterations

    with pytest.raises(dvsinr.RunError, match="an option that is also called rounds"):
        run(Late)


def test_records_are_kept_in_the_folder_and_a_bad_one_is_refused(tmp_path):
    class Records(Silent):
        def __init__(self, cell, value):
            self.value = value

        def send(self, view, round):
            view.record("=1+1", self.value)

    keys = KEYS | {"strategy": Records}
    for value, kept in [(2, 2), (math.inf, None)]:
        dvsinr.run(keys | {"options": {Records: {"value": value}}}, out=tmp_path, overwrite=True)
        assert [(r["name"], r["value"]) for r in dvsinr.load(tmp_path).records] == [
            ("=1+1", kept)
        ] * 9
    with pytest.raises(dvsinr.RunError, match="must be one real number"):
        dvsinr.run(keys | {"options": {Records: {"value": [1, 2]}}})


def test_payload_is_the_values_alone():
    class Mixed(Silent):
        def send(self, view, round):
            arrays = {
                "set": np.ones(5, bool),
                "half": np.ones(2, "f2"),
                "few": Quantised([1, 2j], 3),
            }
            return None if self.cell.station else {1: arrays}

    assert run(Mixed).summary["backhaul"]["payload_bits"] == 3 * (5 + 32 + 32 + 4 * 3)
    clusters = {"coordinate": [[0, 1, 2], [2, 3], [4]], "serve": [[0, 1], [2, 3], [4]]}
    assert run("dvsinr", clusters=clusters).summary["backhaul"]["payload_bits"] == 3 * (
        4 * 5 + 2 * 6
    )


@pytest.mark.parametrize(("delay_ms", "rounds_per_link"), [(0, 1), (0.2, 3), (1, 11)])
def test_a_stripe_passes_its_message_along_twelve_stations(delay_ms, rounds_per_link):
    settings = {"backhaul.delay_ms": delay_ms, "slots": 12, "warmup": 0}
    log = [m for m in dvsinr.run(STRIPE, settings=settings, messages=True).messages if m["path"]]
    first = [next(m for m in log if m["sender"] == j) for j in range(11)]
    assert [m["path"] for m in first] == [[[j, j + 1]] for j in range(11)]
    assert [m["sent_ms"] for m in first] == pytest.approx(np.arange(11) * rounds_per_link / 11)
    assert math.ceil(first[-1]["arrived_ms"]) == rounds_per_link


def test_the_stripe_beats_stations_that_pass_nothing_on():
    stripe, local = (
        dvsinr.run(STRIPE, settings={"strategy": s}) for s in ("radio_stripe:Stripe", "local-mmse")
    )
    assert stripe.sum_rate > 1.1 * local.sum_rate
