"""A thread that watches a node's connection to the channel server, even while the node is busy."""

import logging
import os
import threading
import time
from collections.abc import Callable

import zmq
from zmq.utils.monitor import parse_monitor_message

from signalling.machine import TIMER_SECONDS
from signalling.transport.environment import END_WITH_LAUNCHER
from signalling.transport.links import Dialler
from signalling.transport.tcp_connection import TcpConnection, counts_bytes

log = logging.getLogger(__name__)

# With the silence that ends a connection, this ends a node within 20 seconds of its server.
ORPHAN_SECONDS = 12
REMINDERS_SECONDS = (3, 15, 30, 60, 300)

HANDSHAKE_FAILED = zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
EVENTS = (
    zmq.EVENT_CONNECTED
    | zmq.EVENT_HANDSHAKE_SUCCEEDED
    | zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | HANDSHAKE_FAILED
    | zmq.EVENT_DISCONNECTED
    | zmq.EVENT_MONITOR_STOPPED
)


class Watchdog(threading.Thread):
    """Start it before the link dials. The callbacks run in this thread.

    Args:
        wait: seconds to wait for the first answer.
        answered: whether that has come.
        connected: called at each new connection.
        give_up: called once, with the reason.
    """

    def __init__(
        self,
        link: Dialler,
        wait: float,
        answered: Callable[[], bool],
        connected: Callable[[], object],
        give_up: Callable[[str], object],
    ) -> None:
        super().__init__(daemon=True)
        self._link, self._wait, self._answered = link, wait, answered
        self._connected, self._give_up = connected, give_up
        self._met = False
        self._connection: TcpConnection | None = None
        self._monitor = link.socket.get_monitor_socket(EVENTS)

    def stop(self) -> None:
        self._link.socket.disable_monitor()
        self.join()
        self._monitor.close(linger=0)

    def run(self) -> None:
        reason = self._watch()
        if reason:
            self._give_up(reason)

    def _watch(self) -> str | None:
        server, hint = f"the channel server at {self._link.address}", ""
        # A launcher starts all the roles at once, and sees to it if one fails.
        reminders = [] if os.environ.get(END_WITH_LAUNCHER) else list(REMINDERS_SECONDS)
        started = time.monotonic()
        lost: float | None = None
        while lost is None or time.monotonic() - lost < ORPHAN_SECONDS:
            waited = 0 if self._answered() else time.monotonic() - started
            if waited > self._wait:
                return f"no answer from {server} within {self._wait:g} s (--wait){hint}"
            if reminders and waited > reminders[0]:
                log.warning("waiting for %s%s", server, hint)
                del reminders[0]
            if not self._monitor.poll(int(1000 * TIMER_SECONDS)):
                if self._connection:
                    self._connection.check(end_if_silent=True)
                continue
            report = parse_monitor_message(self._monitor.recv_multipart())
            event = report["event"]
            if event == zmq.EVENT_MONITOR_STOPPED:
                return None
            if event == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
                return f"{server} refused this node's key"
            if event & HANDSHAKE_FAILED:
                hint = "; the handshake fails: do both ends use --keys from the same set?"
            elif event == zmq.EVENT_CONNECTED:
                self._connection = TcpConnection(report["value"]) if counts_bytes() else None
            elif event == zmq.EVENT_HANDSHAKE_SUCCEEDED:
                self._met, lost, hint = True, None, ""
                self._connected()
            elif self._met:
                lost = lost or time.monotonic()
        return f"{server} is gone"
