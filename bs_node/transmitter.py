"""A station's work within one cluster: CSI and reports in, beams out."""

import numpy as np

from bs_node.alone import Fallback
from bs_node.local_cell import empty_sets
from bs_node.mode import StationMode
from multicell.arrays import BoolArray, ComplexArray, FloatArray, gather, pack, squared_norm
from multicell.model.constraints import PowerLimit
from multicell.strategy import Reports
from signalling.messages.arrays import COMPLEX_DOUBLE, DOUBLE, from_bytes, to_bitmap, to_bytes
from signalling.messages.codec import ProtocolError
from signalling.messages.control import LocalChannels, Transmission


class Transmitter:
    """Runs a mode, or the fallback in its place."""

    def __init__(self, mode: StationMode, limit: PowerLimit) -> None:
        self.mode = mode
        self._limit = limit
        self._fallback: Fallback | None = None
        self._last: tuple[ComplexArray, ComplexArray, BoolArray] | None = None

    def read(self, message: LocalChannels) -> tuple[ComplexArray, FloatArray | None]:
        """The channel and the reports in a message, checked against this cluster."""
        shape = self.mode.protected.shape
        channel = from_bytes(message.channel, COMPLEX_DOUBLE, (*shape, self.mode.cell.antennas))
        if message.reports is None:
            return channel, None
        reports = from_bytes(message.reports, DOUBLE, (2, *shape))
        if (reports[0] < 0).any() or (reports[1] < 1).any():
            raise ProtocolError("the reports hold impossible powers")
        return channel, reports

    def begin(self, slot: int, channel: ComplexArray, measured: FloatArray | None) -> None:
        reports = None
        if measured is not None and self._last is not None and slot == self.mode.slot + 1:
            reports = Reports(measured[0], measured[1], _interference_caused(*self._last))
        self.mode.begin(slot, channel, reports)

    def transmit(self, fall_back: bool) -> Transmission:
        mode = self.mode
        if fall_back:
            self._fallback = self._fallback or Fallback(mode.cell, self._limit)
            beams = self._fallback.transmit(mode.slot, mode.channel)
        else:
            beams = mode.transmit()
        served = np.asarray(beams.any(axis=2))
        self._last = mode.channel, beams, served
        return Transmission(
            served=to_bitmap(served),
            beams=to_bytes(beams[served], COMPLEX_DOUBLE),
            protected=to_bitmap(empty_sets(mode.cell) if fall_back else mode.protected),
            alone=fall_back,
            age=None if fall_back or mode.basis is None else mode.slot - mode.basis,
        )


def _interference_caused(
    channel: ComplexArray, beams: ComplexArray, served: BoolArray
) -> FloatArray:
    """Σ_{i≠k} |h_k^H w_i|² over this station's own streams, [subcarrier, terminal]."""
    index, _ = pack(served)
    amplitude = channel @ gather(beams, index).mT
    amplitude[np.arange(len(index))[:, None], index, np.arange(index.shape[1])] = 0
    return squared_norm(amplitude)
