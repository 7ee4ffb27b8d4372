"""One message on its way."""

from typing import Literal

from msgspec import Struct

from multicell.model.topology import Path

Fate = Literal["queued", "superseded", "unsent", "in transit", "delivered", "late", "lost"]
DELIVERY_FAULTS: tuple[Fate, ...] = ("lost", "late", "superseded")
UNFINISHED: tuple[Fate, ...] = ("queued", "in transit")


class Passage(Struct, gc=False):
    """Times are in slots.

    Attributes:
        size: its bytes on the wire.
        slot: in which it was sent.
        payload: the bits of its values alone.
        relays: whether it carries weights or reports.
        path: empty within a site, and for the messages of set-up and refresh.
        begun: how many of those links it has begun to cross.
        counted: how many of them the totals hold; −1 before they hold the message.
    """

    sender: int
    receiver: int
    stamp: int
    code: int
    size: int
    slot: int
    sent: float
    content: str | None = None
    payload: int = 0
    relays: bool = False
    path: Path = ()
    fate: Fate = "queued"
    arrived: float | None = None
    begun: int = 0
    counted: int = -1

    def give_up(self) -> None:
        if self.fate in UNFINISHED:
            self.fate, self.arrived = "unsent" if self.fate == "queued" else "lost", None
