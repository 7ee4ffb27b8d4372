"""A station's reports: its home terminals' from the air, and the others' from the backhaul."""

from typing import NamedTuple

import numpy as np

from multicell.arrays import BoolArray, FloatArray, IntArray
from multicell.model.cell import Cell
from multicell.strategy import Reports

STEP_DB = 0.5
_LEAST_DB = np.array([-30, 0])[:, None, None]


class Levels(NamedTuple):
    """Reports as they are relayed, in a byte each.

    Attributes:
        codes: the SINR and the interference plus noise, in steps above −30 and 0 dB; uint8
            [2, subcarrier, terminal]. The first is 0 where there is nothing to tell.
        slots: in which each terminal measured them, [terminal].
    """

    codes: IntArray
    slots: IntArray

    @classmethod
    def none(cls, subcarriers: int, terminals: int) -> "Levels":
        return cls(np.zeros((2, subcarriers, terminals), np.uint8), np.full(terminals, -1))

    def of(self, terminals: BoolArray | IntArray) -> "Levels":
        return Levels(self.codes[..., terminals], self.slots[terminals])


class LocalReports:
    """
    Args:
        broadcast: whether the air brings it all of C_j's.

    Attributes:
        direct: the terminals that it hears over the air, [terminal].
        newest: the slot of the last reports that other stations should get; −1 before any.
    """

    def __init__(self, cell: Cell, broadcast: bool = False) -> None:
        self.direct: BoolArray = (cell.home == cell.station) | broadcast
        self.newest, self._cell, self._broadcast = -1, cell, broadcast
        shape = cell.subcarriers, len(cell.terminals)
        self._foreign = not self.direct.all()
        # The signal, the interference and its own part, where another station has told of them.
        self._told, self._told_in = np.zeros((3, *shape)), np.full(shape[1], -1)
        # What it caused, by slot, for as long as a report of that slot may still come.
        self._caused: dict[int, FloatArray] = {}
        self._kept_slots = 0

    def measured(
        self, slot: int, powers: FloatArray, caused: FloatArray, weights: FloatArray, delay: float
    ) -> Reports:
        """All that it knows, once the reports on that slot have come over the air.

        Args:
            powers: the signal and the interference, [2, subcarrier, `direct`].
            weights: what was told of a terminal that no longer has data is forgotten.
            delay: about how many slots the others' reports take.
        """
        self._powers, self.newest = powers, -1 if self._broadcast else slot
        if not self._foreign:
            return Reports(powers[0], powers[1], caused)
        self._caused[slot], self._kept_slots = caused, max(self._kept_slots, int(2 * delay) + 2)
        while (oldest := next(iter(self._caused))) < slot - self._kept_slots:
            del self._caused[oldest]
        known = np.array([0 * caused, self._cell.background + caused, caused])
        np.copyto(known, self._told, where=self._told[0] * weights > 0)
        known[:2, :, self.direct] = powers
        return Reports(*known)

    def own(self) -> Levels:
        """The newest of the home terminals, with the axis of C_j."""
        levels, (signal, interference) = Levels.none(*self._told.shape[1:]), self._powers
        decibels = 10 * np.log10(np.maximum([signal / interference, interference], 1e-30))
        levels.codes[..., self.direct] = ((decibels - _LEAST_DB) / STEP_DB).round().clip(0, 255)
        levels.slots[self.direct] = self.newest
        return levels

    def set_others(self, entries: BoolArray, levels: Levels) -> None:
        """`levels` runs over these entries, and replaces all that was known of them."""
        places, told = np.flatnonzero(entries), levels.codes[0] > 0
        new = (levels.slots != self._told_in[places]) & ~self.direct[places]
        sinr, interference = 10 ** ((STEP_DB * levels.codes + _LEAST_DB) / 10)
        caused = np.zeros(sinr.shape)
        for slot in set(levels.slots[new & told.any(axis=0)].tolist()):
            if slot in self._caused:
                caused[:, levels.slots == slot] = self._caused[slot][
                    :, places[levels.slots == slot]
                ]
            else:
                self._kept_slots = max(self._kept_slots, 2 * (self.newest - slot))
        # Rounding must not take the interference below the station's own part and the noise.
        rounded_up = np.clip(caused + 1, interference, interference * 10 ** (STEP_DB / 20))
        known = np.array([sinr * interference * told, rounded_up, caused])
        self._told[..., places[new]], self._told_in[places] = known[..., new], levels.slots
