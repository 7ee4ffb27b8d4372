import numpy as np
import pytest

from multicell.model.topology import COORDINATOR, Link, Topology
from signalling.backhaul.ledger import Ledger
from signalling.backhaul.links import round_trip
from signalling.backhaul.loads import DataLoad
from signalling.backhaul.network import Backhaul
from signalling.backhaul.passage import Passage
from signalling.exchanges.precoding import Upload

# In Mbit/s.
FORTY_BYTES_A_SLOT = 0.32


def upload_every_slot(link, slots, stations=1):
    """Each delivered message's (slot sent, time seen), and the ledger's totals."""
    topology = Topology((0,) * stations, (0,) * stations, {(COORDINATOR, 0): link})
    ledger, code, seen = Ledger(topology, 1), Upload(0, 0, b"").code, []
    backhaul = Backhaul(topology, 1, lambda hop: np.random.default_rng(1), 0.25)
    for slot in range(slots):
        for j in range(stations):
            sent = Passage(j, COORDINATOR, 8 * slot + 2, code, 100, slot, slot)
            sent.path = topology.path(j, COORDINATOR)
            ledger.open.append(sent)
            backhaul.post(sent)
        for now in (slot + 0.25, slot + 0.75):
            due = backhaul.collect(COORDINATOR, now)
            seen += [(each.slot, now) for each in due if each.arrived is not None]
        ledger.close_slot(backhaul.close_slot(slot + 1), DataLoad())
    return seen, ledger.summary()


@pytest.mark.parametrize(("delay", "seen_at"), [(0, 0.25), (0.25, 0.25), (0.26, 0.75), (2, 2.25)])
def test_message_is_seen_at_the_first_instant_from_its_arrival(delay, seen_at):
    seen, totals = upload_every_slot(Link(delay), 5)
    assert seen[0] == (0, seen_at)
    assert totals["late"] == (len(seen) if seen_at > 0.25 else 0)
    assert round_trip([(Link(delay), 100)], 1, 2) == 2 * seen_at


def test_newest_upload_replaces_those_that_wait():
    seen, totals = upload_every_slot(Link(capacity_mbps=FORTY_BYTES_A_SLOT), 9)
    assert seen == [(0, 2.75), (2, 5.25), (5, 7.75)]
    assert (totals["messages"], totals["bytes"], totals["superseded"]) == (4, 400, 4)


def test_loss_and_jitter_have_their_stated_distributions():
    seen, totals = upload_every_slot(Link(5, 2, 0.2), 4000)
    delays = np.array([time - slot for slot, time in seen])
    assert totals["messages"] == 4000
    assert totals["lost"] == pytest.approx(800, abs=80)
    assert (delays.min(), delays.max()) == (3.25, 7.25)
    assert delays.mean() == pytest.approx(5.25, abs=0.08)


def test_senders_on_a_shared_link_take_turns_and_none_replaces_anothers_message():
    seen, totals = upload_every_slot(Link(capacity_mbps=FORTY_BYTES_A_SLOT), 30, stations=3)
    assert [own["messages"] for own in totals["by_station"]] == [4, 4, 4]
    assert np.diff([time for _, time in seen]) == pytest.approx(2.5)
    assert totals["links"][1]["peak_mbps"] == totals["links"][1]["mean_mbps"] == FORTY_BYTES_A_SLOT
