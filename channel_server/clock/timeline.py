"""Cuts a slot into ticks, and says which backhaul messages each step sees.

Where the links are ideal and the traits declare who sends when, one tick holds a node's whole slot.
Otherwise each instant has its own, and the backhaul model decides from what the nodes have sent.
"""

from collections import defaultdict
from collections.abc import Iterator, Set

from channel_server.clock.outcome import Recorder
from channel_server.clock.participants import Participants
from channel_server.clock.postings import Postings
from multicell.model.topology import Hop
from signalling.backhaul.network import Backhaul
from signalling.clock import COORDINATOR, GAINS, HANDOVER, START, Clock, acts_at
from signalling.messages.codec import ProtocolError
from signalling.messages.control import Done, Parcel, Step, Tick
from signalling.messages.joining import Traits

Round = dict[int, Tick]


class Timeline:
    """
    Attributes:
        postings: of the slot under way. Give it each round's answers before asking for the next.
        carried: the bytes that each direction of a link carried in the last slot; None on the
            shortcut for ideal links.
    """

    def __init__(self, traits: Traits, backhaul: Backhaul, recorder: Recorder) -> None:
        self.clock, self.backhaul = Clock(traits.rounds), backhaul
        self._answered, self._recorder = traits.answered_rounds, recorder
        self._peers, silent = traits.peers, not (traits.coordinator or traits.peers)
        self._scheduled = silent or (backhaul.topology.ideal and traits.answered_rounds > 0)
        self.carried: dict[Hop, float] | None = None

    def rounds(
        self, slot: int, here: Participants, refresh: bool, resting: Set[int]
    ) -> Iterator[Round]:
        """`resting` are the stations that are to start no exchange."""
        self._first, self._here = self.clock.stamp(slot, GAINS), here
        played = not self._scheduled
        self.postings = Postings(slot, self.clock, self.backhaul, self._recorder, played=played)
        peers: dict[int, list[int]] = defaultdict(list)
        for one, other in () if self._peers else sorted(here.connections):
            if one not in resting and other not in resting:
                peers[one].append(other)
                peers[other].append(one)
        phases = [*([GAINS, HANDOVER] if refresh and not self._peers else []), START]
        if self._scheduled:
            phases += range(START + 1, START + 2 * self._answered + 1)
            yield self._opening(phases, peers, here.on_air)
        else:
            yield from self._instant_by_instant(phases, peers, resting)

    def check_outside(self, node: int, tick: Tick, done: Done) -> None:
        """Our own nodes list all that they should, and no more."""
        if node not in self._recorder.outside or self._here.absent(node):
            return
        named = [*tick.confirm, *(p for step in tick.steps for p in step.deliver + step.discard)]
        for parcel in set(named) - {Parcel(each.peer, each.stamp) for each in done.received}:
            raise ProtocolError(f"Done does not list the message with stamp {parcel.stamp}")
        last = self._first + START + 2 * self._answered
        if self._scheduled and any(each.stamp >= last for each in done.sent):
            raise ProtocolError("Done lists a message for which the exchange has no place")

    def _opening(self, phases: list[int], peers: dict[int, list[int]], ending: Set[int]) -> Round:
        """Stations act at the first phase. At each later one, a node sees its peers' last."""
        ticks, first, end = {}, self._first, self._first + self.clock.end
        stamps = [first + phase for phase in phases]
        for node in sorted(self._here.nodes):
            own, steps = peers.get(node, ()), []
            acts = own or (self._peers and node in self._here.on_air)
            for stamp in stamps[node == COORDINATOR :: 2]:
                if acts or stamp == first + HANDOVER:
                    seen = [Parcel(peer, stamp - 1) for peer in own] if stamp > stamps[0] else ()
                    steps.append(Step(stamp, tuple(seen), ()))
            if node in ending and not (steps and steps[-1].stamp == end):
                steps.append(Step(end, (), ()))
            ticks[node] = self._tick(node, first, *steps)
        return ticks

    def _instant_by_instant(
        self, phases: list[int], peers: dict[int, list[int]], resting: Set[int]
    ) -> Iterator[Round]:
        backhaul, end = self.backhaul, self._first + self.clock.end
        self._disconnect()
        # With nothing on its links, such a station ends its slot at once.
        ended = resting and resting - backhaul.busy()
        yield self._opening(phases, peers, ended)
        # Peers have just had a tick at each of their own instants, and so confirm in between.
        for stamp in range(self._first + START + self._peers, end + 1, 1 + self._peers):
            # A size must be confirmed before it sets a link's timing, and before the slot closes.
            if (backhaul.topology.limited or stamp == end) and (
                ticks := self._confirmations(stamp)
            ):
                yield ticks
            self.postings.post()
            if stamp < end and (ticks := self._instant(stamp + 1, ended)):
                yield ticks
        self.carried = backhaul.close_slot(self.clock.time(end))

    def _confirmations(self, stamp: int) -> Round:
        asked = self._here.nodes.intersection(self.postings.unconfirmed)
        return {node: self._tick(node, stamp) for node in sorted(asked)}

    def _instant(self, stamp: int, ended: Set[int]) -> Round:
        """Ticks for the nodes that have a message to see, and for those that act unasked."""
        self._disconnect()
        here, phase, ticks = self._here, self.clock.phase(stamp), {}
        nodes, unasked = here.on_air - ended, self._peers or phase == self.clock.end
        if acts_at(COORDINATOR, stamp):
            unasked = not self._answered
            acts = not self._peers and (self._answered or phase == START + 1)
            nodes = {COORDINATOR} & here.linked if acts else set()
        for node in sorted(nodes):
            if (due := self.backhaul.collect(node, self.clock.time(stamp))) or unasked:
                deliver = tuple(Parcel(p.sender, p.stamp) for p in due if p.arrived is not None)
                discard = tuple(Parcel(p.sender, p.stamp) for p in due if p.arrived is None)
                ticks[node] = self._tick(node, stamp, Step(stamp, deliver, discard))
        return ticks

    def _tick(self, node: int, stamp: int, *steps: Step) -> Tick:
        absent = self._here.absent(node)
        if self._scheduled:
            return Tick(stamp, stamp, steps, absent, ())
        named = {parcel for step in steps for parcel in step.deliver + step.discard}
        confirm = sorted(set(self.postings.unconfirmed.pop(node, ())) - named)
        oldest = min(stamp, self.backhaul.oldest(node), *(p.stamp for p in (*named, *confirm)))
        return Tick(stamp, int(oldest), steps, absent, tuple(confirm))

    def _disconnect(self) -> None:
        if self._here.down:
            self.backhaul.disconnect(self._here.down)
