"""What a station transmits while it is cut off."""

from dataclasses import replace

import numpy as np

from multicell.arrays import squared
from multicell.model.cell import Cell
from multicell.model.sinr import Streams
from multicell.station.local_csi import LocalCsi
from multicell.station.local_weights import LocalWeights
from multicell.strategies.single_cell import SingleCell
from signalling.exchanges.alone import Alone
from signalling.exchanges.ends import StationEnd


class Fallback:
    """`single-cell` towards the terminals for which this station is the strongest."""

    def __init__(self, end: StationEnd) -> None:
        self._end, home = end, LocalWeights(_home_cell(end.cell), end.weights.change)
        setup = replace(end.setup, load=lambda: SingleCell, options={"report_period": 0})
        self._alone = Alone(setup, home, LocalCsi(home.cell))

    def transmit(self) -> Streams:
        end, alone, own = self._end, self._alone, self._end.weights.home
        channel, limit, alone.slot = end.csi.channel, end.setup.power_limit, end.slot
        if limit == "total":
            # The other stations may be spending all of the shared budget.
            return Streams.of(np.zeros(channel.shape, complex))
        alone.csi.observe(end.slot, channel.compress(own, axis=1))
        if end.weights.change:
            alone.weights.set_own(end.slot, end.weights.values[own][:: end.cell.layers])
        streams, served = alone.transmit(), np.zeros(channel.shape[:2], bool)
        served[:, own], beams = streams.served, streams.beams
        if limit == "per-antenna" and len(beams):
            beams *= np.sqrt(end.cell.power / end.cell.antennas / squared(beams).sum(axis=0).max())
        return Streams(0, np.arange(len(own)), served, beams)


def _home_cell(cell: Cell) -> Cell:
    """With all other stations' power as noise."""
    own = cell.home == cell.station
    kept = ("terminals", "servable", "home", "weights", "gain", "background")
    arrays = {name: getattr(cell, name)[own] for name in kept}
    return replace(cell, noise=cell.background[own], neighbours={}, capacity_mbps={}, **arrays)
