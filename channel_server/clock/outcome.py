"""What a slot comes to, and who is told."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

from channel_server.air.pipeline import Aired
from channel_server.clock.participants import Fault
from multicell.model.deployment import Deployment
from signalling.backhaul.ledger import Ledger
from signalling.backhaul.passage import Passage
from signalling.messages.control import Recorded

RunStatus = Literal["complete", "interrupted", "failed"]


@dataclass
class Outcome(Aired):
    """One scored slot.

    Attributes:
        backhaul: the ledger's figures for the slot.
        messages: those whose fate was settled in it.
        bounds: the coordinator's on the optimum.
        records: the strategies' own numbers, by station.
    """

    slot: int
    backhaul: Mapping[str, int]
    messages: list[Passage]
    bounds: tuple[float, float] | None
    faults: set[Fault]
    records: Mapping[int, list[Recorded]]


class Recorder(Protocol):
    """The state machine's only way out to files and clocks.

    Attributes:
        outside: the programs other than ours that have been stations, or are about to.
    """

    ledger: Ledger
    outside: dict[int, str]

    def start(self, deployment: Deployment) -> None: ...

    def record(self, outcome: Outcome) -> None: ...

    def finish(self, status: RunStatus, reason: str | None) -> RunStatus:
        """The status that stands: "failed" if the results could not be written."""
