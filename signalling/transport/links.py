"""ZeroMQ sockets that never block: a ROUTER that listens, and a DEALER that connects."""

import errno
from abc import ABC, abstractmethod
from contextlib import suppress
from typing import TYPE_CHECKING

import zmq
from zmq.utils.monitor import parse_monitor_message

from signalling.machine import LinkError, Peer
from signalling.messages.codec import MAX_MESSAGE_BYTES
from signalling.transport.addresses import check_connectable, host_of, is_loopback
from signalling.transport.dns import Lookup, resolve
from signalling.transport.tcp_connection import SILENCE_SECONDS, TcpConnection, counts_bytes

if TYPE_CHECKING:
    from signalling.transport.curve_keys import Keys

Context = zmq.Context["zmq.Socket[bytes]"]

# ZeroMQ's own thread answers these heartbeats, so a node that is busy is not taken for dead.
HEARTBEAT_MS = 500
SILENCE_MS = 1000 * SILENCE_SECONDS
# A busy node must go on reading, or heartbeats would queue behind the unread probes.
PROBE_BACKLOG = 200_000
LINGER_MS = 1000

_OWN_HOST = "Give a name or an IP address of this machine, or * for all of them."
_LISTEN_CURES = {
    zmq.EADDRINUSE: "Another run may be using the port. End it, or choose another port.",
    zmq.EADDRNOTAVAIL: _OWN_HOST,
    errno.ENODEV: _OWN_HOST,
    errno.EACCES: "Choose a port above 1023.",
}

_EVENTS, _READABLE = int(zmq.EVENTS), int(zmq.POLLIN)
_NO_WAIT, _MORE = int(zmq.DONTWAIT), int(zmq.SNDMORE)


class Link(ABC):
    """A socket. Backhaul links have no heartbeats, since every byte on them is counted."""

    def __init__(self, context: Context, kind: int, address: str, *, backhaul: bool) -> None:
        self.address, self._backhaul = address, backhaul
        self._connections: dict[Peer, TcpConnection] = {}
        self.socket = context.socket(kind)
        self.socket.linger = 0 if backhaul else LINGER_MS
        self.socket.maxmsgsize = MAX_MESSAGE_BYTES
        # A handshake into a broken link would otherwise block the next try for 30 seconds.
        self.socket.handshake_ivl = SILENCE_MS
        self.socket.ipv6 = ":" in host_of(address)
        if not backhaul:
            self.socket.heartbeat_ivl = HEARTBEAT_MS
            # ZeroMQ's own time-out also ends a connection that is in the middle of a message.
            self.socket.heartbeat_timeout = 0 if counts_bytes() else SILENCE_MS

    def readable(self) -> bool:
        return bool(self.socket.get(_EVENTS) & _READABLE)  # type: ignore[operator]

    @abstractmethod
    def receive(self) -> tuple[Peer, bytes]:
        """The message that `readable` promised. One of several frames comes as an empty one."""

    @abstractmethod
    def send(self, peer: Peer, payload: bytes) -> bool:
        """False if that connection has ended. A message for a full queue is dropped."""

    def check_connections(self) -> list[Peer]:
        """Call it on each timer, for the peers from which bytes are arriving.

        It ends a connection whose heartbeats have stopped.
        """
        for connection in self._connections.values():
            connection.check(end_if_silent=not self._backhaul)
        self._connections = {peer: each for peer, each in self._connections.items() if each.open}
        return [peer for peer, each in self._connections.items() if each.receiving]

    def close(self) -> None:
        self.socket.close()

    def _watch(self, peer: Peer, descriptor: int) -> None:
        if counts_bytes():
            self._connections[peer] = TcpConnection(descriptor)

    def _payload(self) -> zmq.Frame:
        frame = self.socket.recv(copy=False)
        if frame.more:
            self.socket.recv_multipart(copy=False)
            return zmq.Frame(b"")
        return frame


class Listener(Link):
    """Accepts connections. Each is a peer of its own, so a restarted node is never mistaken."""

    def __init__(
        self,
        context: Context,
        address: str,
        keys: "Keys | None" = None,
        *,
        insecure: bool = False,
        backhaul: bool = False,
    ) -> None:
        if not (keys or insecure or is_loopback(address)):
            raise LinkError(
                f"{address} can be reached from other machines. Give --keys (see `dvsinr keys`), "
                "or --insecure on a network that you trust."
            )
        super().__init__(context, zmq.ROUTER, address, backhaul=backhaul)
        self.socket.router_mandatory = True
        self.socket.backlog = 4096
        self._authenticator = keys.guard(self.socket) if keys else None
        try:
            self.socket.bind(resolve(address) or address)  # It may name an interface.
        except zmq.ZMQError as error:
            self.close()
            number = error.errno or 0
            cause = "no such host" if number == errno.ENODEV else zmq.strerror(number)
            cure = _LISTEN_CURES.get(number, "Check the host and the port.")
            raise LinkError(f"cannot listen on {address}: {cause}. {cure}") from None
        self.address = self.socket.get_string(zmq.LAST_ENDPOINT)

    def receive(self) -> tuple[Peer, bytes]:
        connection, frame = self.socket.recv(), self._payload()
        name = str(frame.get("User-Id")) if self._authenticator and len(frame) else ""
        peer = name.encode() + b":" + connection
        if peer not in self._connections and len(frame):
            self._watch(peer, int(frame.get(zmq.SRCFD)))
        return peer, frame.bytes

    def send(self, peer: Peer, payload: bytes) -> bool:
        assert isinstance(peer, bytes)
        try:
            self.socket.send(peer.partition(b":")[2], _NO_WAIT | _MORE)
            self.socket.send(payload, _NO_WAIT, copy=False)
        except zmq.ZMQError as error:
            return error.errno != zmq.EHOSTUNREACH
        return True

    def close(self) -> None:
        super().close()
        if self._authenticator:
            self._authenticator.stop()


class Dialler(Link):
    """Connects to `peer`, and again whenever the connection breaks."""

    def __init__(
        self,
        context: Context,
        peer: str,
        address: str,
        keys: "Keys | None" = None,
        *,
        backhaul: bool = False,
    ) -> None:
        check_connectable(address)
        super().__init__(context, zmq.DEALER, address, backhaul=backhaul)
        self.peer = peer
        self.socket.reconnect_ivl, self.socket.reconnect_ivl_max = 10, 100
        self.socket.connect_timeout = 2000
        if not backhaul:
            self.socket.rcvhwm = PROBE_BACKLOG
        if keys:
            keys.present(self.socket, peer)
        self.dials = 0
        # While the link to the channel server is down, there are no heartbeats to hold up.
        self._lookup = Lookup(address) if backhaul else None
        self._endpoint: str | None = None
        # A socket has one monitor, and that of the link to the channel server is the watchdog's.
        self._monitor = self._new_connections() if backhaul else None

    def dial(self) -> None:
        """Connect afresh, and forget what was queued. Nothing else detects a half-open link."""
        if self._endpoint:
            with suppress(zmq.ZMQError):
                self.socket.disconnect(self._endpoint)
        self.dials += 1
        self._endpoint = self._lookup.latest() if self._lookup else self.address
        if self._endpoint is None:
            return
        try:
            self.socket.connect(self._endpoint)
        except zmq.ZMQError as error:
            number = error.errno or 0
            cause = "that is no host name" if number == errno.EINVAL else zmq.strerror(number)
            raise LinkError(
                f"cannot connect to {self.address}: {cause}. Check the host and the port."
            ) from None

    def check_connections(self) -> list[Peer]:
        while self._monitor and self._monitor.poll(0):
            self._watch(self.peer, parse_monitor_message(self._monitor.recv_multipart())["value"])
        return super().check_connections()

    def close(self) -> None:
        if self._monitor:
            self.socket.disable_monitor()
            self._monitor.close(linger=0)
        super().close()

    def receive(self) -> tuple[Peer, bytes]:
        return self.peer, self._payload().bytes

    def send(self, peer: Peer, payload: bytes) -> bool:
        with suppress(zmq.Again):
            self.socket.send(payload, _NO_WAIT, copy=False)
        return True

    def _new_connections(self) -> "zmq.Socket[bytes]":
        """Its queue has no limit: while the node is busy, a full one would stop the heartbeats."""
        address = f"inproc://connections-{id(self)}"
        self.socket.monitor(address, zmq.EVENT_CONNECTED)
        monitor = self.socket.context.socket(zmq.PAIR)
        monitor.rcvhwm = 0
        monitor.connect(address)
        return monitor
