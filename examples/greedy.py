"""A strategy of your own: serve one terminal per subcarrier, and spare the neighbours'."""

import numpy as np
from numpy.typing import NDArray

from multicell import Cell, Strategy, View, slnr_directions, waterfill


class Greedy(Strategy):
    """Every array is [subcarrier, terminal, ...], over the station's own cluster."""

    def __init__(self, cell: Cell, caution: float = 1.0) -> None:
        super().__init__(cell)
        self.caution = caution

    def schedule(self, view: View) -> NDArray[np.bool_]:
        power = self.cell.power / self.cell.subcarriers
        merit = self.cell.weights * np.log2(1 + power * self.gains(view))
        merit *= self.cell.servable & ~view.protected
        best = np.arange(merit.shape[1]) == merit.argmax(axis=1, keepdims=True)
        return best & (merit > 0)

    def allocate(self, view: View) -> NDArray[np.floating]:
        return waterfill(self.gains(view) * view.scheduled, self.cell.weights, self.cell.power)

    def beamform(self, view: View, powers: NDArray[np.floating]) -> NDArray[np.complexfloating]:
        priority = view.scheduled + self.caution * view.protected
        regulariser = self.cell.subcarriers / self.cell.power
        return slnr_directions(view.channel, priority, regulariser) * np.sqrt(powers)[..., None]

    def gains(self, view: View) -> NDArray[np.floating]:
        return np.linalg.norm(view.channel, axis=2) ** 2 / self.cell.noise
