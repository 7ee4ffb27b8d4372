"""One kind of state that a home station knows first, and the others need."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from multicell.arrays import BoolArray
from multicell.model.cell import Cell
from signalling.clock import COORDINATOR

# What has not changed is repeated this often, in case it was lost.
REPEAT_SLOTS = 10


class Topic(ABC):
    """
    Attributes:
        field: of the frames that carry it.
    """

    field: ClassVar[str]

    @abstractmethod
    def news(self, peer: int, slot: int, *, carried: bool) -> Any:
        """What to tell the peer now, or None. `carried` says that a frame goes there anyway."""

    @abstractmethod
    def hear(self, peer: int, value: Any, slot: int) -> None:
        """It was sent in that slot, and replaces all that the peer has said before."""

    @abstractmethod
    def forget(self, peer: int) -> None:
        """The peer cannot be reached."""

    def refresh(self) -> None:  # noqa: B027
        """At the coordinator, once its end has the new clusters."""


def entries_of(cell: Cell, sender: int, receiver: int) -> BoolArray:
    """Those of C_j that a frame speaks of, in the cell of either of its stations."""
    if COORDINATOR in (sender, receiver):
        return cell.servable if receiver == COORDINATOR else np.ones_like(cell.servable)
    other = receiver if sender == cell.station else sender
    return np.asarray((cell.home == sender) & cell.neighbours.get(other, False))
