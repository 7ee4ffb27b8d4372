"""Who serves whom, as the coordinator of Table I holds it. It sees sets, and never a channel."""

from collections.abc import Mapping, Set

import numpy as np

from multicell.arrays import BoolArray, IntArray
from multicell.coordination import NOBODY, award, give_up, sets_of, trimmed
from multicell.model.deployment import Deployment
from multicell.model.weight_growth import WeightGrowth


class Schedule:
    """`holder` is the one station that serves, or `NOBODY`; [subcarrier, terminal]."""

    def __init__(self, deployment: Deployment) -> None:
        self.holder: IntArray = np.full((deployment.subcarriers, len(deployment.weights)), NOBODY)
        self.refresh(deployment)

    def refresh(self, deployment: Deployment) -> None:
        """New clusters, with their long-term weights."""
        self._growth = WeightGrowth(deployment.weights)
        self._follow(deployment)

    def hand_over(self, deployment: Deployment) -> None:
        """Once the new gains are known, a terminal that has left its station's D_j moves home."""
        self._follow(deployment)
        stays = deployment.clusters.serve[self.holder, np.arange(self.holder.shape[1])]
        self.holder = np.where(stays | (self.holder == NOBODY), self.holder, deployment.home)

    def release(self, station: int) -> None:
        self.holder[self.holder == station] = NOBODY

    def merge(self, claims: Mapping[int, BoolArray], proposing: Set[int], trim: bool) -> None:
        """Replace those stations' sets. All but the `proposing` can only give terminals up."""
        kept, received = self.holder.copy(), self._received
        for j, claim in claims.items():
            give_up(kept, j, self._servable[j], claim)
        merged = kept.copy()
        for j in sorted(proposing):
            award(merged, kept, j, self._servable[j], claims[j], received)
        if trim and proposing:
            order = self._growth(self._deployment.weights), self._heard_by, received
            merged = trimmed(self.holder, merged, *order, self._antennas)
        self.holder = merged

    def shape_of(self, station: int) -> tuple[int, int]:
        """Of a claim: [subcarrier, D_j]."""
        return len(self.holder), len(self._servable[station])

    def sets_of(self, j: int) -> tuple[BoolArray, BoolArray]:
        """S(j, c) over D_j, and A(j, c) = ⋃_{i≠j} S(i, c) ∩ C_j over C_j."""
        return sets_of(self.holder, j, self._servable[j], self._known[j])

    def _follow(self, deployment: Deployment) -> None:
        self._deployment, clusters = deployment, deployment.clusters
        self._received, self._antennas = deployment.received, np.array(deployment.antennas)
        self._known = [np.flatnonzero(row) for row in clusters.coordinate]
        self._servable = [np.flatnonzero(row) for row in clusters.serve]
        self._heard_by = np.ascontiguousarray(clusters.coordinate.T)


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
            own, servable = self._sets[station], self._servable[station]
            own[:, servable] = claim if station in proposing else claim & own[:, servable]
        if trim and proposing:
            for subcarrier, served in enumerate(self._served):
                self._trim(self._sets[:, subcarrier], served)
        self._served[:] = self._sets.any(axis=0)

    def sets_of(self, j: int) -> tuple[BoolArray, BoolArray]:
        own = self._sets[j]
        return own[:, self._servable[j]], (self._served > own)[:, self._known[j]]

    def _trim(self, sets: BoolArray, served_before: BoolArray) -> None:
        """As `trimmed` does, on one subcarrier's sets [station, terminal]."""
        deployment = self._deployment
        load, transmits = np.zeros(len(sets), int), np.zeros(len(sets), bool)
        received = (self._received * sets).max(axis=0)
        order = np.lexsort((-received, ~served_before, -self._growth(deployment.weights)))
        for k in order[sets[:, order].any(axis=0)]:
            more = load + deployment.clusters.coordinate[:, k]
            if ((more > deployment.antennas) & (transmits | sets[:, k])).any():
                sets[:, k] = False
            else:
                load, transmits = more, transmits | sets[:, k]
