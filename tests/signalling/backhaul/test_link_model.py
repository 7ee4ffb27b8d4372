import numpy as np
import pytest

from signalling.backhaul.ledger import Ledger, Passage
from signalling.backhaul.links import LinkQuality, OneWayLink
from signalling.clock import COORDINATOR
from signalling.exchanges.precoding import Upload


def upload_every_slot(quality, slots):
    """Each delivered message's (slot sent, time seen), and the ledger's totals."""
    ledger, code = Ledger(1), Upload(0, 0, b"").code
    link, seen = OneWayLink(quality, np.random.default_rng(1), 0.25), []
    for slot in range(slots):
        ledger.open.append(Passage(0, COORDINATOR, 8 * slot + 2, code, 100, slot, slot))
        link.post(ledger.open[-1])
        for now in (slot + 0.25, slot + 0.75):
            seen += [(each.slot, now) for each in link.collect(now) if each.arrived is not None]
        ledger.close_slot()
    return seen, ledger.summary()


@pytest.mark.parametrize(("delay", "seen_at"), [(0, 0.25), (0.25, 0.25), (0.26, 0.75), (2, 2.25)])
def test_message_is_seen_at_the_first_instant_from_its_arrival(delay, seen_at):
    seen, totals = upload_every_slot(LinkQuality(delay=delay), 5)
    assert seen[0] == (0, seen_at)
    assert totals["late"] == (len(seen) if seen_at > 0.25 else 0)
    assert LinkQuality(delay=delay).round_trip(100) == 2 * seen_at


def test_newest_upload_replaces_those_that_wait():
    seen, totals = upload_every_slot(LinkQuality(capacity=40), 9)
    assert seen == [(0, 2.75), (2, 5.25), (5, 7.75)]
    assert (totals["messages"], totals["bytes"], totals["superseded"]) == (4, 400, 4)


def test_loss_and_jitter_have_their_stated_distributions():
    seen, totals = upload_every_slot(LinkQuality(delay=5, jitter=2, loss=0.2), 4000)
    delays = np.array([time - slot for slot, time in seen])
    assert totals["messages"] == 4000
    assert totals["lost"] == pytest.approx(800, abs=80)
    assert (delays.min(), delays.max()) == (3.25, 7.25)
    assert delays.mean() == pytest.approx(5.25, abs=0.08)
