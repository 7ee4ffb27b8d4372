"""A station's weights: its own terminals' in every slot, and the others' from the backhaul."""

from dataclasses import replace

import numpy as np

from bs_node.local_cell import frozen
from multicell.arrays import FloatArray
from multicell.model.backlog import Backlog
from multicell.model.cell import Cell
from signalling.messages.arrays import DOUBLE, from_bytes
from signalling.messages.backhaul import StationWeights, Timed
from signalling.messages.codec import ProtocolError
from signalling.messages.weights import WeightSender, check_weights, unpack_weights
from signalling.timing.instants import slot_of


class LocalWeights:
    """Until it hears otherwise, it holds the cell's long-term weights.

    Attributes:
        cell: with weights that change in place.
        home: the terminals whose queues are here, [terminal].
        values: as `View.weights`.
        backlog: of D_j. Fixed weights leave all of D_j in it.
    """

    def __init__(self, cell: Cell, changing: bool = False) -> None:
        self.changing = changing
        self._in_place = cell.weights.copy()
        self.cell = replace(cell, weights=frozen(self._in_place.view()))
        self.home = cell.home == cell.station
        self.values = cell.weights
        self.backlog = Backlog(cell.servable)
        self._serves_only_home = changing and not (cell.servable > self.home).any()
        self._sender = WeightSender(StationWeights)
        self._slot = self._heard = 0

    @property
    def scheduling_cell(self) -> Cell:
        """For a `Strategy`, which may serve only the terminals that have data."""
        return replace(self.cell, servable=self.backlog.waiting)

    @property
    def idle(self) -> bool:
        """Whether its queues are empty, and it may serve no other station's terminals."""
        return self.backlog.empty and self._serves_only_home

    def read_own(self, data: bytes | None) -> FloatArray | None:
        """The `weights` of a `LocalChannels`, for each layer of the home terminals."""
        if (data is not None) != self.changing:
            raise ProtocolError("the station's own weights are missing, or are not expected")
        if data is None:
            return None
        layers = self.cell.layers
        own = from_bytes(data, DOUBLE, (int(np.count_nonzero(self.home)) // layers,))
        check_weights(own)
        return own.repeat(layers)

    def set_own(self, slot: int, own: FloatArray) -> None:
        values, self._slot = self.values.copy(), slot
        values[self.home] = own
        self._hold(values)

    def hear(self, message: Timed) -> None:
        """Take the other stations' weights from a message, unless newer ones have come."""
        data = getattr(message, "weights", None)
        if data is not None and message.stamp > self._heard:
            heard = unpack_weights(data, len(self.home) // self.cell.layers)
            self._hold(np.where(self.home, self.values, heard.repeat(self.cell.layers)))
            self._heard = message.stamp

    def tell(self, stamp: int, message: Timed | None) -> Timed | None:
        """What to send in place of the message, so that the coordinator learns the weights."""
        if not self.changing:
            return message
        own = (self.values * self.home)[self.cell.servable][:: self.cell.layers]
        return self._sender.send(slot_of(stamp), stamp, own, message)

    def inherit(self, old: "LocalWeights") -> None:
        if self.changing:
            terminals, values = (old.cell.terminals, self.cell.terminals), self.values.copy()
            _, before, after = np.intersect1d(*terminals, return_indices=True)
            values[after], self._slot = old.values[before], old._slot
            self._hold(values)

    def _hold(self, values: FloatArray) -> None:
        self.values = self._in_place[:] = frozen(values)
        self.backlog.follow(self._slot, values)
