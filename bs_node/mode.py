"""How a station gets its beams: one class for each mode of the protocol."""

from abc import ABC, abstractmethod

from bs_node.local_cell import empty_sets
from multicell.arrays import BoolArray, ComplexArray
from multicell.model.cell import Cell
from multicell.model.sinr import Streams
from multicell.strategy import Reports
from signalling.machine import out_of_turn
from signalling.messages.backhaul import Timed


class StationMode(ABC):
    """One of `SetExchange`, `CentralPrecoding` and `Alone`.

    Attributes:
        protected: the A in use, [subcarrier, terminal].
        basis: the slot in which what it transmits by was decided, if anything has come.
    """

    basis: int | None = None
    channel: ComplexArray

    def __init__(self, cell: Cell) -> None:
        self.cell = cell
        self.slot = 0
        self.protected: BoolArray = empty_sets(cell)

    def begin(self, slot: int, channel: ComplexArray, reports: Reports | None) -> None:
        """A new slot, with fresh CSI."""
        self.slot, self.channel = slot, channel

    def start(self, stamp: int) -> Timed | None:
        """What to send to the coordinator at the start of the slot."""
        return None

    def receive(self, stamp: int, message: Timed) -> Timed | None:
        """Take in a message from the coordinator at `stamp`, and perhaps answer it."""
        raise out_of_turn(message)

    @abstractmethod
    def transmit(self) -> Streams:
        """This slot's beams."""

    @abstractmethod
    def inherit(self, old: "StationMode") -> None:
        """Take over from the mode that served the cell before the clusters were refreshed."""
