"""Changing weights. Until a peer has spoken, the long-term ones hold."""

from abc import abstractmethod

import numpy as np

from multicell.arrays import FloatArray
from signalling.clock import COORDINATOR
from signalling.exchanges.ends import CoordinatorEnd, StationEnd
from signalling.exchanges.relay.topic import REPEAT_SLOTS, Topic, entries_of
from signalling.messages.relayed import pack_weights, unpack_weights


class WeightTopic(Topic):
    field = "weights"

    def __init__(self) -> None:
        # By peer: the slot and the bytes of the last that were sent to it.
        self._told: dict[int, tuple[int, bytes]] = {}

    def news(self, peer: int, slot: int, *, carried: bool) -> bytes | None:
        packed = pack_weights(self._weights_for(peer))
        last_slot, last = self._told.get(peer, (slot, None))
        if not carried and packed == last and slot < last_slot + REPEAT_SLOTS:
            return None
        self._told[peer] = slot, packed
        return packed

    def forget(self, peer: int) -> None:
        self._told.pop(peer, None)

    @abstractmethod
    def _weights_for(self, peer: int) -> FloatArray: ...


class StationWeightTopic(WeightTopic):
    def __init__(self, end: StationEnd) -> None:
        super().__init__()
        self._weights, self._cell = end.weights, end.cell

    def hear(self, peer: int, value: bytes, slot: int) -> None:
        entries = entries_of(self._cell, peer, self._cell.station)
        count = int(np.count_nonzero(entries)) // self._cell.layers
        self._weights.set_others(entries, unpack_weights(value, count))

    def forget(self, peer: int) -> None:
        super().forget(peer)
        if peer != COORDINATOR:
            entries = self._cell.home == peer
            self._weights.set_others(entries, np.zeros(entries.sum() // self._cell.layers))

    def _weights_for(self, peer: int) -> FloatArray:
        cell, own = self._cell, self._weights.values * self._weights.home
        return own[entries_of(cell, cell.station, peer)][:: cell.layers]


class CoordinatorWeightTopic(WeightTopic):
    """It keeps the newest weights in the deployment's own array."""

    def __init__(self, end: CoordinatorEnd) -> None:
        super().__init__()
        self._end, network = end, end.deployment
        own = network.home == np.arange(len(network.antennas))[:, None]
        # What each station last said, [station, terminal].
        self._reported = (own * network.weights)[:, :: network.layers].copy()
        self.refresh()

    def refresh(self) -> None:
        clusters, layers = self._end.deployment.clusters, self._end.deployment.layers
        self._weights = self._end.deployment.weights.reshape(-1, layers)
        self._known = [np.flatnonzero(row) for row in clusters.coordinate[:, ::layers]]
        self._servable = [np.flatnonzero(row) for row in clusters.serve[:, ::layers]]
        self._weights[:] = self._reported.max(axis=0)[:, None]
        self._reported *= clusters.serve[:, ::layers]

    def hear(self, peer: int, value: bytes, slot: int) -> None:
        self._hold(peer, unpack_weights(value, len(self._servable[peer])))

    def forget(self, peer: int) -> None:
        super().forget(peer)
        self._hold(peer, np.zeros(len(self._servable[peer])))

    def _weights_for(self, peer: int) -> FloatArray:
        return np.where(self._reported[peer] > 0, 0, self._weights[:, 0])[self._known[peer]]

    def _hold(self, station: int, weights: FloatArray) -> None:
        servable = self._servable[station]
        self._reported[station, servable] = weights
        self._weights[servable] = self._reported[:, servable].max(axis=0)[:, None]
