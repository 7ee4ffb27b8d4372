"""From what the nodes say that they sent and received, to one `Passage` for each message."""

from collections import defaultdict
from collections.abc import Mapping

from msgspec.structs import astuple

from channel_server.clock.outcome import Recorder
from signalling.backhaul.ledger import Passage
from signalling.backhaul.network import Backhaul
from signalling.clock import START, Clock
from signalling.messages.control import Done, Parcel, Tally


class Postings:
    """One slot's. The receiver's count stands, unless the receiver alone is an outside program.

    Args:
        links: None where messages take the shortcut for ideal links. A refresh's always do.

    Attributes:
        unconfirmed: by receiver, the messages that it has yet to be asked about.
    """

    def __init__(self, slot: int, clock: Clock, links: Backhaul | None, recorder: Recorder) -> None:
        self._slot, self._clock, self._backhaul = slot, clock, links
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
        while self._backhaul and self._unposted:
            self._backhaul.post(self._unposted.pop())

    def _open(self, sender: int, receiver: int, tally: Tally) -> Passage:
        _, stamp, code, size, content = astuple(tally)
        now = self._clock.time(stamp)
        passage = Passage(sender, receiver, stamp, code, size, self._slot, now, content)
        self._passages[sender, receiver, stamp] = passage
        self._ledger.open.append(passage)
        if self._modelled(stamp):
            self._unposted.append(passage)
            self.unconfirmed[receiver].append(Parcel(sender, stamp))
        else:
            passage.fate = "lost"
        return passage

    def _confirm(self, node: int, tally: Tally) -> None:
        passage = self._passages.get((tally.peer, node, tally.stamp))
        modelled = self._modelled(tally.stamp)
        if node not in self._outside or tally.peer in self._outside:
            passage = passage or (None if modelled else self._open(tally.peer, node, tally))
            if passage:
                passage.code, passage.size, passage.content = tally.code, tally.size, tally.content
        if passage and not modelled:
            passage.fate, passage.arrived = "delivered", passage.sent

    def _modelled(self, stamp: int) -> bool:
        return self._backhaul is not None and self._clock.phase(stamp) >= START
