"""The coordinator's state machine."""

from collections.abc import Collection
from functools import cache

from multicell.compilation import load_kernels
from multicell.model.cell import Cell
from signalling.exchanges import exchange_of
from signalling.exchanges.ends import CoordinatorEnd
from signalling.exchanges.relay import Relay, around_coordinator
from signalling.machine import SERVER, Outgoing, Peer
from signalling.messages.codec import Message, out_of_turn
from signalling.messages.control import Done, Tally, Tick
from signalling.messages.frames import Hello
from signalling.messages.joining import (
    OWN_PROGRAM,
    Admit,
    Assign,
    Join,
    Linked,
    Ready,
    Refusal,
    Unlink,
)
from signalling.messages.setup import Layout
from signalling.node import Node


class Coordinator(Node):
    """The paper's central station."""

    _end: CoordinatorEnd

    def join_request(self, attempt: int) -> Join:
        return Join(attempt, "central", None, OWN_PROGRAM)

    def from_server(self, assign: Assign, message: Message) -> list[Outgoing]:
        match message:
            case Tick() if self.program and self._has(message.absent):
                self.plan(message)
                if message.steps or not message.confirm:
                    self.program.release(message.absent)
            case Layout() if self.program is None:
                self._start(assign, message)
                return [Outgoing(SERVER, Ready(0))]
            case Layout() if message.gain is None and not self.step_queue:
                self._refresh(assign, message)
            case Admit() if self.program and self._has([message.station]):
                self._end.overload = message.overload
                self.program = around_coordinator(self._end, self.program, reports=message.reports)
                return _linked(self.connections.admit(message.station, message.token))
            case Unlink():
                pass
            case _:
                raise out_of_turn(message)
        return []

    def from_peer(self, peer: Peer, message: Message, size: int) -> list[Outgoing]:
        if isinstance(message, Hello):
            return _linked(self.connections.greet(peer, message, size))
        if isinstance(message, Join):
            return [Outgoing(peer, Refusal(0, "--channel-server names the coordinator's address."))]
        self.file(self.connections.station_at(peer), message, size)
        return []

    def done(self, stamp: int, sent: tuple[Tally, ...], received: tuple[Tally, ...]) -> Done:
        bounds = self._end.bounds
        return Done(stamp, sent, received, None, bounds and (float(bounds[0]), float(bounds[1])))

    def cell_of(self, peer: int) -> Cell:
        return self._cells(peer)

    def _start(self, assign: Assign, layout: Layout) -> None:
        end = exchange_of(self.traits).coordinator(self.set_up(assign, self.traits), layout)
        load_kernels()
        self._end, self._cells = end, cache(end.deployment.cell)
        self.program = around_coordinator(end, None, reports=False)
        self.connections.forget()

    def _refresh(self, assign: Assign, layout: Layout) -> None:
        self._end.refresh(layout)
        self.set_up(assign, self.traits)
        self._cells = cache(self._end.deployment.cell)
        for topic in self.program.topics if isinstance(self.program, Relay) else ():
            topic.refresh()

    def _has(self, stations: Collection[int]) -> bool:
        return all(0 <= j < len(self._end.deployment.antennas) for j in stations)


def _linked(proved: list[tuple[Hello, int]]) -> list[Outgoing]:
    return [Outgoing(SERVER, Linked(hello.sender, size)) for hello, size in proved]
