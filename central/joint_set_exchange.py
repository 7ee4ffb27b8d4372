"""Table I under joint transmission, where several stations may hold one terminal."""

from collections.abc import Collection, Mapping

import numpy as np

from central.set_exchange import SetExchange
from multicell.arrays import BoolArray
from multicell.model.deployment import Deployment


class JointSetExchange(SetExchange):
    """No terminal is contested, and A is what only the other stations serve."""

    def __init__(self, deployment: Deployment) -> None:
        super().__init__(deployment)
        self._sets = np.zeros((len(deployment.antennas), *self.schedule.shape), bool)
        self._served: BoolArray = np.zeros(self.schedule.shape, bool)

    def release(self, absent: Collection[int]) -> None:
        super().release(absent)
        if absent:
            self._sets[list(absent)] = False
            self._served[:] = self._sets.any(axis=0)

    def refresh(self, deployment: Deployment) -> None:
        super().refresh(deployment)
        self._sets &= deployment.clusters.serve[:, None]
        self._served[:] = self._sets.any(axis=0)

    def sets_of(self, station: int) -> tuple[BoolArray, BoolArray]:
        clusters, own = self.deployment.clusters, self._sets[station]
        others = self._served > own
        return own[:, clusters.serve[station]], others[:, clusters.coordinate[station]]

    def _merge(self, wanted: Mapping[int, BoolArray], proposing: Collection[int]) -> None:
        before = self._served.copy()
        for station, claim in wanted.items():
            own, servable = self._sets[station], self.deployment.clusters.serve[station]
            own[:, servable] = claim if station in proposing else claim & own[:, servable]
        if self.trims and proposing:
            for subcarrier, served in enumerate(before):
                self._trim(self._sets[:, subcarrier], served)
        self._served[:] = self._sets.any(axis=0)

    def _trim(self, sets: BoolArray, served_before: BoolArray) -> None:
        """As `Arbiter.trim` does, on one subcarrier's sets [station, terminal]."""
        deployment = self.deployment
        load, transmits = np.zeros(len(sets), int), np.zeros(len(sets), bool)
        received, growth = (
            (deployment.received * sets).max(axis=0),
            self._growth(deployment.weights),
        )
        order = np.lexsort((-received, ~served_before, -growth))
        for k in order[sets[:, order].any(axis=0)]:
            more = load + deployment.clusters.coordinate[:, k]
            if ((more > deployment.antennas) & (transmits | sets[:, k])).any():
                sets[:, k] = False
            else:
                load, transmits = more, transmits | sets[:, k]
