"""A station under a centralised strategy: it uploads its channels and is given its beams."""

import numpy as np

from bs_node.local_cell import read_scheduled
from bs_node.local_csi import LocalCsi
from bs_node.local_weights import LocalWeights
from bs_node.mode import StationMode
from multicell.arrays import ComplexArray
from multicell.model.audit import BeamError, audit_power
from multicell.model.cell import carried
from multicell.model.constraints import PowerLimit
from multicell.model.sinr import Streams
from signalling.machine import out_of_turn
from signalling.messages.arrays import COMPLEX_SINGLE, SINGLE, from_bytes, to_bytes
from signalling.messages.backhaul import Handover, Precoding, Timed, Upload
from signalling.messages.codec import ProtocolError

_SMOOTHING = 0.1


class CentralPrecoding(StationMode):
    """Transmits the newest beams that it has, however old their CSI.

    With a tracker it uploads its forecast for the slot in which the beams should come back.
    """

    def __init__(self, weights: LocalWeights, csi: LocalCsi, limit: PowerLimit) -> None:
        super().__init__(weights, csi)
        self._limit = limit
        self._mean_round_trip: float | None = None
        self._beams: ComplexArray = np.zeros((*self.protected.shape, self.cell.antennas), complex)

    def start(self, stamp: int) -> Timed:
        channel, error = self.view(self.protected).forecast(round(self._mean_round_trip or 0))
        # Over σ_kc, which counts the interference of stations that do not coordinate as noise.
        whitened = channel / np.sqrt(self.cell.noise)[:, None]
        variances = to_bytes(error / self.cell.noise, SINGLE) if self.csi.tracker else None
        return Upload(stamp, to_bytes(whitened, COMPLEX_SINGLE), variances)

    def receive(self, stamp: int, message: Timed) -> None:
        if isinstance(message, Handover):
            return
        if not isinstance(message, Precoding) or message.basis > self.slot:
            raise out_of_turn(message)
        scheduled = read_scheduled(self.cell, message.scheduled)
        shape = int(scheduled.sum()), self.cell.antennas
        rows = from_bytes(message.beams, COMPLEX_SINGLE, shape).astype(complex)
        try:
            audit_power(rows, self.cell.power, self._limit)
        except BeamError as error:
            raise ProtocolError(f"Precoding: {error}") from None
        self._beams = np.zeros_like(self._beams)
        self._beams[scheduled], self.basis = rows, message.basis
        mean, taken = self._mean_round_trip, self.slot - message.basis
        self._mean_round_trip = taken if mean is None else mean + _SMOOTHING * (taken - mean)

    def transmit(self) -> Streams:
        # Old beams beside the other stations' new ones could pass a limit that they share.
        stale = self._limit == "total" and self.basis != self.slot
        return Streams.of(np.zeros_like(self._beams) if stale else self._beams)

    def inherit(self, old: StationMode) -> None:
        assert isinstance(old, CentralPrecoding)
        self._beams = carried(old._beams, old.cell, self.cell) * self.cell.servable[:, None]
        self.basis, self._mean_round_trip = old.basis, old._mean_round_trip
