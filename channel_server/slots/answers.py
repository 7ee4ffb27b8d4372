"""The nodes' answers within one slot, each checked as it arrives."""

from collections.abc import Sequence

from channel_server.slots.participants import COORDINATOR
from channel_server.slots.scorer import Radiated
from channel_server.slots.timeline import Round
from multicell.arrays import IntArray
from multicell.model.deployment import Deployment
from signalling.ledger import KINDS
from signalling.machine import out_of_turn
from signalling.messages.codec import ProtocolError
from signalling.messages.control import Done, Sent, Tick
from signalling.timing.instants import Phase, phase_of


class Answers:
    """An answer that is refused leaves no trace, and its tick is still awaited.

    Args:
        known: the terminals of C_j, for each station.

    Attributes:
        awaited: the ticks of this round that are still to be answered.
        sent: this round's backhaul messages, each with its sender.
        radiated: by station, for those that have ended their slot.
        bounds: the coordinator's on the optimum.
    """

    def __init__(self, deployment: Deployment, known: Sequence[IntArray]) -> None:
        self.awaited: Round = {}
        self.sent: list[tuple[int, Sent]] = []
        self.radiated: dict[int, Radiated] = {}
        self.bounds: tuple[float, ...] | None = None
        self._deployment, self._known = deployment, known

    def expect(self, ticks: Round) -> None:
        self.awaited, self.sent = dict(ticks), []

    def accept(self, node: int, done: Done) -> None:
        tick = self.awaited.get(node)
        if tick is None or done.stamp != tick.stamp:
            raise out_of_turn(done)
        self._check_sent(node, tick, done)
        if node == COORDINATOR:
            if done.bounds is not None and len(done.bounds) != 2:
                raise ProtocolError("bounds come as a lower and an upper one")
            self.bounds = done.bounds if tick.steps else self.bounds
        elif tick.steps and phase_of(tick.steps[-1].stamp) == Phase.END:
            if done.transmission is None:
                raise ProtocolError(f"station {node} ended its slot without a transmission")
            shape = self._deployment.subcarriers, self._deployment.antennas[node]
            self.radiated[node] = Radiated.read(done.transmission, self._known[node], shape)
        del self.awaited[node]
        self.sent += [(node, sent) for sent in done.sent]

    def give_up_on(self, node: int) -> None:
        self.awaited.pop(node, None)

    def _check_sent(self, node: int, tick: Tick, done: Done) -> None:
        central, stamps = node == COORDINATOR, {step.stamp for step in tick.steps}
        for sent in done.sent:
            own = sent.station < len(self._known) if central else sent.station == node
            direction = KINDS[sent.code][1] if sent.code in KINDS else None
            if not (own and sent.stamp in stamps and direction == ("down" if central else "up")):
                raise ProtocolError("a node reports a backhaul message that it cannot have sent")
        if len({(sent.station, sent.stamp) for sent in done.sent}) < len(done.sent):
            raise ProtocolError("a node reports two messages on one link at one instant")
