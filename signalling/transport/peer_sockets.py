"""The sockets between stations, which are opened only under a peer strategy."""

import socket
from typing import TYPE_CHECKING

import zmq

from signalling.machine import LinkError, PeerSockets
from signalling.os_errors import describe_os_error
from signalling.transport.addresses import host_of, is_loopback
from signalling.transport.asyncio_driver import AsyncioDriver
from signalling.transport.dns import resolve
from signalling.transport.links import Context, Dialler, Link, Listener

if TYPE_CHECKING:
    from signalling.transport.curve_keys import Keys

_LISTENER = "station"
_EVERY_INTERFACE = ("0.0.0.0", "::")


class TcpPeerSockets(PeerSockets):
    """
    Args:
        server: the channel server's address.
        listen: by default any free port: on loopback if the server is there, and else everywhere.
        keys: the station's own. With them, the connections between stations are encrypted too.
    """

    def __init__(
        self,
        driver: AsyncioDriver,
        context: Context,
        server: str,
        listen: str | None,
        keys: "Keys | None",
        *,
        insecure: bool,
    ) -> None:
        self._driver, self._context, self._server = driver, context, server
        anywhere = "[::]" if ":" in host_of(server) else "0.0.0.0"
        self._listen = listen or f"tcp://{'127.0.0.1' if is_loopback(server) else anywhere}:*"
        self._keys, self._insecure, self._secret = keys, insecure, b""
        self._open: dict[str, Link] = {}

    def listen(self, secret: bytes) -> str:
        if secret != self._secret:
            self._secret = secret
            self._open_anew(_LISTENER, self._listen)
        address = self._open[_LISTENER].address
        if host_of(address) not in _EVERY_INTERFACE:
            return address
        return f"tcp://{self._own_host()}:{address.rpartition(':')[2]}"

    def aim(self, peer: str, address: str) -> None:
        self._open_anew(peer, address)

    def close(self) -> None:
        for link in self._open.values():
            link.close()

    def _open_anew(self, name: str, address: str) -> None:
        if name in self._open:
            self._driver.close(self._open.pop(name))
        keys = self._keys and self._keys.among(self._secret, name)
        link: Link
        try:
            if name == _LISTENER:
                link = Listener(
                    self._context, address, keys, insecure=self._insecure, backhaul=True
                )
            else:
                link = Dialler(self._context, name, address, keys, backhaul=True)
        except zmq.ZMQError as error:
            cause = describe_os_error(OSError(error.errno, error.strerror))
            raise LinkError(f"cannot open a socket for its peers: {cause}") from None
        self._open[name] = link
        self._driver.add(link)

    def _own_host(self) -> str:
        """The address by which it reaches the channel server. Nothing is sent."""
        host = host_of(resolve(self._server) or self._server)
        with socket.socket(
            socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_DGRAM
        ) as udp:
            udp.connect((host, int(self._server.rpartition(":")[2])))
            own = udp.getsockname()[0]
        return f"[{own}]" if ":" in own else str(own)
