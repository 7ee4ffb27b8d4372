"""A station that asks nobody: by its strategy's choice, or because its link is down."""

import numpy as np

from bs_node.checked_strategy import CheckedStrategy
from bs_node.local_cell import empty_sets, frozen, home_cell
from bs_node.local_csi import LocalCsi
from bs_node.local_weights import LocalWeights
from bs_node.mode import StationMode
from multicell.arrays import ComplexArray, squared
from multicell.model.cell import carried
from multicell.model.constraints import PowerLimit
from multicell.model.sinr import Streams
from multicell.strategies.single_cell import SingleCell
from multicell.strategy import Reports, Strategy, View
from signalling.machine import out_of_turn
from signalling.messages.backhaul import Handover, Timed


class Alone(StationMode):
    """The three steps of Table I, with every proposal granted and A empty."""

    def __init__(self, strategy: Strategy, weights: LocalWeights, csi: LocalCsi) -> None:
        super().__init__(weights, csi)
        self._strategy = CheckedStrategy(strategy, weights)
        self._scheduled = empty_sets(self.cell)

    @property
    def idle(self) -> bool:
        return self._strategy.strategy.joint is not True and self.weights.idle

    def begin(self, slot: int, reports: Reports | None) -> None:
        super().begin(slot, reports)
        self._strategy.begin(self._view, reports)

    def receive(self, stamp: int, message: Timed) -> None:
        """Under joint transmission it has a link, for the weights."""
        if not isinstance(message, Handover):
            raise out_of_turn(message)

    def transmit(self) -> Streams:
        if self.weights.changing:
            self._scheduled = frozen(self._scheduled & self.weights.backlog.waiting)
        self._scheduled = self._strategy.schedule(self._view())
        powers = self._strategy.allocate(self._view())
        self._scheduled = frozen(powers > 0)
        return self._strategy.beamform(self._view(), powers)

    def inherit(self, old: StationMode) -> None:
        assert isinstance(old, Alone)
        self._scheduled = frozen(carried(old._scheduled, old.cell, self.cell) & self.cell.servable)

    def _view(self) -> View:
        return self.view(self._scheduled)


class Fallback:
    """`single-cell` towards the terminals for which this station is the strongest."""

    def __init__(self, weights: LocalWeights, limit: PowerLimit) -> None:
        self._weights, self._own = weights, weights.home
        home = LocalWeights(home_cell(weights.cell), weights.changing)
        strategy = SingleCell(home.scheduling_cell, report_period=0)
        self._alone = Alone(strategy, home, LocalCsi(home.cell))
        self._limit = limit

    def transmit(self, slot: int, channel: ComplexArray) -> Streams:
        if self._limit == "total":
            # The other stations may be spending all of the shared budget.
            return Streams.of(np.zeros(channel.shape, complex))
        self._alone.csi.observe(slot, channel.compress(self._own, axis=1))
        if self._weights.changing:
            self._alone.weights.set_own(slot, self._weights.values[self._own])
        self._alone.begin(slot, None)
        own, served = self._alone.transmit(), np.zeros(channel.shape[:2], bool)
        served[:, self._own], beams = own.served, own.beams
        if self._limit == "per-antenna" and len(beams):
            cell = self._alone.cell
            beams *= np.sqrt(cell.power / cell.antennas / squared(beams).sum(axis=0).max())
        return Streams(0, np.arange(len(self._own)), served, beams)
