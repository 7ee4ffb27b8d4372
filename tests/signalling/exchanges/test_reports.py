"""A terminal reports to its home station, and the others hear of it over the backhaul."""

import numpy as np
import pytest

import dvsinr
from multicell import CoordinatorHalf, PeerStrategy, StationHalf, Strategy

KEYS = {
    "slots": 24,
    "warmup": 20,
    "network": {"stations": 3, "terminals": 6, "subcarriers": 2, "antennas": 2},
    "clusters": {"coordinate_db": 25, "serve_db": 0},
    "channel": {"slot_correlation": 0},
}
heard = {}


class Listening:
    """In each slot it serves other terminals, by maximum ratio."""

    report_period = 1

    def hear(self, reports):
        heard[self.cell.station, self.slot + 1] = self.cell, reports

    def chosen(self, view):
        turn = np.add.outer(range(2), self.cell.terminals) + view.slot
        return self.cell.servable & (turn % 3 > 0)

    def beams(self, view, served):
        self.slot, rows = view.slot, view.channel.conj()
        return rows / np.linalg.norm(rows, axis=2, keepdims=True) * served[..., None] * 5


class OnTableOne(Listening, Strategy):
    pipelined, schedule = True, Listening.chosen

    def allocate(self, view):
        return 1.0 * view.scheduled

    def beamform(self, view, powers):
        return self.beams(view, powers > 0)


class Alone(OnTableOne):
    coordinated, joint = False, True


class Peer(Listening, PeerStrategy):
    send = receive = lambda *_: None

    def beamform(self, view):
        return self.beams(view, self.chosen(view))


class Mute(CoordinatorHalf):
    send = receive = lambda *_: {}


class Half(Listening, StationHalf):
    coordinator, beamform = Mute, Peer.beamform
    send = receive = lambda *_: None


def run(kind, **settings):
    heard.clear()
    return dvsinr.run(KEYS | {"strategy": kind}, settings=settings, record=True, messages=True)


@pytest.mark.parametrize(("delay_ms", "age"), [(0, 2), (2, 6)])
@pytest.mark.parametrize("kind", [OnTableOne, Alone, Half, Peer])
def test_the_others_get_the_served_streams_reports_late_rounded_and_counted(kind, delay_ms, age):
    result = run(kind, **{"backhaul.delay_ms": delay_ms})
    trace, slot, foreign = result.trace, 22, 0
    # A peer's message is seen at the very end of a slot. The coordinator's leaves a little later.
    age -= kind is Peer and delay_ms > 0
    for station in range(3):
        cell, reports = heard[station, slot]
        own, sinr = cell.home == station, reports.signal / reports.interference
        assert sinr[:, own] == pytest.approx(trace["sinr"][slot - 1][:, cell.terminals[own]])
        then = trace["sinr"][slot - age][:, cell.terminals]
        told = (then > 10**-2.9) & ~own
        assert abs(10 * np.log10(sinr[told] / then[told])).max(initial=0) <= 0.5
        assert not sinr[(then == 0) & ~own].any()
        columns = slice(2 * station, 2 * station + 2)
        rows, beams = (trace[name][slot - age][..., columns] for name in ("channels", "beams"))
        caused = (abs(rows @ beams.mT) ** 2 * (1 - np.eye(6))).sum(axis=2) / trace["noise_mw"]
        assert reports.caused[told] == pytest.approx(caused[:, cell.terminals][told])
        assert (reports.interference >= reports.caused + 1 - 1e-6).all()
        foreign += told.sum()
    assert foreign > 3
    carrying = [m for m in result.messages if "reports of" in m["content"]]
    assert result.summary["backhaul"]["payload_bits"] > 16 * len(carrying) > 16 * 60


@pytest.mark.parametrize("kind", [Alone, Half, Peer])
def test_a_dead_backhaul_brings_no_report_and_broadcast_brings_all_for_nothing(kind):
    run(kind, **{"backhaul.loss": 1})
    assert not any(
        reports.signal[:, cell.home != cell.station].any() for cell, reports in heard.values()
    )
    result = run(kind, **{"csi.reports": "broadcast"})
    assert result.backhaul_bytes == 0
    for (_, slot), (cell, reports) in heard.items():
        last = result.trace["sinr"][slot - 1][:, cell.terminals]
        assert reports.signal / reports.interference == pytest.approx(last)


def test_only_reports_that_another_station_needs_are_relayed():
    assert run(Peer, **{"clusters.coordinate_db": 0}).backhaul_bytes == 0
    assert run(Half, **{"clusters.coordinate_db": 0}).backhaul_bytes == 0
    assert run(type("Quiet", (Half,), {"relays_reports": False})).backhaul_bytes == 0
    rarely = run(type("Rare", (Half,), {"report_period": 6}))
    assert {m["slot"] for m in rarely.messages if m["type"] == "terminal_reports"} == {6, 12, 18}


def test_priced_keeps_its_rate_at_its_true_cost():
    keys = {"strategy": "dvsinr-priced", "slots": 40, "network": {"stations": 7, "subcarriers": 4}}
    home, free = (dvsinr.run(keys, settings={"csi.reports": way}) for way in ("home", "broadcast"))
    assert home.weighted_sum_rate > 0.95 * free.weighted_sum_rate
    assert home.backhaul_messages == free.backhaul_messages
    assert home.backhaul_bytes > 1.5 * free.backhaul_bytes


@pytest.mark.parametrize("kind", [Half, Peer])
@pytest.mark.parametrize("seed", range(4))
def test_a_lost_message_does_not_leave_old_reports_for_ever(kind, seed):
    chosen = lambda self, view: Listening.chosen(self, view) & (view.slot < 20)  # noqa: E731
    run(type("Stops", (kind,), {"chosen": chosen}), slots=100, seed=seed, backhaul={"loss": 0.2})
    assert not any(heard[station, 99][1].signal.any() for station in range(3))


def test_a_later_rounds_message_does_not_replace_the_one_with_the_reports():
    send = lambda self, view, round: {j: {"x": np.zeros(20)} for j in self.cell.neighbours}  # noqa: E731
    busy = type("Busy", (Peer,), {"rounds": 4, "send": send})
    log = run(busy, backhaul={"topology": "mesh", "capacity_mbps": 3}).messages
    assert any(m["fate"] == "superseded" for m in log)
    assert not any(m["fate"] == "superseded" for m in log if "reports of" in m["content"])
