"""Stations that ask nobody. Their outbox is empty."""

from typing import Self

from multicell.arrays import frozen
from multicell.model.cell import carried, empty_sets
from multicell.model.sinr import Streams
from multicell.station.checked_strategy import CheckedStrategy
from multicell.station.local_csi import LocalCsi
from multicell.station.local_weights import LocalWeights
from multicell.strategies.catalogue import StrategyClass
from multicell.strategy import Reports, Strategy, View
from signalling.exchanges.ends import CoordinatorEnd, Exchange, Setup, StationEnd, class_traits
from signalling.messages.joining import Traits


class Alone(StationEnd):
    """The three steps of Table I, with every proposal granted and A empty."""

    needs_links = False

    def __init__(self, setup: Setup, weights: LocalWeights, csi: LocalCsi) -> None:
        super().__init__(setup, weights, csi)
        self.strategy = setup.load()(weights.scheduling_cell, **setup.options)
        self._checked = CheckedStrategy(self.strategy, weights)
        self._scheduled = empty_sets(self.cell)

    @property
    def idle(self) -> bool:
        return not self.setup.traits.joint and self.weights.idle

    def begin(self, reports: Reports | None) -> None:
        self._checked.begin(self._view, reports)

    def transmit(self) -> Streams:
        if self.weights.change:
            self._scheduled = frozen(self._scheduled & self.weights.backlog.waiting)
        self._scheduled = self._checked.schedule(self._view())
        powers = self._checked.allocate(self._view())
        self._scheduled = frozen(powers > 0)
        return self._checked.beamform(self._view(), powers)

    def inherit(self, old: Self) -> None:
        self._scheduled = frozen(carried(old._scheduled, old.cell, self.cell) & self.cell.servable)

    def _view(self) -> View:
        return self.view(self._scheduled)


def _traits(kind: StrategyClass, weights_change: bool) -> Traits | None:
    if not issubclass(kind, Strategy) or kind.coordinated:
        return None
    flags = class_traits(kind, "joint", "tracks")
    # Stations that serve each other's terminals must hear of their queues.
    relayed = flags["joint"] and weights_change
    return Traits(EXCHANGE.name, coordinator=relayed, null_cost=kind.null_cost, **flags)


EXCHANGE: Exchange = Exchange("alone", _traits, Alone, CoordinatorEnd)
