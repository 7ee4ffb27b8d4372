"""Stands in for a channel server that cannot run, so that its nodes do not wait in vain."""

from signalling.machine import ExitStatus, Machine, Outgoing, Peer
from signalling.messages.codec import Message
from signalling.messages.joining import Refusal

MAX_TIMERS = 40


class Refuser(Machine):
    """Tells each of `nodes` nodes the reason, and ends."""

    def __init__(self, reason: str, nodes: int) -> None:
        self._reason, self._nodes = reason, nodes
        self._told: set[Peer] = set()
        self._timers = 0

    def handle(self, peer: Peer, message: Message, size: int) -> list[Outgoing]:
        self._told.add(peer)
        return [Outgoing(peer, Refusal(0, self._reason))]

    def timer(self) -> list[Outgoing]:
        self._timers += 1
        if len(self._told) >= self._nodes or self._timers > MAX_TIMERS:
            self.exit_status = ExitStatus.BAD_INPUT
        return []
