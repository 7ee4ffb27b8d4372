"""From what the nodes say that they sent and received, to one `Passage` for each message."""

from collections import defaultdict
from collections.abc import Mapping

from channel_server.clock.outcome import Recorder
from signalling.backhaul.network import Backhaul
from signalling.backhaul.passage import Passage
from signalling.clock import COORDINATOR, START, Clock
from signalling.messages.control import Done, Parcel, Tally


class Postings:
    """One slot's. The receiver's count stands, unless the receiver alone is an outside program.

    Args:
        played: False where messages take the shortcut for ideal links. A refresh's always do.

    Attributes:
        unconfirmed: by receiver, the messages that it has yet to be asked about.
    """

    def __init__(
        self, slot: int, clock: Clock, backhaul: Backhaul, recorder: Recorder, *, played: bool
    ) -> None:
        self._slot, self._clock, self._backhaul, self._played = slot, clock, backhaul, played
        self._refreshed = clock.stamp(slot, START)
        # The coordinator's beams stand for its samples, which are counted as user data.
        self._uncounted = COORDINATOR if backhaul.topology.user_data == "samples" else None
        self._ledger, self._outside = recorder.ledger, recorder.outside
        self.unconfirmed: dict[int, list[Parcel]] = defaultdict(list)
        self._passages: dict[tuple[int, int, int], Passage] = {}
        self._unposted: list[Passage] = []

    def note(self, answers: Mapping[int, Done]) -> None:
        for node, done in answers.items():
            for tally in done.sent:
                self._open(node, tally.peer, tally)
        for node, done in answers.items():
            for tally in done.received:
                self._confirm(node, tally)

    def post(self) -> None:
        """Hand the new messages to their links."""
        for passage in sorted(self._unposted, key=lambda each: (each.sender, each.receiver)):
            self._backhaul.post(passage)
        self._unposted.clear()

    def _open(self, sender: int, receiver: int, tally: Tally) -> Passage:
        stamp, now = tally.stamp, self._clock.time(tally.stamp)
        path = self._backhaul.topology.path(sender, receiver) if stamp >= self._refreshed else ()
        what = tally.code, tally.size, self._slot, now, tally.content, tally.payload or 0
        passage = Passage(sender, receiver, stamp, *what, tally.relays, path or ())
        if sender == self._uncounted and path:
            passage.size = passage.payload = 0
        self._passages[sender, receiver, stamp] = passage
        self._ledger.open.append(passage)
        if self._played and self._modelled(stamp):
            self._unposted.append(passage)
            self.unconfirmed[receiver].append(Parcel(sender, stamp))
        else:
            passage.fate, passage.begun = "lost", len(passage.path)
        return passage

    def _confirm(self, node: int, tally: Tally) -> None:
        passage = self._passages.get((tally.peer, node, tally.stamp))
        modelled = self._played and self._modelled(tally.stamp)
        if node not in self._outside or tally.peer in self._outside:
            passage = passage or (None if modelled else self._open(tally.peer, node, tally))
            if passage and not (tally.peer == self._uncounted and passage.path):
                passage.code, passage.size, passage.content = tally.code, tally.size, tally.content
                passage.payload, passage.relays = tally.payload or 0, tally.relays
        if passage and not modelled:
            passage.fate, passage.arrived = "delivered", passage.sent

    def _modelled(self, stamp: int) -> bool:
        return self._clock.phase(stamp) >= START
