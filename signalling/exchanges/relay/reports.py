"""Terminals' reports. A station gets those of the served streams of the terminals that it knows."""

import numpy as np

from multicell.arrays import BoolArray
from multicell.station.local_reports import Levels
from signalling.exchanges.ends import CoordinatorEnd, StationEnd
from signalling.exchanges.relay.topic import Topic, entries_of
from signalling.messages.relayed import Relayed


class ReportTopic(Topic):
    """Each report is sent once. That nobody was served is said once too."""

    field = "reports"

    def __init__(self) -> None:
        # The peers that hold some.
        self._informed: set[int] = set()

    def _packed(self, peer: int, levels: Levels, slot: int) -> Relayed | None:
        packed, informed = Relayed.of(levels, slot), peer in self._informed
        (self._informed.add if packed.codes else self._informed.discard)(peer)
        return packed if packed.codes or informed else None


class StationReports(ReportTopic):
    def __init__(self, end: StationEnd) -> None:
        super().__init__()
        self._end, self._cell = end, end.cell
        self._shared = np.any([0 * end.cell.servable, *end.cell.neighbours.values()], axis=0)
        # The slots of the reports: those in `_own`, and the last that each peer was told.
        self._made, self._told = -1, dict[int, int]()

    def news(self, peer: int, slot: int, *, carried: bool) -> Relayed | None:
        reports, cell = self._end.reports, self._cell
        if reports.newest == self._told.get(peer, -1):
            return None
        if reports.newest != self._made:
            self._made, self._own = reports.newest, reports.own()
            self._own.codes[:] *= self._shared & getattr(self._end.strategy, "relays_reports", True)
        self._told[peer] = self._made
        return self._packed(peer, self._own.of(entries_of(cell, cell.station, peer)), slot)

    def hear(self, peer: int, value: Relayed, slot: int) -> None:
        entries = entries_of(self._cell, peer, self._cell.station)
        self._end.reports.set_others(entries, value.read(self._shape(entries), slot))

    def forget(self, peer: int) -> None:
        entries = entries_of(self._cell, peer, self._cell.station)
        self._end.reports.set_others(entries, Levels.none(*self._shape(entries)))

    def _shape(self, entries: BoolArray) -> tuple[int, int]:
        return self._cell.subcarriers, int(np.count_nonzero(entries))


class CoordinatorReports(ReportTopic):
    """It keeps each terminal's newest, and tells a station all of them whenever one is new."""

    def __init__(self, end: CoordinatorEnd) -> None:
        super().__init__()
        self._end = end
        self.refresh()

    def refresh(self) -> None:
        network = self._end.deployment
        self._known = [np.flatnonzero(row) for row in network.clusters.coordinate]
        self._servable = [np.flatnonzero(row) for row in network.clusters.serve]
        self._levels = Levels.none(network.subcarriers, terminals := len(network.weights))
        # Who told of each terminal, and the number of that change; and each station's last.
        self._teller, self._changed = np.full((2, terminals), -1)
        self._changes, self._told = 0, dict[int, int]()

    def news(self, peer: int, slot: int, *, carried: bool) -> Relayed | None:
        known = self._known[peer]
        others = self._teller[known] != peer
        if self._changed[known[others]].max(initial=-1) <= self._told.get(peer, -1):
            return None
        levels, self._told[peer] = self._levels.of(known), self._changes
        levels.codes[:] *= others & (self._end.deployment.weights[known] > 0)
        return self._packed(peer, levels, slot)

    def hear(self, peer: int, value: Relayed, slot: int) -> None:
        servable = self._servable[peer]
        levels = value.read((self._end.deployment.subcarriers, len(servable)), slot)
        self.forget(peer)
        terminals = servable[told := levels.slots >= 0]
        self._levels.codes[..., terminals], self._levels.slots[terminals] = levels.of(told)
        self._teller[terminals], self._changed[terminals] = peer, self._changes

    def forget(self, peer: int) -> None:
        self._changes += 1
        earlier = (self._teller == peer) & (self._levels.slots >= 0)
        self._levels.codes[..., earlier], self._levels.slots[earlier] = 0, -1
        self._changed[earlier] = self._changes
