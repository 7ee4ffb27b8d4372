"""The nodes' answers within one slot, each checked as it arrives."""

from collections.abc import Mapping, Sequence, Set

from channel_server.air.radio import Radio
from channel_server.air.scorer import Radiated
from channel_server.clock.timeline import Round, Timeline
from multicell.arrays import IntArray
from signalling.backhaul.ledger import frame_kind
from signalling.clock import COORDINATOR
from signalling.messages.codec import ProtocolError, out_of_turn
from signalling.messages.control import Done, Recorded, Tick


class Answers:
    """An answer that is refused leaves no trace, and its tick is still awaited.

    Args:
        known: the entries of C_j, for each station.
        peers: to whom each node may talk.

    Attributes:
        awaited: the ticks that are still to be answered.
        given: the answers to the others, by node.
        radiated: by station, for those that have ended their slot.
        bounds: the coordinator's on the optimum.
        records: the strategies' own numbers, by station.
    """

    def __init__(
        self,
        timeline: Timeline,
        radio: Radio,
        known: Sequence[IntArray],
        peers: Mapping[int, Set[int]],
    ) -> None:
        self.expect({})
        self.radiated: dict[int, Radiated] = {}
        self.bounds: tuple[float, float] | None = None
        self.records: dict[int, list[Recorded]] = {}
        self._peers = peers
        self._timeline, self._radio, self._known = timeline, radio, known

    def expect(self, ticks: Round) -> None:
        self.awaited: Round = dict(ticks)
        self.given: dict[int, Done] = {}

    def accept(self, node: int, done: Done) -> None:
        tick, clock = self.awaited.get(node), self._timeline.clock
        if tick is None or done.stamp != tick.stamp:
            raise out_of_turn(done)
        self._check_tallies(node, tick, done)
        self._timeline.check_outside(node, tick, done)
        if node == COORDINATOR:
            self.bounds = done.bounds if tick.steps else self.bounds
        elif tick.steps and clock.phase(tick.steps[-1].stamp) == clock.end:
            if done.transmission is None:
                raise ProtocolError("Done ends a slot, but holds no transmission")
            shape = self._radio.subcarriers, self._radio.antennas[node]
            self.radiated[node] = Radiated.read(done.transmission, self._known[node], shape)
        if done.records:
            self.records.setdefault(node, []).extend(done.records)
        del self.awaited[node]
        self.given[node] = done

    def _check_tallies(self, node: int, tick: Tick, done: Done) -> None:
        stamps = [step.stamp for step in tick.steps]
        for each in done.sent + done.received:
            frame_kind(each.code)
            if each.peer not in self._peers[node]:
                raise ProtocolError(f"Done names the peer {each.peer}, but there is no such link")
        sent = {(each.peer, each.stamp) for each in done.sent if each.stamp in stamps}
        if len(sent) < len(done.sent):
            raise ProtocolError("Done lists a message that no step sent, or two on a link at once")
