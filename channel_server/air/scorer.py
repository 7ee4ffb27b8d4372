"""Audits the stations' beams, and scores them on the true channels."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from channel_server.air.csi import Snapshot
from channel_server.air.radio import Radio
from channel_server.errors import RunError
from multicell.arrays import BoolArray, ComplexArray, FloatArray, IntArray, antenna_slices, squared
from multicell.model.audit import BeamError, audit_budget, audit_members, audit_power
from multicell.model.constraints import PowerLimit
from multicell.model.deployment import Deployment
from multicell.model.receivers import Receiver, combined_powers
from multicell.model.sinr import Received, Reception, Streams, coherent_powers, incoherent_powers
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

    def only_to(self, supplied: BoolArray) -> "Radiated":
        """Without the beams that have no symbols to carry.

        Args:
            supplied: whose data the station has, over all of the network's layers.
        """
        if not len(self.beams):
            return self
        served = self.served & supplied[self.terminals]
        return self._replace(served=served, beams=self.beams[served[self.served]])


class Scored(NamedTuple):
    """
    Attributes:
        channel: the true amplitude gains, [subcarrier, terminal × terminal antenna, antenna].
        radiated: by station, for those that were on the air.
        sinr: linear, [subcarrier, terminal × layer].
        senders: how many stations sent each stream, likewise; None unless they do so jointly.
    """

    channel: ComplexArray
    radiated: Mapping[int, Radiated]
    received: Received
    sinr: FloatArray
    senders: IntArray | None


class Scorer:
    """All true interference counts, also from outside the clusters.

    Args:
        joint: the reception, if stations that serve one terminal send it the same symbols.
    """

    def __init__(
        self, radio: Radio, limit: PowerLimit, receiver: Receiver, joint: Reception | None
    ) -> None:
        self._radio, self._limit, self._receiver, self._if_joint = radio, limit, receiver, joint
        self._columns, self._budget = antenna_slices(radio.antennas), float(radio.power.sum())

    def adopt(self, deployment: Deployment) -> None:
        self._serve = deployment.clusters.serve
        self._joint = self._if_joint if self._serve.sum(axis=0).max() > 1 else None

    def audit(self, slot: int, sent: Mapping[int, Radiated]) -> None:
        """Raise RunError for beams that are not finite, leave D_j, or pass a budget."""
        power, spent, who = self._radio.power, 0.0, ""
        try:
            for station, own in _sending(sent):
                who = f"station {station}"
                spent += audit_power(own.beams, float(power[station]), self._limit)
                audit_members(own.served, self._serve[station].take(own.terminals), own.terminals)
            who = "all stations"
            audit_budget(spent, self._budget, "the total")
        except BeamError as error:
            raise RunError(f"{who}, slot {slot}: {error}.") from None

    def score(
        self, snapshot: Snapshot, sent: Mapping[int, Radiated], distortion: FloatArray
    ) -> Scored:
        """`distortion` is the noise that each antenna radiates on a subcarrier, or is empty."""
        received, senders = self._received(snapshot, sent, distortion), None
        if len(distortion) and snapshot.directions is None:
            radiated_noise = squared(snapshot.true) @ distortion / self._radio.noise
            received = received._replace(interference=received.interference + radiated_noise)
        if self._joint:
            senders = np.zeros(received.signal.shape, int)
            for _, own in _sending(sent):
                senders[:, own.terminals] += own.served
        sinr = received.signal / received.interference
        return Scored(snapshot.true, sent, received, sinr, senders)

    def _received(
        self, snapshot: Snapshot, sent: Mapping[int, Radiated], distortion: FloatArray
    ) -> Received:
        channel, directions, noise = snapshot.true, snapshot.directions, self._radio.noise
        if self._joint == "coherent" and directions is None:
            return coherent_powers(channel, dense_beams(self._radio, sent), noise)
        streams = [
            Streams(self._columns[station].start, own.terminals, own.served, own.beams)
            for station, own in _sending(sent)
        ]
        if directions is None:
            return incoherent_powers(channel, streams, noise, joint=self._joint is not None)
        rule = self._receiver, self._joint
        return combined_powers(channel, streams, noise, directions, *rule, distortion)


def dense_beams(radio: Radio, sent: Mapping[int, Radiated]) -> ComplexArray:
    """[subcarrier, terminal × layer, antenna], all stations' antennas side by side."""
    shape = radio.subcarriers, radio.terminals * radio.layers, sum(radio.antennas)
    beams, columns = np.zeros(shape, complex), antenna_slices(radio.antennas)
    for station, own in sent.items():
        subcarriers, places = own.served.nonzero()
        beams[subcarriers, own.terminals[places], columns[station]] = own.beams
    return beams


def _sending(sent: Mapping[int, Radiated]) -> list[tuple[int, Radiated]]:
    return [(station, sent[station]) for station in sorted(sent) if len(sent[station].beams)]
