"""The shape of every role: events in, messages out, and no socket or clock."""

import logging
import re
from abc import ABC, abstractmethod
from collections.abc import Collection
from enum import IntEnum
from typing import Final, NamedTuple

from signalling.messages.codec import Message, ProtocolError, decode, wire_size

log = logging.getLogger(__name__)

# A link that a node opened is named by a string. A connection that it accepted is named by bytes:
# the name of the client's key, if any, a colon, and a mark of that one connection.
Peer = str | bytes
SERVER: Final = "channel_server"
CENTRAL: Final = "central"

TIMER_SECONDS = 0.5
LOGGED_DROPS = 20


class ExitStatus(IntEnum):
    COMPLETE = 0
    FAILED = 1
    BAD_INPUT = 2
    INTERRUPTED = 130


class LinkError(Exception):
    """A socket cannot be opened as the user asked. The message says why, and what to do."""


class PeerSockets:
    """What a peer asks of its driver. Within one process there is nothing to open."""

    def listen(self, secret: bytes) -> str:
        """Accept the stations that hold the run's secret. Returns the address to tell them."""
        return ""

    def aim(self, peer: str, address: str) -> None:
        """From now on, a `Hello` to that peer connects to this address."""


class Outgoing(NamedTuple):
    """`payload` is the message's bytes, where the sender has needed them already."""

    peer: Peer
    message: Message
    payload: bytes = b""


class Machine(ABC):
    """A role's state machine.

    Attributes:
        exit_status: set once the role has ended.
        dropped: how many messages it has refused.
        arriving: the peers from which bytes are coming in, as the driver last found.
    """

    exit_status: int | None = None
    dropped = 0
    arriving: Collection[Peer] = ()

    @abstractmethod
    def handle(self, peer: Peer, message: Message, size: int) -> list[Outgoing]:
        """React to a message of `size` bytes. Raise ProtocolError, changing nothing, to drop it."""

    @abstractmethod
    def timer(self) -> list[Outgoing]:
        """Called every `TIMER_SECONDS` of real time. It matters only when something is wrong."""

    def receive(self, peer: Peer, payload: bytes) -> list[Outgoing]:
        """Decode and handle a message; log and drop a bad one."""
        try:
            return self.handle(peer, decode(payload), wire_size(payload))
        except ProtocolError as error:
            return self.drop(peer, error)

    def drop(self, peer: Peer, error: ProtocolError) -> list[Outgoing]:
        self.dropped += 1
        # After the first few, only every power of two, so that a flood cannot fill the disk.
        if self.dropped <= LOGGED_DROPS or self.dropped.bit_count() == 1:
            log.warning("dropped a message (%d so far): %s", self.dropped, error)
        return []

    def gone(self, peer: Peer) -> list[Outgoing]:
        """A message could not be sent, because that connection has ended."""
        return []

    def idle(self) -> list[Outgoing]:
        """All messages are sent and none waits: a chance to work ahead."""
        return []


def station_name(station: int) -> str:
    """Of its key, and of a connection that another station opens to it."""
    return f"station-{station}"


def key_holder(peer: Peer) -> int | None:
    """The station whose own key a client holds, even before it has said who it is."""
    numbered = re.fullmatch(r"station-(\d+)", key_name(peer))
    return int(numbered[1]) if numbered else None


def key_name(peer: Peer) -> str:
    """The name of the key that a client has proved to hold, or "" where keys are not in use."""
    return peer.partition(b":")[0].decode() if isinstance(peer, bytes) else ""
