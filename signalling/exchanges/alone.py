"""Stations that ask nobody. Their outbox is empty."""

from typing import Any, Self

from multicell.arrays import frozen
from multicell.model.cell import carried, empty_sets
from multicell.model.sinr import Streams
from multicell.station.checked_strategy import CheckedStrategy
from multicell.strategy import Reports, Strategy, View
from signalling.exchanges.ends import CoordinatorEnd, Exchange, StationEnd


class Alone(StationEnd):
    """The three steps of Table I, with every proposal granted and A empty."""

    needs_links = False

    def start(self) -> None:
        self.strategy = self.setup.strategy(self.weights.scheduling_cell)
        self._checked = CheckedStrategy(self.strategy, self.weights)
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


def _traits(kind: type[Strategy], weights_change: bool, _: object) -> dict[str, Any] | None:
    # Stations that serve each other's terminals must hear of their queues and reports.
    relayed = kind.joint is True and (weights_change or bool(kind.report_period))
    return None if kind.coordinated else {"coordinator": relayed, "null_cost": kind.null_cost}


EXCHANGE = Exchange("alone", Strategy, _traits, Alone, CoordinatorEnd)
