"""What the terminals get of a slot: it passes the link, leaves the queues and moves the weights.

The queues, the running means and the link's state belong to a terminal's home station. They are
kept here so that they outlive that station's process, and follow the terminal in a handover.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from channel_server.planning.plan import Plan
from channel_server.randomness import random_stream
from channel_server.slots.scorer import Radiated
from channel_server.terminals.fair_weights import FairWeights
from channel_server.terminals.link.shannon import ShannonLink
from channel_server.terminals.queues import FileQueues, QueueEvents
from multicell.arrays import BoolArray, FloatArray, IntArray
from multicell.model.deployment import Deployment

if TYPE_CHECKING:
    from channel_server.terminals.link.adaptation import Blocks


@dataclass(frozen=True)
class Delivered:
    """
    Attributes:
        rates: in bit/s/Hz of the whole band, [terminal].
        shared_bytes: each delivered byte, once for every station beyond the first that sent it.
        bits, events, queues: under file traffic; the bits are [terminal].
        blocks: under link adaptation.
    """

    rates: FloatArray
    shared_bytes: float
    bits: IntArray | None = None
    events: QueueEvents | None = None
    queues: FileQueues | None = None
    blocks: "Blocks | None" = None


class Delivery:
    """
    Attributes:
        weights: μ in this slot, also of the terminals with no data; [terminal].
        backlogged: which terminals have data in this slot, and a weight by which to get it.
    """

    def __init__(self, plan: Plan) -> None:
        scenario, first = plan.scenario, plan.first_deployment
        self._plan = plan
        self._shannon = ShannonLink(scenario.objective.max_rate, scenario.csi.data_share)
        self._fair = self._queues = self._nr = None
        self._queued: IntArray | None = None
        self.weights = first.weights
        self.backlogged: BoolArray = np.ones(len(self.weights), bool)
        if scenario.objective.weights == "throughput-fair":
            self._fair = FairWeights(first.weights, scenario.objective.fair_window_slots)
        if scenario.traffic.model == "ftp":
            random = random_stream(scenario.seed, "files")
            self._queues = FileQueues(plan.files_per_slot, plan.file_bits, random)
        if scenario.link.model == "nr":
            # Here, since it loads SciPy.
            from channel_server.slots.nr_link import NrLink

            self._nr = NrLink(plan)

    def adopt(self, deployment: Deployment) -> None:
        """New long-term weights and clusters, with a terminal axis of terminals."""
        self.weights, self._covered = deployment.weights, deployment.weights > 0
        self._home = deployment.home
        if self._fair:
            self._fair.cover(deployment.weights)
        if self._nr:
            self._nr.adopt(deployment.with_layers(self._plan.layers))

    def begin_slot(self) -> None:
        if self._fair:
            self.weights = self._fair.weights
        if self._queues:
            self._queued = self._queues.begin_slot()
            self.backlogged = (self._queued > 0) & self._covered

    def with_data(self, radiated: dict[int, Radiated]) -> dict[int, Radiated]:
        """What really goes on the air, whatever a station believed of another's queues.

        The data is at the home station, so nobody can send it while that is down.
        """
        if self._queues is None:
            return radiated
        up = np.zeros(self._plan.stations, bool)
        up[list(radiated)] = True
        backlogged = (self.backlogged & up[self._home]).repeat(self._plan.layers)
        return {station: own.only_to(backlogged) for station, own in radiated.items()}

    def end_slot(
        self,
        slot: int,
        radiated: Mapping[int, Radiated],
        sinr: FloatArray,
        interference: FloatArray,
        senders: IntArray | None,
    ) -> Delivered:
        """`senders` is None unless stations transmit jointly."""
        band = self._plan.symbols * self._plan.source.subcarriers
        streams = self._shannon.rates(sinr)
        rates = counted = capacity = self._terminal_rates(streams)
        bits = blocks = events = None
        if self._nr:
            bits, given_up, blocks = self._nr.transmit(
                radiated, sinr, interference, senders, self._queued
            )
            # Or a terminal too weak for any MCS would draw all resources to itself.
            rates, counted = bits / band, (bits + given_up) / band
        elif self._queued is not None:
            bits = self._shannon.deliver(capacity * band, self._queued)
            rates = counted = bits / band
        if self._queues and bits is not None:
            events = self._queues.end_slot(slot, bits)
        if self._fair:
            self._fair.add(counted, self.backlogged)
        shared = 0.0
        if senders is not None:
            further = self._terminal_rates(streams * (senders - 1).clip(0))
            shared = float(further @ (rates / np.where(capacity > 0, capacity, np.inf))) * band / 8
        return Delivered(rates, shared, bits, events, self._queues, blocks)

    def _terminal_rates(self, streams: FloatArray) -> FloatArray:
        rates = streams.sum(axis=0) / len(streams)
        return rates if self._plan.layers == 1 else rates.reshape(-1, self._plan.layers).sum(axis=1)
