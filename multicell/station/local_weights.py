"""A station's weights: its own terminals' in every slot, and the others' from the backhaul."""

from dataclasses import replace

import numpy as np

from multicell.arrays import BoolArray, FloatArray, frozen
from multicell.model.backlog import Backlog
from multicell.model.cell import Cell


class LocalWeights:
    """Until it hears otherwise, it holds the cell's long-term weights.

    Attributes:
        change: whether they do so from slot to slot.
        cell: with weights that change in place.
        home: the terminals whose queues are here, [terminal].
        values: as `View.weights`.
        backlog: of D_j. Fixed weights leave all of D_j in it.
    """

    def __init__(self, cell: Cell, change: bool) -> None:
        self.change = change
        self._in_place = cell.weights.copy()
        self.cell = replace(cell, weights=frozen(self._in_place.view()))
        self.home = cell.home == cell.station
        self.values = cell.weights
        self.backlog = Backlog(cell.servable)
        self._serves_only_home = change and not (cell.servable > self.home).any()
        self._slot = 0

    @property
    def scheduling_cell(self) -> Cell:
        """For a `Strategy`, which may serve only the terminals that have data."""
        return replace(self.cell, servable=self.backlog.waiting)

    @property
    def idle(self) -> bool:
        """Whether its queues are empty, and it may serve no other station's terminals."""
        return self.backlog.empty and self._serves_only_home

    def set_own(self, slot: int, own: FloatArray) -> None:
        """For each of the home terminals."""
        values, self._slot = self.values.copy(), slot
        values[self.home] = own.repeat(self.cell.layers)
        self._hold(values)

    def set_others(self, entries: BoolArray, heard: FloatArray) -> None:
        """For each of the terminals with these entries. The home terminals keep theirs."""
        values = self.values.copy()
        values[entries] = heard.repeat(self.cell.layers)
        self._hold(np.where(self.home, self.values, values))

    def inherit(self, old: "LocalWeights") -> None:
        if self.change:
            terminals, values = (old.cell.terminals, self.cell.terminals), self.values.copy()
            _, before, after = np.intersect1d(*terminals, return_indices=True)
            values[after], self._slot = old.values[before], old._slot
            self._hold(values)

    def _hold(self, values: FloatArray) -> None:
        self.values = self._in_place[:] = frozen(values)
        self.backlog.follow(self._slot, values)
