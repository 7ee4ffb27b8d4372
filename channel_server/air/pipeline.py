"""A slot's air side, as a flat list of parts: CSI, user data, scorer, link, traffic, weights.

The queues, the running means and the link's state belong to a terminal's home station. They are
kept here so that they outlive that station's process, and follow the terminal in a handover.
"""

from collections.abc import Collection, Mapping, Set
from dataclasses import dataclass

import numpy as np

from channel_server.air.csi import CsiSource, Snapshot
from channel_server.air.link.shannon import Delivered, ShannonLink
from channel_server.air.radio import Radio
from channel_server.air.scorer import Radiated, Scored, Scorer
from channel_server.air.traffic import FullBuffers, QueueEvents
from channel_server.air.user_data.feed import Feed
from channel_server.air.weights import FixedWeights
from multicell.arrays import FloatArray
from multicell.model.deployment import Deployment
from multicell.model.sinr import Received
from multicell.model.topology import Hop, Topology
from signalling.backhaul.loads import DataLoad
from signalling.messages.arrays import COMPLEX_DOUBLE, DOUBLE, to_buffer, to_bytes
from signalling.messages.control import Idle

# The channel, the reports and the weights of a `LocalChannels`.
Measured = tuple[bytes, bytes | None, bytes | None]


@dataclass
class Aired:
    """What a slot came to.

    Attributes:
        weights: μ, also of the terminals with no data; [terminal].
        reports: how many terminals reported over the air.
        throttled: whether a link's capacity lowered a rate.
    """

    scored: Scored
    delivered: Delivered
    queues: QueueEvents | None
    weights: FloatArray
    reports: int
    user_data: DataLoad
    throttled: bool


class Air:
    """
    Args:
        broadcast: whether all that know a terminal hear its reports, and not only its home.

    Attributes:
        deployment: with a terminal axis of layers.
        known: the entries of C_j, for each station.
        idle: the stations that ended the last slot with nothing to do.
    """

    def __init__(
        self,
        radio: Radio,
        csi: CsiSource,
        scorer: Scorer,
        link: ShannonLink,
        traffic: FullBuffers,
        weights: FixedWeights,
        feed: Feed,
        weights_change: bool,
        broadcast: bool,
    ) -> None:
        self._feed, self._broadcast = feed, broadcast
        self._radio, self.csi, self._scorer, self._link = radio, csi, scorer, link
        self._traffic, self._weights, self._weights_change = traffic, weights, weights_change
        self._ahead: tuple[Snapshot, dict[int, bytes]] | None = None

    def adopt(self, long_term: Deployment) -> None:
        """New gains, clusters and weights, with a terminal axis of terminals."""
        self.deployment = long_term.with_layers(self._radio.layers)
        self.known = [np.flatnonzero(known) for known in self.deployment.clusters.coordinate]
        self._home, self._covered = long_term.home, long_term.weights > 0
        self._at_home = [np.flatnonzero(self._home == j) for j in range(len(self.known))]
        at_home = self.deployment.home == np.arange(len(self.known))[:, None]
        self._hears = self.deployment.clusters.coordinate if self._broadcast else at_home
        self._feed.adopt(long_term)
        self.csi.adopt(long_term, self.known)
        self._scorer.adopt(self.deployment)
        self._link.adopt(self.deployment)
        self._weights.cover(long_term.weights)
        self.idle: dict[int, Idle] = {}
        self._last: Received | None = None

    def begin_slot(self, slot: int, on_air: Set[int], topology: Topology) -> Set[int]:
        """New files come. Returns the idle stations that get none, and so rest for the slot."""
        self._queued, self._mu = self._traffic.begin_slot(), self._weights.weights
        queued, covered = self._queued, self._covered
        waiting = covered if queued is None else covered & (queued > 0)
        self._backlogged = self._feed.begin_slot(slot, topology, waiting)
        if not self.idle:
            return set()
        return (on_air & self.idle.keys()) - set(self._home[self._backlogged].tolist())

    def measure(
        self, on_air: Set[int], resting: Set[int], listening: Collection[int]
    ) -> dict[int, Measured]:
        """Each station's CSI, its terminals' reports, and its home terminals' weights."""
        self.draw_ahead()
        assert self._ahead is not None
        (self._snapshot, csi), self._ahead = self._ahead, None
        for j in on_air:
            if j in resting and self.idle[j] == "asleep":
                csi[j] = b""
            elif j not in csi:
                csi[j] = self._local_csi(self._snapshot, j)
        reports, weights = self._reports(listening), self._own_weights(on_air - resting)
        return {j: (csi[j], reports.get(j), weights.get(j)) for j in on_air}

    def end_slot(
        self, slot: int, radiated: Mapping[int, Radiated], signalling: Mapping[Hop, float]
    ) -> Aired:
        """`signalling` is the bytes that each direction of a link has carried in the slot."""
        self._scorer.audit(slot, radiated)
        fed = self._feed.feed(radiated, self._queued)
        scored = self._scorer.score(self._snapshot, fed.radiated, fed.distortion)
        # The channels are the largest thing held, and must go before the next slot's come.
        del self._snapshot
        self._last = scored.received
        delivered = self._link.transmit(scored, fed.queued, self._feed.supply(scored, signalling))
        queues = self._traffic.end_slot(slot, delivered.bits)
        self._weights.add(delivered.attempted, self._backlogged)
        if self._weights_change:
            self.idle = {j: own.idle for j, own in radiated.items() if own.idle}
        data = self._feed.load, self._feed.throttled
        return Aired(scored, delivered, queues, self._mu, self._reporting, *data)

    def draw_ahead(self) -> None:
        """One more slot's channels, and the CSI of the stations that are likely to want it."""
        if self._ahead is None:
            snapshot, awake = self.csi.advance(), set(range(len(self.known))) - self.idle.keys()
            self._ahead = snapshot, {j: self._local_csi(snapshot, j) for j in awake}

    def _local_csi(self, snapshot: Snapshot, station: int) -> bytes:
        return to_buffer(self.csi.local(snapshot, station), COMPLEX_DOUBLE)

    def _reports(self, listening: Collection[int]) -> dict[int, bytes]:
        """Each terminal reports once, however many stations hear it."""
        self._reporting = 0
        if self._last is None or not listening:
            return {}
        heard = self._hears.take(list(listening), 0).sum(axis=0)
        self._reporting = int(np.count_nonzero(self._radio.by_terminal(heard)))
        measured = np.array([self._last.signal, self._last.interference])
        return {j: to_bytes(measured.compress(self._hears[j], axis=2), DOUBLE) for j in listening}

    def _own_weights(self, stations: Collection[int]) -> dict[int, bytes]:
        """With 0 for an empty queue."""
        if not self._weights_change:
            return {}
        weights = self._mu * self._backlogged
        return {j: to_bytes(weights[self._at_home[j]], DOUBLE) for j in stations}
