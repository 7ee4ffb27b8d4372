"""The connections that a station opens: it says `Hello` on each, until that is known to be up."""

from collections.abc import Collection
from dataclasses import dataclass

from signalling.machine import Outgoing
from signalling.messages.frames import Hello

HELLO_EVERY_TIMERS = 3


@dataclass
class _Greeting:
    name: str
    station: int
    token: bytes
    attempts: int = 0
    timers: int = 0


class Greetings:
    """By the node at the other end."""

    def __init__(self) -> None:
        self._dialled: dict[int, _Greeting] = {}
        self._down: set[int] = set()

    def open(self, node: int, name: str, station: int, token: bytes) -> list[Outgoing]:
        """`name` is the connection's, and `station` this one's own number."""
        self._dialled[node] = _Greeting(name, station, token)
        self._down.add(node)
        return [self._hello(node)]

    def timer(self) -> list[Outgoing]:
        for node in self._down:
            self._dialled[node].timers += 1
        due = (node for node in self._down if self._dialled[node].timers >= HELLO_EVERY_TIMERS)
        return [*map(self._hello, sorted(due))]

    def answered(self, hello: Hello) -> bool:
        """Whether it is a peer's first answer on the newest connection, which is then up."""
        node = hello.sender
        if newest := node in self._down and hello.stamp == self._dialled[node].attempts:
            self._down.remove(node)
        return newest

    def lose(self, node: int) -> None:
        if node in self._dialled:
            self._down.add(node)

    def keep_to(self, absent: Collection[int]) -> None:
        """A slot has begun, in which all others are up."""
        self._down.intersection_update(absent)

    def _hello(self, node: int) -> Outgoing:
        own = self._dialled[node]
        own.attempts, own.timers = own.attempts + 1, 0
        return Outgoing(own.name, Hello(own.station, own.attempts, own.token))
