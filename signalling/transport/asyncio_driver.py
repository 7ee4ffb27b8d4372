"""Drives a state machine in its own process: it owns the sockets and the timer."""

import asyncio
import logging
import os
from collections import deque
from collections.abc import Callable

from signalling.machine import CENTRAL, TIMER_SECONDS, Machine, Outgoing
from signalling.messages.codec import encode
from signalling.messages.frames import Hello
from signalling.transport.environment import END_WITH_LAUNCHER
from signalling.transport.links import Dialler, Link

log = logging.getLogger(__name__)

# Messages handled before the loop gets a turn for its timers and signals.
BURST = 64


class AsyncioDriver:
    """Runs a machine until it sets its exit status.

    The loop watches the sockets' descriptors itself, which costs half of what `zmq.asyncio` does.
    """

    def __init__(self, machine: Machine, *links: Link) -> None:
        self.machine = machine
        self._links: list[Link] = []
        self._first_links, self._diallers = links, dict[str, Dialler]()
        self._loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[int] = self._loop.create_future()

    async def run(self) -> int:
        for link in self._first_links:
            self.add(link)
        try:
            self.act()
            while not (await asyncio.wait([self._ended], timeout=TIMER_SECONDS))[0]:
                self.act(self._timer)
            return self._ended.result()
        finally:
            self._ended.cancel()
            for link in self._links:
                self._loop.remove_reader(link.socket.fileno())

    def add(self, link: Link) -> None:
        self._links.append(link)
        self._loop.add_reader(link.socket.fileno(), self.act)
        if isinstance(link, Dialler):
            self._diallers[link.peer] = link
        else:
            self._listener = link

    def close(self, link: Link) -> None:
        self._links.remove(link)
        self._loop.remove_reader(link.socket.fileno())
        link.close()

    def act(self, event: Callable[[], list[Outgoing]] = list) -> None:
        """Give the machine an event, and then the messages that wait."""
        if self._ended.done():
            return
        try:
            self._send(event())
            self._drain()
        except Exception as error:
            self._ended.set_exception(error)
        else:
            if self.machine.exit_status is not None:
                self._ended.set_result(self.machine.exit_status)

    def _timer(self) -> list[Outgoing]:
        self.machine.arriving = {peer for link in self._links for peer in link.check_connections()}
        return self.machine.timer()

    def _drain(self) -> None:
        # A descriptor signals only a change, and a send can swallow that, so ask each socket last.
        for _ in range(BURST):
            if self.machine.exit_status is not None:
                return
            ready = [link for link in self._links if link.readable()]
            if not ready:
                if not (outgoing := self.machine.idle()):
                    return
                self._send(outgoing)
            for link in ready:
                if self.machine.exit_status is None and not link.socket.closed:
                    self._send(self.machine.receive(*link.receive()))
        self._loop.call_soon(self.act)

    def _send(self, outgoing: list[Outgoing]) -> None:
        queue = deque(outgoing)
        while queue:
            peer, message, payload = queue.popleft()
            link = self._diallers[peer] if isinstance(peer, str) else self._listener
            if isinstance(message, Hello) and isinstance(link, Dialler):
                link.dial()
                # A launcher starts the coordinator itself, and sees to it if that fails.
                if link.dials % 8 == 4 and not os.environ.get(END_WITH_LAUNCHER):
                    who = "the coordinator" if peer == CENTRAL else link.peer
                    log.warning("waiting for %s at %s", who, link.address)
            if not link.send(peer, payload or encode(message)):
                queue.extend(self.machine.gone(peer))
