"""How a station gets its beams: one class for each mode of the protocol."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType

from bs_node.local_cell import empty_sets
from bs_node.local_csi import LocalCsi
from bs_node.local_weights import LocalWeights
from multicell.arrays import BoolArray, FloatArray
from multicell.model.sinr import Streams
from multicell.strategy import Reports, View
from signalling.machine import out_of_turn
from signalling.messages.backhaul import Timed


class StationMode(ABC):
    """One of `SetExchange`, `CentralPrecoding`, `ArrayExchange` and `Alone`.

    Attributes:
        protected: the A in use, [subcarrier, terminal].
        basis: the slot in which what it transmits by was decided, if anything has come.
        answered_in_order: whether the coordinator answers each message. An overtaken answer is
            then of no use, and a long silence is a fault.
        timeout: slots after which an unanswered message is given up.
        shared, round_trip: as in a `View`.
    """

    basis: int | None = None
    answered_in_order = True
    shared: Mapping[int, FloatArray] = MappingProxyType({})
    round_trip = 0
    timeout = 0.0

    def __init__(self, weights: LocalWeights, csi: LocalCsi) -> None:
        self.cell, self.weights, self.csi = weights.cell, weights, csi
        self.slot = 0
        self.protected: BoolArray = empty_sets(self.cell)

    @property
    def idle(self) -> bool:
        """Whether it has nothing to send or to say until one of its own terminals gets a file."""
        return False

    def rest(self, slot: int) -> None:
        """A slot in which it is idle, in place of `begin`, `start` and `transmit`."""
        self.slot = slot

    def begin(self, slot: int, reports: Reports | None) -> None:
        """A new slot, whose CSI has been observed."""
        self.slot = slot

    def view(self, scheduled: BoolArray) -> View:
        csi, sets = self.csi, (scheduled, self.protected, self.shared)
        weights = self.weights.values
        return View(self.slot, csi.channel, *sets, csi.error, self.round_trip, weights, csi.tracker)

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
