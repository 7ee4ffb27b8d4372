"""A station's CSI in each slot: as it was measured, or through its tracker."""

import numpy as np

from multicell.arrays import ComplexArray, FloatArray, frozen
from multicell.csi.quality import CsiQuality
from multicell.csi.tracker import Tracker
from multicell.model.cell import Cell


class LocalCsi:
    """
    Args:
        quality: None for exact CSI.

    Attributes:
        channel, error: as in a `View`.
    """

    channel: ComplexArray

    def __init__(self, cell: Cell, quality: CsiQuality | None = None, tracks: bool = False) -> None:
        self._terminals = cell.terminals
        quality = quality or CsiQuality.exact(len(cell.terminals))
        self.error: FloatArray = frozen(quality.error)
        shape = cell.subcarriers, len(cell.terminals), cell.antennas
        self.tracker = Tracker(cell.gain, quality, shape) if tracks else None

    def observe(self, slot: int, sample: ComplexArray, *, idle: bool = False) -> None:
        """An idle station only keeps the sample for later."""
        self.channel = sample
        if self.tracker:
            self.tracker.observe(slot, sample)
        if self.tracker and not idle:
            self.channel, self.error = map(frozen, self.tracker.forecast(0))

    def inherit(self, old: "LocalCsi") -> None:
        if self.tracker and old.tracker:
            _, before, after = np.intersect1d(old._terminals, self._terminals, return_indices=True)
            self.tracker.inherit(old.tracker, before, after)
