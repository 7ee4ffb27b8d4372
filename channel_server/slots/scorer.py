"""Audits the stations' beams, and scores them on the true channels."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from channel_server.errors import RunError
from channel_server.planning.plan import Plan
from channel_server.slots.csi import Snapshot
from multicell.arrays import BoolArray, ComplexArray, FloatArray, IntArray, antenna_slices
from multicell.model.audit import BeamError, audit_budget, audit_members, audit_power
from multicell.model.deployment import Deployment
from multicell.model.receivers import combined_powers
from multicell.model.sinr import Received, Streams, coherent_powers, incoherent_powers
from signalling.messages.arrays import COMPLEX_DOUBLE, DOUBLE, check_bitmap, from_bitmap, from_bytes
from signalling.messages.codec import ProtocolError
from signalling.messages.control import Idle, Transmission


class Radiated(NamedTuple):
    """A `Transmission`, read. `terminals` is C_j, and the mask and the bitmap [subcarrier, C_j]."""

    terminals: IntArray
    served: BoolArray
    protected: bytes
    beams: ComplexArray
    alone: bool
    age: int | None
    expected: FloatArray | None = None
    idle: Idle | None = None

    @classmethod
    def read(cls, sent: Transmission, terminals: IntArray, shape: tuple[int, int]) -> "Radiated":
        """`shape` is the station's (subcarriers, antennas)."""
        served = from_bitmap(sent.served, (shape[0], len(terminals)))
        check_bitmap(sent.protected, (shape[0], len(terminals)))
        rows = int(np.count_nonzero(served)), shape[1]
        beams = from_bytes(sent.beams, COMPLEX_DOUBLE, rows, finite=False)
        expected = None
        if sent.expected is not None:
            expected = from_bytes(sent.expected, DOUBLE, (2, *served.shape), finite=False)
            if np.count_nonzero(expected < 0):
                raise ProtocolError("a station expects impossible powers")
        rest = sent.alone, sent.age, expected, sent.idle
        return cls(terminals, served, sent.protected, beams, *rest)

    def only_to(self, backlogged: BoolArray) -> "Radiated":
        """Without the beams for empty queues, which have no symbols to carry.

        Args:
            backlogged: over all of the network's layers.
        """
        if not len(self.beams):
            return self
        served = self.served & backlogged[self.terminals]
        return self._replace(served=served, beams=self.beams[served[self.served]])


def audit(plan: Plan, deployment: Deployment, slot: int, sent: Mapping[int, Radiated]) -> None:
    """Raise RunError for beams that are not finite, leave D_j, or pass a budget."""
    limit, spent, who = plan.scenario.network.power_limit, 0.0, ""
    try:
        for station, own in sorted(sent.items()):
            if not len(own.beams):
                continue
            who = f"station {station}"
            spent += audit_power(own.beams, float(plan.power[station]), limit)
            servable = deployment.clusters.serve[station].take(own.terminals)
            audit_members(own.served, servable, own.terminals)
        who = "all stations"
        audit_budget(spent, float(plan.power.sum()), "the total")
    except BeamError as error:
        raise RunError(f"{who}, slot {slot}: {error}.") from None


def received_powers(
    plan: Plan, snapshot: Snapshot, sent: Mapping[int, Radiated], *, joint: bool
) -> Received:
    """All true interference counts, also from outside the clusters.

    Args:
        joint: whether stations that serve one terminal send it the same symbols.
    """
    channel, directions = snapshot.true, snapshot.directions
    if joint and plan.reception == "coherent" and directions is None:
        return coherent_powers(channel, dense_beams(plan, sent), plan.noise)
    columns = antenna_slices(plan.source.antennas)
    streams = [
        Streams(columns[station].start, own.terminals, own.served, own.beams)
        for station, own in sorted(sent.items())
        if len(own.beams)
    ]
    if directions is None:
        return incoherent_powers(channel, streams, plan.noise, joint=joint)
    receiver, reception = plan.scenario.objective.receiver, plan.reception if joint else None
    return combined_powers(channel, streams, plan.noise, directions, receiver, reception)


def senders(plan: Plan, sent: Mapping[int, Radiated]) -> IntArray:
    """How many stations send to each layer, [subcarrier, terminal × layer]."""
    count = np.zeros((plan.source.subcarriers, plan.source.terminals * plan.layers), int)
    for own in sent.values():
        if len(own.beams):
            count[:, own.terminals] += own.served
    return count


def dense_beams(plan: Plan, sent: Mapping[int, Radiated]) -> ComplexArray:
    """[subcarrier, terminal × layer, antenna], all stations' antennas side by side."""
    source = plan.source
    shape = source.subcarriers, source.terminals * plan.layers, sum(source.antennas)
    beams = np.zeros(shape, complex)
    for station, columns in enumerate(antenna_slices(source.antennas)):
        if own := sent.get(station):
            subcarriers, places = own.served.nonzero()
            beams[subcarriers, own.terminals[places], columns] = own.beams
    return beams
