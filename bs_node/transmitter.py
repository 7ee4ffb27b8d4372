"""A station's work within one cluster: CSI, reports and weights in, beams out."""

from typing import NamedTuple

import numpy as np

from bs_node.alone import Fallback
from bs_node.local_cell import empty_sets
from bs_node.mode import StationMode
from multicell.arrays import ComplexArray, FloatArray, squared, squared_norm
from multicell.model.constraints import PowerLimit
from multicell.model.sinr import Streams, received_from
from multicell.strategy import Reports
from signalling.messages.arrays import COMPLEX_DOUBLE, DOUBLE, from_bytes, to_bitmap, to_bytes
from signalling.messages.codec import ProtocolError
from signalling.messages.control import Idle, LocalChannels, Transmission

# Of the signal, and of interference plus noise.
_LEAST_REPORTS = np.array([0.0, 1.0])[:, None, None]


class Measurements(NamedTuple):
    """A `LocalChannels`, read.

    Attributes:
        channel: None for a station that is asleep.
        resting: whether it is idle, and still has no data.
    """

    channel: ComplexArray | None
    reports: FloatArray | None
    weights: FloatArray | None
    resting: bool


class Transmitter:
    """Runs a mode, or the fallback in its place.

    Args:
        link_adaptation: whether to say what it expects its beams to give.

    Attributes:
        resting: whether this slot passes it by, since it is idle.
    """

    def __init__(self, mode: StationMode, limit: PowerLimit, link_adaptation: bool) -> None:
        self.mode = mode
        self.resting = False
        self._limit, self._link_adaptation = limit, link_adaptation
        self._fallback: Fallback | None = None
        self._last: tuple[ComplexArray, Streams] | None = None
        self._no_sets = to_bitmap(empty_sets(mode.cell))
        self._idle: Idle | None = None

    def read(self, message: LocalChannels) -> Measurements:
        """Checked against this cluster."""
        shape, channel, reports = self.mode.protected.shape, None, None
        resting = self._idle is not None and message.weights is None
        weights = None if resting else self.mode.weights.read_own(message.weights)
        if message.channel or not (resting and self._idle == "asleep"):
            channel = from_bytes(message.channel, COMPLEX_DOUBLE, (*shape, self.mode.cell.antennas))
        if message.reports is not None:
            reports = from_bytes(message.reports, DOUBLE, (2, *shape))
            if np.count_nonzero(reports < _LEAST_REPORTS):
                raise ProtocolError("the reports hold impossible powers")
        return Measurements(channel, reports, weights, resting)

    def begin(self, slot: int, measured: Measurements) -> None:
        mode, reports, self.resting = self.mode, None, measured.resting
        if measured.channel is not None:
            mode.csi.observe(slot, measured.channel, idle=self.resting)
        if self.resting:
            mode.rest(slot)
            return
        if measured.reports is not None and self._last is not None and slot == mode.slot + 1:
            reports = Reports(
                measured.reports[0], measured.reports[1], received_from(*self._last)[1]
            )
        if measured.weights is not None:
            mode.weights.set_own(slot, measured.weights)
        mode.begin(slot, reports)

    def transmit(self, fall_back: bool) -> Transmission:
        mode = self.mode
        if self.resting:
            return Transmission(self._no_sets, b"", self._no_sets, False, None, None, self._idle)
        if fall_back:
            self._fallback = self._fallback or Fallback(mode.weights, self._limit)
            streams = self._fallback.transmit(mode.slot, mode.csi.channel)
        else:
            streams = mode.transmit()
        self._last, self._idle = (mode.csi.channel, streams), None
        if mode.idle and not fall_back:
            self._idle = "tracking" if mode.csi.tracker else "asleep"
        predicts = self._link_adaptation and len(streams.beams) > 0
        return Transmission(
            served=to_bitmap(streams.served),
            beams=to_bytes(streams.beams, COMPLEX_DOUBLE),
            protected=self._no_sets if fall_back else to_bitmap(mode.protected),
            alone=fall_back,
            age=None if fall_back or mode.basis is None else mode.slot - mode.basis,
            expected=to_bytes(self._expected(streams), DOUBLE) if predicts else None,
            idle=self._idle,
        )

    def _expected(self, streams: Streams) -> FloatArray:
        """Signal and interference by its own CSI, in which errors count as interference."""
        csi = self.mode.csi
        amplitude, caused = received_from(csi.channel, streams)
        spent = np.bincount(streams.served.nonzero()[0], squared_norm(streams.beams), len(caused))
        return np.array([squared(amplitude), caused + spent[:, None] * csi.error])
