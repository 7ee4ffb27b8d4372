"""Tells a slow TCP connection from a dead one, by the kernel's count of the bytes received.

ZeroMQ shows only whole messages. To its heartbeat time-out, a long message on a slow link is
silence.
"""

import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from signalling.machine import TIMER_SECONDS

SILENCE_SECONDS = 4
# Bytes count as still arriving until this many checks in a row have found no more.
PAUSE_CHECKS = 2

# The socket option, and the offset of the 64-bit count in its answer: tcpi_bytes_received in
# TCP_INFO, and tcpi_rxbytes in TCP_CONNECTION_INFO.
_COUNTERS = {"linux": (11, 128), "darwin": (0x106, 88)}


class TcpConnection:
    """One that ZeroMQ owns. Call `check` every `TIMER_SECONDS`, if `counts_bytes()`.

    Attributes:
        open: False once it has ended, even if its descriptor serves another connection by then.
    """

    def __init__(self, descriptor: int) -> None:
        self.open = False
        self._descriptor, self._received, self._silent_checks = descriptor, 0, 0
        with suppress(OSError), self._borrowed() as tcp:
            self._ends, self.open = (tcp.getsockname(), tcp.getpeername()), True

    @property
    def receiving(self) -> bool:
        return self.open and self._received > 0 and self._silent_checks < PAUSE_CHECKS

    def check(self, *, end_if_silent: bool) -> None:
        """ZeroMQ takes a connection that is ended here for one that the peer has closed."""
        if not self.open:
            return
        self.open = False
        with suppress(OSError), self._borrowed() as tcp:
            if (tcp.getsockname(), tcp.getpeername()) != self._ends:
                return
            earlier, self._received = self._received, _bytes_received(tcp)
            self._silent_checks = self._silent_checks + 1 if self._received == earlier else 0
            if end_if_silent and self._silent_checks * TIMER_SECONDS >= SILENCE_SECONDS:
                tcp.shutdown(socket.SHUT_RDWR)
            else:
                self.open = True

    @contextmanager
    def _borrowed(self) -> Iterator[socket.socket]:
        tcp = socket.socket(fileno=self._descriptor)
        try:
            yield tcp
        finally:
            tcp.detach()


@cache
def counts_bytes() -> bool:
    """Whether this kernel keeps the count. It is tried, since some sandboxes leave it at zero."""
    if sys.platform not in _COUNTERS:
        return False
    try:
        with (
            socket.create_server(("127.0.0.1", 0)) as listener,
            socket.create_connection(listener.getsockname(), SILENCE_SECONDS) as receiver,
            listener.accept()[0] as sender,
        ):
            earlier = _bytes_received(receiver)
            sender.sendall(bytes(100))
            return len(receiver.recv(100)) == _bytes_received(receiver) - earlier
    except OSError:
        return False


def _bytes_received(tcp: socket.socket) -> int:
    option, offset = _COUNTERS[sys.platform]
    return int.from_bytes(tcp.getsockopt(socket.IPPROTO_TCP, option, offset + 8)[offset:], "little")
