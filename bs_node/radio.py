"""A station's work within one cluster: CSI and reports in, beams out."""

import numpy as np

from bs_node.alone import Fallback
from bs_node.local_cell import empty_sets
from bs_node.method import Method
from multicell.arrays import BoolArray, ComplexArray, FloatArray, gather, pack, squared_norm
from multicell.constraints import PowerLimit
from multicell.strategy import Reports
from signalling.arrays import COMPLEX_DOUBLE, DOUBLE, from_bytes, to_bitmap, to_bytes
from signalling.codec import ProtocolError
from signalling.control_messages import LocalChannels, Transmission


class Radio:
    """Runs a method, or the fallback in its place."""

    def __init__(self, method: Method, limit: PowerLimit) -> None:
        self.method = method
        self._limit = limit
        self._fallback: Fallback | None = None
        self._last: tuple[ComplexArray, ComplexArray, BoolArray] | None = None

    def read(self, message: LocalChannels) -> tuple[ComplexArray, FloatArray | None]:
        """The channel and the reports in a message, checked against this cluster."""
        shape = self.method.protected.shape
        channel = from_bytes(message.channel, COMPLEX_DOUBLE, (*shape, self.method.cell.antennas))
        if message.reports is None:
            return channel, None
        reports = from_bytes(message.reports, DOUBLE, (2, *shape))
        if (reports[0] < 0).any() or (reports[1] < 1).any():
            raise ProtocolError("the reports hold impossible powers")
        return channel, reports

    def begin(self, slot: int, channel: ComplexArray, measured: FloatArray | None) -> None:
        reports = None
        if measured is not None and self._last is not None and slot == self.method.slot + 1:
            reports = Reports(measured[0], measured[1], _interference_caused(*self._last))
        self.method.begin(slot, channel, reports)

    def transmit(self, fall_back: bool) -> Transmission:
        method = self.method
        if fall_back:
            self._fallback = self._fallback or Fallback(method.cell, self._limit)
            beams = self._fallback.transmit(method.slot, method.channel)
        else:
            beams = method.transmit()
        served = np.asarray(beams.any(axis=2))
        self._last = method.channel, beams, served
        return Transmission(
            served=to_bitmap(served),
            beams=to_bytes(beams[served], COMPLEX_DOUBLE),
            protected=to_bitmap(empty_sets(method.cell) if fall_back else method.protected),
            alone=fall_back,
            age=None if fall_back or method.basis is None else method.slot - method.basis,
        )


def _interference_caused(
    channel: ComplexArray, beams: ComplexArray, served: BoolArray
) -> FloatArray:
    """Σ_{i≠k} |h_k^H w_i|² over this station's own streams, [subcarrier, terminal]."""
    index, _ = pack(served)
    amplitude = channel @ gather(beams, index).mT
    amplitude[np.arange(len(index))[:, None], index, np.arange(index.shape[1])] = 0
    return squared_norm(amplitude)
