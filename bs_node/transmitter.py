"""A station's work within one cluster: CSI, reports and weights in, beams out."""

from collections.abc import Callable

import numpy as np

from bs_node.fallback import Fallback
from multicell.arrays import ComplexArray, FloatArray, squared, squared_norm
from multicell.model.cell import empty_sets
from multicell.model.sinr import Streams, received_from
from signalling.exchanges.ends import StationEnd
from signalling.messages.arrays import COMPLEX_DOUBLE, DOUBLE, from_bytes, to_bitmap, to_bytes
from signalling.messages.codec import ProtocolError
from signalling.messages.control import Idle, LocalChannels, Tick, Transmission
from signalling.messages.relayed import checked_weights

# Of the signal, and of interference plus noise.
_LEAST_REPORTS = np.array([0.0, 1.0])[:, None, None]


class Transmitter:
    """Runs an end, or the fallback in its place.

    Args:
        link_adaptation: whether to say what it expects its beams to give.

    Attributes:
        resting: whether this slot passes it by, since it is idle and still has no data.
    """

    def __init__(self, end: StationEnd, link_adaptation: bool) -> None:
        self._end, self._link_adaptation = end, link_adaptation
        self.resting = False
        self._fallback: Fallback | None = None
        self._last: tuple[ComplexArray, Streams] | None = None
        self._no_sets = to_bitmap(empty_sets(end.cell))
        self._idle: Idle | None = None

    def begin(self, slot: int, message: LocalChannels, accept: Callable[[Tick], None]) -> None:
        """Nothing changes unless the message fits this cluster, and `accept` takes its tick."""
        end, shape = self._end, self._end.protected.shape
        channel = measured = reports = weights = None
        resting = self._idle is not None and message.weights is None
        if not resting and (message.weights is not None) != end.weights.change:
            raise ProtocolError("the station's own weights are missing, or are not expected")
        if message.weights is not None:
            at_home = int(np.count_nonzero(end.weights.home)) // end.cell.layers
            weights = checked_weights(from_bytes(message.weights, DOUBLE, (at_home,)))
        if message.channel or not (resting and self._idle == "asleep"):
            channel = from_bytes(message.channel, COMPLEX_DOUBLE, (*shape, end.cell.antennas))
        if message.reports is not None:
            direct = int(np.count_nonzero(end.reports.direct))
            measured = from_bytes(message.reports, DOUBLE, (2, shape[0], direct))
            if np.count_nonzero(measured < _LEAST_REPORTS):
                raise ProtocolError("the reports hold impossible powers")
        accept(message.tick)
        follows, end.slot, self.resting = slot == end.slot + 1, slot, resting
        if channel is not None:
            end.csi.observe(slot, channel, idle=resting)
        if resting:
            return end.rest()
        if measured is not None and self._last is not None and follows:
            caused = received_from(*self._last)[1]
            reports = end.reports.measured(
                slot - 1, measured, caused, end.weights.values, end.timeout
            )
        if weights is not None:
            end.weights.set_own(slot, weights)
        return end.begin(reports)

    def transmit(self, fall_back: bool) -> Transmission:
        end = self._end
        if self.resting:
            return Transmission(self._no_sets, b"", self._no_sets, False, None, None, self._idle)
        if fall_back:
            self._fallback = self._fallback or Fallback(end)
            streams = self._fallback.transmit()
        else:
            streams = end.transmit()
        self._last, self._idle = (end.csi.channel, streams), None
        if end.idle and not fall_back:
            self._idle = "tracking" if end.csi.tracker else "asleep"
        predicts = self._link_adaptation and len(streams.beams) > 0
        return Transmission(
            served=to_bitmap(streams.served),
            beams=to_bytes(streams.beams, COMPLEX_DOUBLE),
            protected=self._no_sets if fall_back else to_bitmap(end.protected),
            alone=fall_back,
            age=None if fall_back or end.basis is None else end.slot - end.basis,
            expected=to_bytes(self._expected(streams), DOUBLE) if predicts else None,
            idle=self._idle,
        )

    def _expected(self, streams: Streams) -> FloatArray:
        """Signal and interference by its own CSI, in which errors count as interference."""
        csi = self._end.csi
        amplitude, caused = received_from(csi.channel, streams)
        spent = np.bincount(streams.served.nonzero()[0], squared_norm(streams.beams), len(caused))
        return np.array([squared(amplitude), caused + spent[:, None] * csi.error])
