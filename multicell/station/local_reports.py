"""A station's reports: its home terminals' from the air, and the others' from the backhaul."""

import math
from typing import NamedTuple

import numpy as np

from multicell.arrays import (
    Bool1D,
    BoolArray,
    Float1D,
    Float2D,
    Float3D,
    FloatArray,
    Int2D,
    IntArray,
)
from multicell.compilation import entry_kernel, kernel
from multicell.model.cell import Cell
from multicell.strategy import Reports

STEP_DB = 0.5
LEAST_SINR_DB = -30.0
_DB_PER_NEPER = 10 / math.log(10)


class Levels(NamedTuple):
    """Reports as they are relayed, in a byte for each number.

    Attributes:
        codes: 256 times the SINR in steps above the least, plus the interference and noise in steps
            above 0 dB; [subcarrier, terminal]. It is 0 where there is nothing to tell.
        slots: in which each terminal measured them, or −1; [terminal].
    """

    codes: IntArray
    slots: IntArray

    @classmethod
    def none(cls, subcarriers: int, terminals: int) -> "Levels":
        return cls(np.zeros((subcarriers, terminals), np.int64), np.zeros(terminals, np.int64) - 1)


class LocalReports:
    """
    Args:
        broadcast: whether the air brings it all of C_j's.

    Attributes:
        direct: the terminals that it hears over the air, [terminal].
        newest: the slot of the last of those reports; −1 before any.
    """

    def __init__(self, cell: Cell, broadcast: bool = False) -> None:
        self.direct: BoolArray = (cell.home == cell.station) | broadcast
        self.newest, self._background, self._foreign = -1, cell.background, not self.direct.all()
        # What other stations have told, and what it had itself caused in those slots.
        self._told = Levels.none(cell.subcarriers, len(cell.terminals))
        self._caused_then = np.zeros(self._told.codes.shape)
        # By slot, for as long as a report of that slot may still come.
        self._caused: dict[int, FloatArray] = {}
        self._kept_slots = 0

    def measured(
        self, slot: int, powers: FloatArray, caused: FloatArray, weights: FloatArray, delay: float
    ) -> Reports:
        """All that it knows, once the reports on that slot have come over the air.

        Args:
            powers: the signal and the interference, [2, subcarrier, `direct`].
            weights: what was told of a terminal that no longer has data is left out.
            delay: about how many slots the others' reports take.
        """
        self._powers, self.newest = powers, slot
        if not self._foreign:
            return Reports(powers[0], powers[1], caused)
        self._caused[slot], self._kept_slots = caused, max(self._kept_slots, int(2 * delay) + 2)
        while (oldest := next(iter(self._caused))) < slot - self._kept_slots:
            del self._caused[oldest]
        told = self._told.codes, self._caused_then
        return Reports(*_merged(powers, caused, self.direct, *told, self._background, weights))

    def own(self) -> IntArray:
        """The codes of the newest, [subcarrier, terminal]."""
        return _coded(self._powers, self.direct)

    def set_others(self, places: IntArray, levels: Levels) -> None:
        """`levels` runs over these places in C_j, and replaces all that was known of them."""
        new = levels.slots != self._told.slots[places]
        self._told.codes[:, places], self._told.slots[places] = levels
        for slot in set(levels.slots[new].tolist()) - {-1}:
            same = places[levels.slots == slot]
            if slot in self._caused:
                self._caused_then[:, same] = self._caused[slot].take(same, 1)
            else:
                self._caused_then[:, same] = 0
                self._kept_slots = max(self._kept_slots, 2 * (self.newest - slot))


@kernel
def _steps(power: float, least_db: float) -> int:
    return int(min(max((_DB_PER_NEPER * math.log(power) - least_db) / STEP_DB + 0.5, 0.0), 255.0))


@entry_kernel
def _coded(powers: Float3D, direct: Bool1D) -> IntArray:
    codes, own = np.zeros((powers.shape[1], len(direct)), np.int64), 0
    for k in range(len(direct)):
        for c in range(len(codes) * direct[k]):
            signal, interference = powers[0, c, own], powers[1, c, own]
            sinr = _steps(signal / interference, LEAST_SINR_DB) if signal > 0 else 0
            codes[c, k] = 256 * sinr + _steps(interference, 0.0) if sinr else 0
        own += direct[k]
    return codes


@entry_kernel
def _merged(
    powers: Float3D,
    caused: Float2D,
    direct: Bool1D,
    codes: Int2D,
    caused_then: Float2D,
    background: Float1D,
    weights: Float1D,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The fields of `Reports`."""
    signal, interference, own_part = (
        np.zeros(codes.shape),
        np.empty(codes.shape),
        np.empty(codes.shape),
    )
    own = 0
    for k in range(len(direct)):
        for c in range(len(codes)):
            own_part[c, k], interference[c, k] = caused[c, k], background[k] + caused[c, k]
            if direct[k]:
                signal[c, k], interference[c, k] = powers[0, c, own], powers[1, c, own]
            elif codes[c, k] and weights[k] > 0:
                level, own_part[c, k] = 10 ** (codes[c, k] % 256 * STEP_DB / 10), caused_then[c, k]
                signal[c, k] = level * 10 ** ((codes[c, k] // 256 * STEP_DB + LEAST_SINR_DB) / 10)
                # Rounding must not take it below the station's own part and the noise.
                interference[c, k] = min(
                    max(level, own_part[c, k] + 1), level * 10 ** (STEP_DB / 20)
                )
        own += direct[k]
    return signal, interference, own_part
