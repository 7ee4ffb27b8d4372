"""Which stations can have a terminal's data by now."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from channel_server.air.link.shannon import Supply
from channel_server.air.radio import Radio
from channel_server.air.scorer import Radiated, Scored
from channel_server.air.traffic import FullBuffers
from multicell.arrays import BoolArray, FloatArray, IntArray
from multicell.model.data_routes import DataRoutes
from multicell.model.deployment import Deployment
from multicell.model.receivers import NO_DISTORTION
from multicell.model.topology import Hop, Topology
from signalling.backhaul.links import BYTES_PER_MS
from signalling.backhaul.loads import DataLoad

# A station can use the data that it has by the middle of a slot.
UNNOTICED_SLOTS = 0.5
_NO_LOAD = DataLoad()


class Fed(NamedTuple):
    """
    Attributes:
        radiated: the beams that have symbols to carry.
        queued: the bits that all of a terminal's senders have; None for full buffers.
        distortion: the noise that each antenna radiates on a subcarrier, or empty.
    """

    radiated: Mapping[int, Radiated]
    queued: IntArray | None
    distortion: FloatArray = NO_DISTORTION


class Feed:
    """
    Args:
        waits_at_home: whether a home station learns of a file only as its data comes. A central
            precoder has it at once, and its beams take a round trip anyway.

    Attributes:
        load: of the last slot.
        throttled: whether a link's capacity lowered a rate in it.
    """

    def __init__(
        self, radio: Radio, traffic: FullBuffers, slot_ms: float, *, waits_at_home: bool
    ) -> None:
        self._radio, self._traffic, self._slot_ms = radio, traffic, slot_ms
        self._waits_at_home = waits_at_home
        self.load, self.throttled = _NO_LOAD, False
        # The last slot in which no data got through, by source and station.
        self._cut_in: dict[tuple[int, int], int] = {}

    def adopt(self, long_term: Deployment) -> None:
        """With a terminal axis of terminals."""
        self._home, self._serve = long_term.home, long_term.clusters.serve
        self._at_home = not long_term.topology.data_at_coordinator
        self._travels = bool(not self._at_home or (self._serve.sum(axis=0) > 1).any())
        self._topology: Topology | None = None

    def begin_slot(self, slot: int, topology: Topology, backlogged: BoolArray) -> BoolArray:
        """Those of the terminals with data whose home station knows of it.

        Args:
            topology: of the links that are up.
        """
        self._slot, self._backlogged = slot, backlogged
        if not self._travels:
            return backlogged
        if topology is not self._topology:
            self._topology = topology
            self._route(topology)
        self._ages = self._traffic.ages(slot)
        if self._at_home or self._ages is None or not self._waits_at_home:
            return backlogged
        to_home = self._routes.route[self._home, np.arange(len(self._home))]
        return backlogged & (self._ages >= np.append(self._waits, 0)[to_home])

    def feed(self, radiated: Mapping[int, Radiated], queued: IntArray | None) -> Fed:
        """What really goes on the air, whatever a station believed of its data."""
        self.load, self.throttled = _NO_LOAD, False
        if queued is None and not self._travels:
            return Fed(radiated, None)
        up = np.zeros(len(self._serve), bool)
        up[list(radiated)] = True
        # The queue is at the home station, so nobody can send from it while that is down.
        supplied = up[self._home] | (queued is None and not self._from_home)
        supplied = supplied if queued is None else supplied & self._backlogged
        if not (self._travels and len(self._waits)):
            by_layer = self._radio.by_layer(supplied)
            return Fed({j: own.only_to(by_layer) for j, own in radiated.items()}, queued)
        waits = self._waits[self._routes.route]
        supplied = supplied & self._open_routes()[self._routes.route]
        supplied = supplied if self._ages is None else supplied & (self._ages >= waits)
        by_layer = self._radio.by_layer(supplied)
        radiated = {j: own.only_to(by_layer[j]) for j, own in radiated.items()}
        if queued is not None and self._waits.any():
            slowest = np.zeros(len(self._home))
            for j, own in radiated.items():
                terminals = own.terminals[own.served.any(axis=0)] // self._radio.layers
                slowest[terminals] = np.maximum(slowest[terminals], waits[j, terminals])
            queued = self._traffic.older_than(self._slot, slowest)
        return Fed(radiated, queued)

    def supply(self, scored: Scored, signalling: Mapping[Hop, float]) -> Supply | None:
        """For the link, if its bits travel. `signalling` is the bytes that each hop has carried."""
        return None

    def _route(self, topology: Topology) -> None:
        routes = self._routes = DataRoutes(topology, self._home, self._serve)
        self._pairs = list(zip(routes.source.tolist(), routes.station.tolist(), strict=True))
        self._waits = np.ceil(routes.delay_ms / self._slot_ms - UNNOTICED_SLOTS).clip(0)
        if topology.user_data == "preloaded":
            self._waits[:] = 0
        # In bytes per slot, [hop].
        self._capacity = routes.capacity_mbps * BYTES_PER_MS * self._slot_ms

    @property
    def _from_home(self) -> bool:
        return self._topology is None or self._topology.user_data == "from-home"

    def _open_routes(self) -> BoolArray:
        """One that was cut delivers again once its delay has passed."""
        found = self._waits < math.inf
        for route in np.flatnonzero(~found).tolist():
            self._cut_in[self._pairs[route]] = self._slot
        if self._cut_in:
            cut_in = np.array([self._cut_in.get(pair, -math.inf) for pair in self._pairs])
            found &= self._slot - cut_in > self._waits
        return found
