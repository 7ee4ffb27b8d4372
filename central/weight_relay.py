"""Passes each station's weights on to those that know its terminals."""

from collections.abc import Collection, Mapping

import numpy as np

from multicell.arrays import FloatArray
from multicell.model.deployment import Deployment
from signalling.messages.backhaul import CoordinatorWeights, Timed
from signalling.messages.weights import WeightSender, unpack_weights
from signalling.timing.instants import slot_of


class WeightRelay:
    """It keeps the newest weights in the deployment's own array. Until a station has spoken, its
    terminals have their long-term weights."""

    def __init__(self, deployment: Deployment) -> None:
        stations = len(deployment.antennas)
        # What each station last said, [station, terminal].
        own = deployment.home == np.arange(stations)[:, None]
        self._reported = (own * deployment.weights)[:, :: deployment.layers].copy()
        self._heard = [0] * stations
        self._senders = [WeightSender(CoordinatorWeights) for _ in range(stations)]
        self.refresh(deployment)

    def refresh(self, deployment: Deployment) -> None:
        clusters, layers = deployment.clusters, deployment.layers
        self._weights = deployment.weights.reshape(-1, layers)
        self._known = [np.flatnonzero(row) for row in clusters.coordinate[:, ::layers]]
        self._servable = [np.flatnonzero(row) for row in clusters.serve[:, ::layers]]
        self._weights[:] = self._reported.max(axis=0)[:, None]
        self._reported *= clusters.serve[:, ::layers]

    def hear(self, station: int, message: Timed) -> None:
        """Take the weights from a message, unless newer ones have come."""
        data = getattr(message, "weights", None)
        if data is not None and message.stamp > self._heard[station]:
            self._hold(station, unpack_weights(data, len(self._servable[station])))
            self._heard[station] = message.stamp

    def release(self, absent: Collection[int]) -> None:
        """Nothing is known of a station's queues while it cannot be reached."""
        for station in absent:
            self._hold(station, np.zeros(len(self._servable[station])))

    def _hold(self, station: int, weights: FloatArray) -> None:
        servable = self._servable[station]
        self._reported[station, servable] = weights
        self._weights[servable] = self._reported[:, servable].max(axis=0)[:, None]

    def tell(
        self, stamp: int, replies: Mapping[int, Timed], others: Collection[int]
    ) -> dict[int, Timed]:
        """The replies with the weights. The `others` are told even if they get no reply."""
        told = {}
        for j in sorted({*replies, *others}):
            foreign = np.where(self._reported[j] > 0, 0, self._weights[:, 0])[self._known[j]]
            if message := self._senders[j].send(slot_of(stamp), stamp, foreign, replies.get(j)):
                told[j] = message
        return told
