"""A station's CSI in each slot: as it was measured, or through its tracker."""

import numpy as np

from bs_node.local_cell import frozen
from multicell.arrays import ComplexArray, FloatArray
from multicell.csi.quality import CsiQuality
from multicell.csi.tracker import Tracker
from multicell.model.cell import Cell
from signalling.messages.arrays import DOUBLE, from_bytes
from signalling.messages.codec import ProtocolError
from signalling.messages.control import CsiSetup


class LocalCsi:
    """
    Args:
        setup: None for exact CSI.
        tracks: whether the strategy wants a tracker, whatever the scenario says.

    Attributes:
        channel, error: as in a `View`.
    """

    channel: ComplexArray

    def __init__(self, cell: Cell, setup: CsiSetup | None = None, tracks: bool = False) -> None:
        self._terminals = cell.terminals
        quality = _read_quality(setup, len(cell.terminals))
        self.error: FloatArray = frozen(quality.error)
        self.tracker: Tracker | None = None
        if tracks or (setup and setup.tracker):
            shape = cell.subcarriers, len(cell.terminals), cell.antennas
            self.tracker = Tracker(cell.gain, quality, shape)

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


def _read_quality(setup: CsiSetup | None, terminals: int) -> CsiQuality:
    if setup is None:
        return CsiQuality.exact(terminals)
    levels = from_bytes(setup.quality, DOUBLE, (4, terminals))
    if (levels < 0).any():
        raise ProtocolError("the CSI's variances are impossible")
    error, noise, scale, contamination = levels
    return CsiQuality(error, noise, scale, contamination, setup.age)
