"""A strategy with two halves: the coordinator picks the terminals, and the stations form beams."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from multicell import Cell, CoordinatorHalf, Deployment, StationHalf, View, slnr_directions

Arrays = Mapping[str, NDArray[Any]]

STREAMS = 4


class Picker(CoordinatorHalf):
    """On each subcarrier, it picks terminals by their weights and all stations' channels."""

    def __init__(self, network: Deployment) -> None:
        super().__init__(network)
        self.strength = np.zeros((len(network.antennas), network.subcarriers, len(network.weights)))

    def receive(self, station: int, arrays: Arrays, sent: int) -> None:
        self.strength[station][:, self.network.clusters.coordinate[station]] = arrays["strength"]

    def send(self, slot: int, linked: NDArray[np.bool_]) -> dict[int, Arrays]:
        merit = self.network.weights * np.log1p(self.strength.sum(axis=0))
        picked = ((-merit).argsort().argsort() < STREAMS) & (merit > 0)
        known = self.network.clusters.coordinate
        return {j: {"picked": picked[:, known[j]]} for j in range(len(known))}


class Picked(StationHalf):
    """It sends to the picked terminals in D_j, and avoids the other picked ones."""

    coordinator = Picker
    joint = True

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        self.picked = np.zeros((cell.subcarriers, len(cell.terminals)), bool)

    def send(self, view: View) -> Arrays:
        return {"strength": (np.linalg.norm(view.channel, axis=2) ** 2).astype(np.float32)}

    def receive(self, arrays: Arrays, sent: int) -> None:
        self.picked = arrays["picked"]

    def beamform(self, view: View) -> NDArray[np.complexfloating]:
        cell, served = self.cell, self.picked & self.cell.servable
        directions = slnr_directions(view.channel, self.picked * 1.0, cell.subcarriers / cell.power)
        return directions * served[..., None] * np.sqrt(cell.power / max(served.sum(), 1))
