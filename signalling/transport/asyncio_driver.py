"""Drives a state machine in its own process: it owns the sockets and the timer."""

import asyncio
import logging
import os
from collections import deque
from collections.abc import Callable

from signalling.machine import TIMER_SECONDS, Machine, Outgoing
from signalling.messages.codec import encode
from signalling.messages.frames import Hello
from signalling.transport.environment import END_WITH_LAUNCHER
from signalling.transport.links import Dialler, Link, Listener

log = logging.getLogger(__name__)

# Messages handled before the loop gets a turn for its timers and signals.
BURST = 64


class AsyncioDriver:
    """Runs a machine until it sets its exit status.

    The loop watches the sockets' descriptors itself, which costs half of what `zmq.asyncio` does.
    """

    def __init__(self, machine: Machine, *links: Link) -> None:
        self.machine = machine
        self._links = links
        self._diallers = {link.peer: link for link in links if isinstance(link, Dialler)}
        self._listeners = [link for link in links if isinstance(link, Listener)]
        self._loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[int] = self._loop.create_future()

    async def run(self) -> int:
        for link in self._links:
            self._loop.add_reader(link.socket.fileno(), self.act)
        try:
            self.act()
            while not (await asyncio.wait([self._ended], timeout=TIMER_SECONDS))[0]:
                self.act(self._timer)
            return self._ended.result()
        finally:
            self._ended.cancel()
            for link in self._links:
                self._loop.remove_reader(link.socket.fileno())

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
                if self.machine.exit_status is None:
                    self._send(self.machine.receive(*link.receive()))
        self._loop.call_soon(self.act)

    def _send(self, outgoing: list[Outgoing]) -> None:
        queue = deque(outgoing)
        while queue:
            peer, message, payload = queue.popleft()
            link = self._diallers[peer] if isinstance(peer, str) else self._listeners[0]
            if isinstance(message, Hello) and isinstance(link, Dialler):
                link.dial()
                # A launcher starts the coordinator itself, and sees to it if that fails.
                if link.dials % 8 == 4 and not os.environ.get(END_WITH_LAUNCHER):
                    log.warning("waiting for the coordinator at %s", link.address)
            if not link.send(peer, payload or encode(message)):
                queue.extend(self.machine.gone(peer))
