"""One station's part of the network's long-term state."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from multicell.arrays import BoolArray, FloatArray, IntArray, freeze_arrays, frozen
from multicell.model.quality import Quality


@dataclass(frozen=True)
class Cell:
    """What a station knows of its cluster. The arrays are read-only.

    Every terminal axis, here and in a `View`, runs over the station's own cluster C_j. With
    several layers, each entry is one layer of a terminal. Received powers are over the terminal's
    thermal noise.

    Under fair weights or file traffic, `weights` changes in place to the newest that the station
    holds. For a `Strategy`, `servable` then leaves out the terminals whose queues are empty. So
    keep no copy of those two. All else holds until the clusters are refreshed.

    Attributes:
        station: its number j.
        antennas: their number N_j.
        subcarriers: their number K_c.
        power: the budget q_j over all subcarriers, in mW.
        terminals: the network's index of each terminal of C_j; or terminal × layers + layer.
        servable: D_j, whom it may serve, [terminal].
        home: the strongest station that may serve each terminal, or −1.
        weights: the terminals' weights μ, [terminal].
        gain: long-term gain per antenna and mW from this station, [terminal].
        noise: σ²: 1 plus the mean interference from the stations that do not coordinate towards
            the terminal, [terminal].
        background: 1 plus the mean power from all stations but this one and the terminal's home,
            [terminal].
        quality: g̃, the `Quality` to maximise.
        layers: of each terminal.
        site: the stations at its own site, itself among them.
        neighbours: for each station with which it shares a terminal, which of C_j that one knows
            too: `{station: bool [terminal]}`.
        capacity_mbps: the least capacity on the path to each neighbour, by station.
        bandwidth_mhz: of all subcarriers. A rate in bit/s/Hz times it is one in Mbit/s.

    Example:
        >>> gain, known = np.array([[9.0, 1], [2, 8]]), mc.Clusters.full(2, 2)
        >>> network = mc.Deployment((4, 4), 1, np.ones(2), gain, known, np.ones(2), mc.Rate())
        >>> cell = network.cell(1)
        >>> cell.gain, cell.home
        (array([2., 8.]), array([0, 1]))
    """

    station: int
    antennas: int
    subcarriers: int
    power: float
    terminals: IntArray
    servable: BoolArray
    home: IntArray
    weights: FloatArray
    gain: FloatArray
    noise: FloatArray
    background: FloatArray
    quality: Quality
    layers: int = 1
    site: tuple[int, ...] = ()
    neighbours: Mapping[int, BoolArray] = field(default_factory=dict)
    capacity_mbps: Mapping[int, float] = field(default_factory=dict)
    bandwidth_mhz: float = 1

    def __post_init__(self) -> None:
        freeze_arrays(self)

    @cached_property
    def set_bits(self) -> tuple[int, int]:
        """Of a bitmap over the subcarriers and D_j, and of one over C_j."""
        servable = int(np.count_nonzero(self.servable))
        return self.subcarriers * servable, self.subcarriers * len(self.terminals)


def empty_sets(cell: Cell) -> BoolArray:
    return frozen(np.zeros((cell.subcarriers, len(cell.terminals)), bool))


def carried(values: NDArray[Any], old: Cell, new: Cell) -> NDArray[Any]:
    """Values [subcarrier, old C_j, ...] over the new C_j, with zeros for newcomers."""
    moved = np.zeros((new.subcarriers, len(new.terminals), *values.shape[2:]), values.dtype)
    _, before, after = np.intersect1d(old.terminals, new.terminals, return_indices=True)
    moved[:, after] = values[:, before]
    return moved
