"""The coordinator's side of the paper's Table I. It sees sets, and never a channel."""

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np

from central.responder import Responder
from multicell.arrays import BoolArray, IntArray
from multicell.coordination import NOBODY, Arbiter
from multicell.model.deployment import Deployment
from multicell.model.weight_growth import WeightGrowth
from signalling.machine import out_of_turn
from signalling.messages.arrays import SINGLE, check_bitmap, from_bitmap, from_bytes, to_bitmap
from signalling.messages.backhaul import (
    MAX_SHARED_VALUES,
    Claim,
    Grant,
    Proposal,
    Shared,
    Timed,
    Update,
)
from signalling.messages.codec import ProtocolError


class SetExchange(Responder):
    """Answers what has arrived, using the last known sets of the rest.

    Attributes:
        schedule: the serving station, [subcarrier, terminal].
        trims: whether it keeps |S ∪ A| ≤ N_j, as the stations' strategy asks.
    """

    def __init__(self, deployment: Deployment) -> None:
        super().__init__(deployment)
        self.trims = False
        self._growth = WeightGrowth(deployment.weights)
        self.schedule: IntArray = np.full((deployment.subcarriers, len(deployment.weights)), NOBODY)
        self._claims: dict[int, Claim] = {}
        self._shared: dict[int, Shared] = {}
        # Each station's S and A, for as long as the schedule stays as it is.
        self._bitmaps: dict[int, tuple[bytes, bytes]] = {}

    @cached_property
    def _arbiter(self) -> Arbiter:
        deployment = self.deployment
        return Arbiter(deployment.clusters, deployment.received, np.array(deployment.antennas))

    def take(self, station: int, message: Timed) -> None:
        if not isinstance(message, Claim):
            raise out_of_turn(message)
        check_bitmap(message.scheduled, self._shape_of(station))
        if message.shared is None:
            self._shared.pop(station, None)
        elif len(from_bytes(message.shared, SINGLE)) <= MAX_SHARED_VALUES:
            self._shared[station] = Shared(station, message.shared)
        else:
            raise ProtocolError(f"a station may share at most {MAX_SHARED_VALUES} values")
        self._claims[station] = message

    def answer(self, stamp: int) -> Mapping[int, Timed]:
        claims, self._claims = self._claims, {}
        # An allocation can only give terminals up, even if it was made from an outdated grant.
        proposing = {station for station, claim in claims.items() if isinstance(claim, Proposal)}
        wanted = {
            station: from_bitmap(claim.scheduled, self._shape_of(station))
            for station, claim in claims.items()
            if station in proposing or claim.scheduled not in self._bitmaps.get(station, ())[:1]
        }
        if wanted:
            self._merge(wanted, proposing)
            self._bitmaps = {}
        return {station: self._reply(stamp, station, claim) for station, claim in claims.items()}

    def release(self, absent: Collection[int]) -> None:
        for station in absent:
            self.schedule[self.schedule == station] = NOBODY
            self._shared.pop(station, None)
            self._bitmaps.clear()

    def refresh(self, deployment: Deployment) -> None:
        super().refresh(deployment)
        self._growth = WeightGrowth(deployment.weights)
        vars(self).pop("_arbiter", None)
        self._bitmaps.clear()

    def hand_over(self, stamp: int, stations: Collection[int]) -> Mapping[int, Timed]:
        vars(self).pop("_arbiter", None)
        self.schedule, self._bitmaps = self._arbiter.hand_over(self.schedule), {}
        return super().hand_over(stamp, stations)

    def sets_of(self, station: int) -> tuple[BoolArray, BoolArray]:
        return self._arbiter.sets_of(station, self.schedule)

    def _merge(self, wanted: Mapping[int, BoolArray], proposing: Collection[int]) -> None:
        merged = self._arbiter.merge(self.schedule, wanted, proposing)
        if self.trims and proposing:
            merged = self._arbiter.trim(
                self.schedule, merged, self._growth(self.deployment.weights)
            )
        self.schedule = merged

    def _shape_of(self, station: int) -> tuple[int, int]:
        return len(self.schedule), self._arbiter.servable_count(station)

    def _reply(self, stamp: int, station: int, claim: Claim) -> Timed:
        if station not in self._bitmaps:
            scheduled, protected = self.sets_of(station)
            self._bitmaps[station] = to_bitmap(scheduled), to_bitmap(protected)
        kind = Grant if isinstance(claim, Proposal) else Update
        return kind(stamp, claim.exchange, *self._bitmaps[station], self._shared_with(station))

    def _shared_with(self, station: int) -> tuple[Shared, ...] | None:
        """Two stations are neighbours if either may serve a terminal in the other's C_j."""
        if not self._shared:
            return None
        coordinate, serve = self.deployment.clusters.coordinate, self.deployment.clusters.serve
        near = serve[:, coordinate[station]].any(axis=1) | coordinate[:, serve[station]].any(axis=1)
        arrays = (self._shared.get(i) for i in np.flatnonzero(near).tolist() if i != station)
        return tuple(filter(None, arrays)) or None
