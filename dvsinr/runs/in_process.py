"""Runs the same state machines in one process, through the same codec and ledger."""

import signal
import threading
from collections import deque
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from threadpoolctl import threadpool_limits

from bs_node.machine import Station
from central.machine import Coordinator
from channel_server.machine import ChannelServer
from channel_server.planning import Plan
from channel_server.results import Recorder
from signalling.machine import CENTRAL, SERVER, Machine, Outgoing, Peer, station_name
from signalling.messages.codec import encode
from signalling.node import Node


class InProcessDriver:
    """Delivers one message at a time, in the order of sending.

    Args:
        pausing: whether the stations pause in each slot. The caller then delivers, and resumes.

    Attributes:
        queue: (sender, receiver, payload), by the machines' names.
    """

    def __init__(
        self,
        plan: Plan,
        recorder: Recorder,
        plugins: Collection[str] = (),
        *,
        pausing: bool = False,
    ) -> None:
        self.server = ChannelServer(plan, recorder, "this process")
        self.nodes: dict[str, Node] = {
            station_name(j): Station(j, plugins, pausing=pausing) for j in range(plan.stations)
        }
        if plan.traits.coordinator or plan.strategy_class is None:
            self.nodes[CENTRAL] = Coordinator(plugins)
        # Of two machines, the one that comes first here listens.
        names = SERVER, CENTRAL, *map(station_name, range(plan.stations))
        self._rank = {name: rank for rank, name in enumerate(names)}
        self._accepted: dict[str, Peer] = {name: f":{name}".encode() for name in names}
        self._named = {peer: name for name in names for peer in (name, self._accepted[name])}
        self.queue: deque[tuple[str, str, bytes]] = deque()
        self._interrupted = self._scoring = False
        for name, node in self.nodes.items():
            self.send(name, node.connected())

    def run(self) -> None:
        """To the end of the run. Ctrl-C writes the results so far before it is raised."""
        try:
            with threadpool_limits(1), self._catching_signals():
                while self.server.exit_status is None:
                    self.deliver() if self.queue else self.pass_time()
        except KeyboardInterrupt:
            self.server.interrupt()
            raise

    def send(self, sender: str, outgoing: list[Outgoing]) -> None:
        for peer, message, payload in outgoing:
            self.queue.append((sender, self._named[peer], payload or encode(message)))

    def deliver(self) -> None:
        sender, receiver, payload = self.queue.popleft()
        machine: Machine = self.server if receiver == SERVER else self.nodes[receiver]
        listening = self._rank[receiver] < self._rank[sender]
        peer = self._accepted[sender] if listening else sender
        self._scoring = receiver == SERVER
        self.send(receiver, machine.receive(peer, payload))
        self._scoring = False
        if self._interrupted:
            raise KeyboardInterrupt

    def pass_time(self) -> None:
        """Nothing is on its way, which happens only if a message was dropped."""
        self.send(SERVER, self.server.timer())
        for name, node in self.nodes.items():
            self.send(name, node.timer())

    @contextmanager
    def _catching_signals(self) -> Iterator[None]:
        """A signal stops a strategy at once, but lets the server finish writing its slot."""

        def interrupt(number: int, frame: object) -> None:
            self._interrupted = True
            if not self._scoring:
                raise KeyboardInterrupt

        in_main_thread = threading.current_thread() is threading.main_thread()
        numbers = (signal.SIGINT, signal.SIGTERM) if in_main_thread else ()
        earlier = {number: signal.signal(number, interrupt) for number in numbers}
        try:
            yield
        finally:
            for number, handler in earlier.items():
                signal.signal(number, handler)
