"""Terminals' reports. A station gets those of the served streams of the terminals that it knows."""

from functools import cache

import numpy as np

from multicell.station.local_reports import Levels
from signalling.exchanges.ends import CoordinatorEnd, StationEnd
from signalling.exchanges.relay.topic import REPEAT_SLOTS, Topic, entries_of
from signalling.messages.relayed import Relayed


class ReportTopic(Topic):
    """Each report is sent once. That there are none any more is repeated."""

    field = "reports"

    def __init__(self) -> None:
        # For the peers that have had some: the slot in which they were last told of none, or None.
        self._emptied: dict[int, int | None] = {}

    def _repeats(self, peer: int, slot: int) -> bool:
        return (last := self._emptied.get(peer)) is not None and slot >= last + REPEAT_SLOTS

    def _packed(self, peer: int, levels: Levels, slot: int) -> Relayed | None:
        packed = Relayed.of(levels, slot)
        if not (packed.codes or self._emptied.get(peer, 0) is None or self._repeats(peer, slot)):
            return None
        self._emptied[peer] = None if packed.codes else slot
        return packed


class StationReports(ReportTopic):
    def __init__(self, end: StationEnd) -> None:
        super().__init__()
        self._end, cell = end, end.cell
        self._places = cache(lambda *nodes: np.flatnonzero(entries_of(cell, *nodes)))
        self._shared = np.any([0 * cell.servable, *cell.neighbours.values()], axis=0)
        # The slots of the reports: those in `_codes`, and the last that each peer was told.
        self._coded, self._told = -1, dict[int, int]()

    def news(self, peer: int, slot: int, *, carried: bool) -> Relayed | None:
        end, newest = self._end, self._end.reports.newest
        if newest == self._told.get(peer, -1) and not self._repeats(peer, slot):
            return None
        if newest != self._coded:
            wanted = self._shared & bool(getattr(end.strategy, "relays_reports", True))
            self._coded, self._codes = newest, end.reports.own() * wanted
        places, self._told[peer] = self._places(end.cell.station, peer), newest
        return self._packed(peer, Levels(self._codes.take(places, 1), 0 * places + newest), slot)

    def hear(self, peer: int, value: Relayed, slot: int) -> None:
        cell = self._end.cell
        places = self._places(peer, cell.station)
        self._end.reports.set_others(places, value.read((cell.subcarriers, len(places)), slot))

    def forget(self, peer: int) -> None:
        cell = self._end.cell
        places = self._places(peer, cell.station)
        self._end.reports.set_others(places, Levels.none(cell.subcarriers, len(places)))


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
        known, (codes, slots) = self._known[peer], self._levels
        others = self._teller[known] != peer
        changed = self._changed[known[others]] > self._told.get(peer, -1)
        if not (np.count_nonzero(changed) or self._repeats(peer, slot)):
            return None
        wanted, self._told[peer] = others & (self._end.deployment.weights[known] > 0), self._changes
        return self._packed(peer, Levels(codes.take(known, 1) * wanted, slots[known]), slot)

    def hear(self, peer: int, value: Relayed, slot: int) -> None:
        self._hold(peer, value.read((len(self._levels.codes), len(self._servable[peer])), slot))

    def forget(self, peer: int) -> None:
        self._hold(peer, Levels.none(len(self._levels.codes), len(self._servable[peer])))

    def _hold(self, station: int, levels: Levels) -> None:
        servable, (codes, slots) = self._servable[station], self._levels
        earlier = (self._teller[servable] == station) & (slots[servable] >= 0)
        (places,) = (earlier | (levels.slots >= 0)).nonzero()
        terminals, self._changes = servable[places], self._changes + 1
        codes[:, terminals], slots[terminals] = levels.codes.take(places, 1), levels.slots[places]
        self._teller[terminals], self._changed[terminals] = station, self._changes
