"""The network's long-term state, and each station's part of it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from multicell.arrays import BoolArray, FloatArray, IntArray, frozen
from multicell.model.cell import Cell
from multicell.model.clusters import Clusters
from multicell.model.quality import Quality
from multicell.model.topology import Ends, Link, Path, Topology

_NO_TOPOLOGY = Topology.ideal_star(0)


def proportional_fair(mean_rate: FloatArray) -> FloatArray:
    """μ_k ∝ 1 / E{log2(1 + (K_t/K_r) max_j (q_j/K_c) ‖h_jkc‖² / σ²_k)}, with a mean of 1.

    A terminal whose expected rate is zero gets weight 0, and is left out of the mean.
    """
    reached = mean_rate > 0
    weights = np.zeros(len(mean_rate))
    if reached.any():
        weights[reached] = mean_rate[reached].min() / mean_rate[reached]
        weights /= weights[reached].mean()
    return weights


@dataclass(frozen=True)
class Deployment:
    """Everything that holds for many slots, as a `CoordinatorHalf` gets it.

    Attributes:
        antennas: each station's number N_j.
        subcarriers: their number K_c.
        power: the budgets q_j in mW, [station].
        gain: long-term gain per antenna over the thermal noise, [station, terminal].
        clusters: C_j and D_j.
        weights: μ, [terminal]. Under fair weights or file traffic, the coordinator's change in
            place to the newest that it has heard of. An empty queue has the weight 0.
        quality: g̃, the `Quality` to maximise.
        layers: if above 1, each entry of a terminal axis is one of that many of a terminal.
        topology: behind `links` and `path`; by default an ideal star. Its `site` has each station's
            site, and its `user_data` the value of `backhaul.user_data`.
        bandwidth_mhz: as in a `Cell`.
        slot_ms: the length of a slot.

    Example:
        >>> gain, known = np.array([[9.0, 1], [2, 8]]), mc.Clusters.full(2, 2)
        >>> mc.Deployment((4, 4), 1, np.ones(2), gain, known, np.ones(2), mc.Rate()).home
        array([0, 1])
    """

    antennas: tuple[int, ...]
    subcarriers: int
    power: FloatArray
    gain: FloatArray
    clusters: Clusters
    weights: FloatArray
    quality: Quality
    layers: int = 1
    topology: Topology = _NO_TOPOLOGY
    bandwidth_mhz: float = 1
    slot_ms: float = 1

    def __post_init__(self) -> None:
        if self.topology is _NO_TOPOLOGY:
            object.__setattr__(self, "topology", Topology.ideal_star(len(self.antennas)))

    @property
    def links(self) -> Mapping[Ends, Link]:
        """Each link's `delay_ms`, `jitter_ms`, `loss` and `capacity_mbps`, by its two ends.

        The lower end comes first, and −1 is the coordinator's.
        """
        return self.topology.links

    def path(self, sender: int, receiver: int) -> Path | None:
        """From a station, or −1, to another: each link on the way as (from, to)."""
        return self.topology.path(sender, receiver)

    @property
    def received(self) -> FloatArray:
        """The mean power on a subcarrier over the thermal noise, [station, terminal].

        A beam that ignores a terminal reaches it, on average, with the gain of one antenna.
        """
        return self.gain * (self.power / self.subcarriers)[:, None]

    @cached_property
    def home(self) -> IntArray:
        """Each terminal's strongest station among those that may serve it, or −1."""
        return self.clusters.home(self.received)

    @property
    def noise(self) -> FloatArray:
        """σ²: 1 plus the mean interference from stations that do not coordinate, [terminal]."""
        return self._with_interference(slice(None), ~self.clusters.coordinate)

    def uncoordinated(self) -> "Deployment":
        """As stations that act alone see it: each knows and serves its home terminals only."""
        own = self.home == np.arange(len(self.antennas))[:, None]
        return replace(self, clusters=Clusters(own, own))

    def all_channels(self) -> "Deployment":
        """With every C_j holding all terminals."""
        serve = self.clusters.serve
        return replace(self, clusters=Clusters(np.ones_like(serve), serve))

    def with_layers(self, layers: int) -> "Deployment":
        """With each terminal repeated for its layers, side by side."""
        if layers == 1:
            return self
        gain, weights = self.gain.repeat(layers, 1), self.weights.repeat(layers)
        old = self.clusters
        clusters = Clusters(old.coordinate.repeat(layers, 1), old.serve.repeat(layers, 1))
        return replace(self, gain=gain, clusters=clusters, weights=weights, layers=layers)

    def cell(self, station: int) -> Cell:
        """The `Cell` that one station is told."""
        terminals = np.flatnonzero(self.clusters.coordinate[station])
        stations = np.arange(len(self.antennas))[:, None]
        others = (stations != station) & (stations != self.home[terminals])
        known, site = self.clusters.coordinate[:, terminals], self.topology.site
        near = [j for j in np.flatnonzero(known.any(axis=1)).tolist() if j != station]
        return Cell(
            station=station,
            antennas=self.antennas[station],
            subcarriers=self.subcarriers,
            power=float(self.power[station]),
            terminals=terminals,
            servable=self.clusters.serve[station, terminals],
            home=self.home[terminals],
            weights=self.weights[terminals],
            gain=self.gain[station, terminals],
            noise=self._with_interference(terminals, ~known),
            background=self._with_interference(terminals, others),
            quality=self.quality,
            layers=self.layers,
            site=tuple(j for j, own in enumerate(site) if own == site[station]),
            neighbours=dict(zip(near, frozen(known[near]), strict=True)),
            capacity_mbps={j: self.topology.capacity_mbps(station, j) for j in near},
            bandwidth_mhz=self.bandwidth_mhz,
        )

    def _with_interference(self, terminals: IntArray | slice, sources: BoolArray) -> FloatArray:
        """1 plus the mean power at those terminals from `sources`, [station, terminal]."""
        mean_power = self.gain[:, terminals] * (self.power / self.subcarriers)[:, None]
        return 1 + mean_power.sum(axis=0, where=sources)
