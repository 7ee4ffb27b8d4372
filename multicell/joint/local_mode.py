"""How a station of `dvsinr-joint` transmits with no plan: it serves its home terminals."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from multicell.arrays import BoolArray, ComplexArray
from multicell.model.backlog import Backlog
from multicell.model.cell import Cell
from multicell.strategy import Strategy, View


class LocalMode:
    """Runs a `Strategy` on the sets that the coordinator returns, or alone while none come.

    For a round trip after a queue has filled or emptied, it serves the set that it last proposed.

    Attributes:
        answered_in: the slot in which the coordinator sent the sets in use; −1 while it is alone.
    """

    def __init__(self, kind: Callable[[Cell], Strategy], cell: Cell) -> None:
        self._home = cell.home == cell.station
        self._backlog = Backlog(self._home)
        self._kind, self._cell = kind, replace(cell, servable=self._backlog.waiting)
        self.strategy = kind(self._cell)
        self._proposal = np.zeros((cell.subcarriers, len(cell.terminals)), bool)
        self._scheduled = self._protected = self._proposal
        self.answered_in = self._proposed_in = -1
        self._round_trip = 0

    def propose(self, view: View) -> BoolArray:
        """S over the home terminals, [subcarrier, terminal]."""
        waiting = not self.strategy.pipelined and view.slot <= self._proposed_in + self._round_trip
        self._backlog.follow(view.slot, self._cell.weights)
        if self._backlog.empty:
            self._proposal = np.zeros_like(self._proposal)
        elif not waiting or self._backlog.changed_after(self._proposed_in):
            self._proposal = self.strategy.schedule(self._with_sets(view))
            self._proposed_in = view.slot
        return self._proposal[:, self._home]

    def adopt(self, served: BoolArray, sent: int, round_trip: int) -> None:
        """Who is served by anyone, [subcarrier, terminal]."""
        if sent <= self.answered_in:
            return
        if self.answered_in < 0 and round_trip:
            # What it has learned alone says that nobody ever avoids its terminals.
            self.strategy = self._kind(self._cell)
        self._scheduled, self._protected = served & self._home, served & ~self._home
        self.answered_in, self._round_trip = sent, round_trip

    def act_alone(self) -> None:
        self._protected, self.answered_in, self._round_trip = np.zeros_like(self._protected), -1, 0

    def beamform(self, view: View) -> ComplexArray:
        self._backlog.follow(view.slot, self._cell.weights)
        if self._backlog.empty:
            return np.zeros(view.channel.shape, complex)
        unproposed = self._backlog.changed_after(self._proposed_in)
        if unproposed or (self.answered_in < 0 and self._proposed_in != view.slot):
            self.propose(view)
        if self.answered_in < 0:
            self._scheduled = self._proposal
        view = self._with_sets(view)
        powers = self.strategy.allocate(view)
        return self.strategy.beamform(replace(view, scheduled=powers > 0), powers)

    def _with_sets(self, view: View) -> View:
        outdated = self._backlog.changed_after(view.slot - self._round_trip - 1)
        scheduled = (self._proposal if outdated else self._scheduled) & self._backlog.waiting
        return replace(
            view, scheduled=scheduled, protected=self._protected, round_trip=self._round_trip
        )
