"""What a slot comes to, and who is told."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

from channel_server.slots.delivery import Delivered
from channel_server.slots.participants import Fault
from channel_server.slots.scorer import Radiated
from multicell.arrays import ComplexArray, FloatArray
from multicell.model.deployment import Deployment
from multicell.model.sinr import Received
from signalling.ledger import Ledger

RunStatus = Literal["complete", "interrupted", "failed"]


@dataclass(frozen=True)
class Outcome:
    """One scored slot.

    Attributes:
        channel: the true amplitude gains, [subcarrier, terminal × terminal antenna, antenna].
        radiated: by station, for those that were on the air.
        sinr: linear, [subcarrier, terminal × layer].
        weights: μ, [terminal].
        backhaul: the ledger's figures for the slot.
        reports: how many terminals reported over the air.
        bounds: the coordinator's on the optimum.
    """

    slot: int
    channel: ComplexArray
    radiated: Mapping[int, Radiated]
    received: Received
    sinr: FloatArray
    delivered: Delivered
    weights: FloatArray
    backhaul: Mapping[str, int]
    reports: int
    bounds: tuple[float, ...] | None
    faults: set[Fault]


class Recorder(Protocol):
    """The state machine's only way out to files and clocks."""

    ledger: Ledger

    def start(self, deployment: Deployment) -> None: ...

    def record(self, outcome: Outcome) -> None: ...

    def finish(self, status: RunStatus, reason: str | None) -> RunStatus:
        """The status that stands: "failed" if the results could not be written."""
