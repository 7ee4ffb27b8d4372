"""Which connection belongs to which station. A station cannot speak for another."""

from secrets import compare_digest

from signalling.machine import Peer
from signalling.messages.codec import ProtocolError
from signalling.messages.frames import Hello

MAX_UNVERIFIED = 8192
MAX_TOKEN_BYTES = 64


class Connections:
    """Matches each `Hello` with the token from the channel server, whichever comes first.

    Attributes:
        peers: each connection, by the node at its other end.
    """

    def __init__(self) -> None:
        self.peers: dict[int, Peer] = {}
        self._stations: dict[Peer, int] = {}
        self._tokens: dict[int, bytes] = {}
        self._attempts: dict[int, int] = {}
        self._unverified: dict[Peer, tuple[Hello, int]] = {}

    def forget(self) -> None:
        """In a new session the stations are admitted afresh."""
        for known in (self.peers, self._stations, self._tokens):
            known.clear()

    def station_at(self, peer: Peer) -> int:
        if peer not in self._stations:
            raise ProtocolError("its sender has shown no station's token")
        return self._stations[peer]

    def dial(self, node: int, peer: str) -> None:
        """One that this node opens needs no proof."""
        self.peers[node], self._stations[peer] = peer, node

    def admit(self, station: int, token: bytes) -> list[tuple[Hello, int]]:
        """Like `greet`, it returns a `Hello` that has now been proved, with its size."""
        self._tokens[station], self._attempts[station] = token, 0
        self._stations.pop(self.peers.pop(station, b""), None)
        early = [(p, *held) for p, held in self._unverified.items() if held[0].sender == station]
        return [proved for greeting in early for proved in self.greet(*greeting)]

    def greet(self, peer: Peer, hello: Hello, size: int) -> list[tuple[Hello, int]]:
        station = hello.sender
        if len(hello.token) > MAX_TOKEN_BYTES or self._stations.get(peer, station) != station:
            raise ProtocolError(f"its sender cannot speak for station {station}")
        self._unverified.pop(peer, None)
        if station not in self._tokens or not compare_digest(self._tokens[station], hello.token):
            self._unverified[peer] = hello, size
            if len(self._unverified) > MAX_UNVERIFIED:
                del self._unverified[next(iter(self._unverified))]
            return []
        if hello.stamp <= self._attempts[station]:
            return []
        self._stations.pop(self.peers.get(station, b""), None)
        self.peers[station], self._stations[peer] = peer, station
        self._attempts[station] = hello.stamp
        return [(hello, size)]
