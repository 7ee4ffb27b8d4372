"""Who serves whom, as the coordinator of Table I holds it. It sees sets, and never a channel."""

from collections.abc import Mapping, Set

import numpy as np

from multicell.arrays import BoolArray, IntArray
from multicell.coordination import NOBODY, Arbiter
from multicell.model.deployment import Deployment
from multicell.model.weight_growth import WeightGrowth


class Schedule:
    """At most one station holds a terminal on a subcarrier."""

    def __init__(self, deployment: Deployment) -> None:
        self._holder: IntArray = np.full((deployment.subcarriers, len(deployment.weights)), NOBODY)
        self.refresh(deployment)

    def refresh(self, deployment: Deployment) -> None:
        """New clusters, with their long-term weights."""
        self._growth = WeightGrowth(deployment.weights)
        self._follow(deployment)

    def hand_over(self, deployment: Deployment) -> None:
        """After a refresh, once the new gains are known."""
        self._follow(deployment)
        self._holder = self._arbiter.hand_over(self._holder)

    def release(self, station: int) -> None:
        self._holder[self._holder == station] = NOBODY

    def merge(self, claims: Mapping[int, BoolArray], proposing: Set[int], trim: bool) -> None:
        """As `Arbiter.merge`. With `trim`, it keeps |S ∪ A| ≤ N_j."""
        merged = self._arbiter.merge(self._holder, claims, proposing)
        if trim and proposing:
            growth = self._growth(self._deployment.weights)
            merged = self._arbiter.trim(self._holder, merged, growth)
        self._holder = merged

    def shape_of(self, station: int) -> tuple[int, int]:
        """Of a claim: [subcarrier, D_j]."""
        return len(self._holder), self._arbiter.servable_count(station)

    def sets_of(self, station: int) -> tuple[BoolArray, BoolArray]:
        """S over D_j, and A over C_j."""
        return self._arbiter.sets_of(station, self._holder)

    def _follow(self, deployment: Deployment) -> None:
        antennas, self._deployment = np.array(deployment.antennas), deployment
        self._arbiter = Arbiter(deployment.clusters, deployment.received, antennas)


class JointSchedule(Schedule):
    """No terminal is contested, and A is what only the other stations serve."""

    def __init__(self, deployment: Deployment) -> None:
        shape = len(deployment.antennas), deployment.subcarriers, len(deployment.weights)
        self._sets = np.zeros(shape, bool)
        super().__init__(deployment)

    def refresh(self, deployment: Deployment) -> None:
        super().refresh(deployment)
        self._sets &= deployment.clusters.serve[:, None]
        self._served = np.asarray(self._sets.any(axis=0))

    def release(self, station: int) -> None:
        self._sets[station] = False
        self._served[:] = self._sets.any(axis=0)

    def merge(self, claims: Mapping[int, BoolArray], proposing: Set[int], trim: bool) -> None:
        for station, claim in claims.items():
            own, servable = self._sets[station], self._deployment.clusters.serve[station]
            own[:, servable] = claim if station in proposing else claim & own[:, servable]
        if trim and proposing:
            for subcarrier, served in enumerate(self._served):
                self._trim(self._sets[:, subcarrier], served)
        self._served[:] = self._sets.any(axis=0)

    def sets_of(self, station: int) -> tuple[BoolArray, BoolArray]:
        clusters, own = self._deployment.clusters, self._sets[station]
        others = self._served > own
        return own[:, clusters.serve[station]], others[:, clusters.coordinate[station]]

    def _trim(self, sets: BoolArray, served_before: BoolArray) -> None:
        """As `Arbiter.trim` does, on one subcarrier's sets [station, terminal]."""
        deployment = self._deployment
        load, transmits = np.zeros(len(sets), int), np.zeros(len(sets), bool)
        received = (deployment.received * sets).max(axis=0)
        order = np.lexsort((-received, ~served_before, -self._growth(deployment.weights)))
        for k in order[sets[:, order].any(axis=0)]:
            more = load + deployment.clusters.coordinate[:, k]
            if ((more > deployment.antennas) & (transmits | sets[:, k])).any():
                sets[:, k] = False
            else:
                load, transmits = more, transmits | sets[:, k]
