"""The paper's strategy 5: coordinated zero-forcing with single-cell scheduling."""

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray
from multicell.local.zero_forcing import zero_forcing
from multicell.strategies.dvsinr import Dvsinr
from multicell.strategy import View


class CoordinatedZeroForcing(Dvsinr):
    """The paper's coordinated zero-forcing: it schedules as if alone, and nulls S ∪ A exactly.

    Its set is capped at its share of the antennas, N_j over the number of stations with a
    terminal in C_j. Without the cap the stations would leave no zero-forcing direction.
    It does pass over the terminals that others serve, which it would only be refused.
    """

    # Twice DVSINR's: its schedule does not steer round the nulls, and each lowers its share.
    null_cost = 1.4

    def schedule(self, view: View) -> BoolArray:
        stations = {self.cell.station, *self.cell.home[self.cell.home >= 0].tolist()}
        share = max(1, self.cell.antennas // len(stations))
        return self._prosched(view, np.zeros_like(view.protected), limit=share)

    def beamform(self, view: View, powers: FloatArray) -> ComplexArray:
        directions, _ = zero_forcing(view.channel, *self._compatible(view))
        return directions * np.sqrt(powers)[..., None]
