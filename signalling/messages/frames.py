"""What crosses the backhaul. The ledger counts all of it. Each exchange adds its own frames."""

from collections.abc import Iterator
from typing import ClassVar

from multicell.model.cell import Cell
from signalling.messages.arrays import DOUBLE, INDEX, from_bytes
from signalling.messages.codec import Count, Message, NodeNumber
from signalling.messages.wording import array_words, member_words, set_words


class Frame(Message, frozen=True):
    """Its `stamp` is the instant at which it was sent.

    Sets are bitmaps [subcarrier, terminal]: `scheduled` over D_j, and `protected` over C_j.

    Attributes:
        account: under which the results count it.
    """

    account: ClassVar[str] = "slots"

    sender: NodeNumber
    stamp: Count

    def content(self, cell: Cell) -> Iterator[str]:
        """Its parts in words, for the message log. `cell` is that of the station on its link."""
        return iter(())

    def payload_bits(self, cell: Cell) -> int:
        """Of the strategy's own values, without names, stamps or framing."""
        return 0


class Hello(Frame, frozen=True, tag=41):
    """A station opens a connection, with its token from the server.

    Its `stamp` counts its attempts. A peer answers with the same stamp, and no token.
    """

    account = "setup"

    token: bytes


class GainReport(Frame, frozen=True, tag=48):
    """At a refresh of the clusters: the new long-term gains over C_j, as float64."""

    account = "refresh"

    gain: bytes

    def content(self, cell: Cell) -> Iterator[str]:
        yield array_words("gain", from_bytes(self.gain, DOUBLE))


class Handover(Frame, frozen=True, tag=49):
    """At a refresh: the new C_j as int32, and any sets, after the terminals have moved."""

    account = "refresh"

    terminals: bytes
    scheduled: bytes
    protected: bytes

    def content(self, cell: Cell) -> Iterator[str]:
        yield f"C = {member_words(from_bytes(self.terminals, INDEX), cell.layers)}"
        if self.protected:
            yield from set_words(cell, self.scheduled, self.protected)
