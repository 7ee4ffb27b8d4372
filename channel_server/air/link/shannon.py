"""The ideal link: log2(1 + SINR) on every stream."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from channel_server.air.radio import Radio
from channel_server.air.scorer import Scored
from multicell.arrays import FloatArray, IntArray
from multicell.model.deployment import Deployment
from multicell.model.quality import Rate

_RATE = Rate()
# From the new bits that each terminal could get, to those that the backhaul can bring.
Supply = Callable[[FloatArray], FloatArray]


class Delivered(NamedTuple):
    """The arrays are [terminal].

    Attributes:
        rates: in bit/s/Hz of the whole band.
        attempted: likewise, with what the link gave up on. Fair weights go by these.
        bits: where the link or the traffic has whole ones.
        blocks: the counts of `adaptation.Blocks`, on a link that has any.
    """

    rates: FloatArray
    attempted: FloatArray
    bits: IntArray | None = None
    blocks: tuple[int, ...] = ()


class ShannonLink:
    """
    Args:
        max_rate: the cap on a stream, in bit/s/Hz.
        data_share: of the samples, what the pilots leave.
    """

    def __init__(self, radio: Radio, max_rate: float, data_share: float) -> None:
        self._radio, self._band = radio, radio.symbols * radio.subcarriers
        self._max_sinr = 2.0**max_rate - 1 if max_rate < 1000 else np.inf
        self._data_share = data_share
        self._fraction: FloatArray | float = 0.0

    def adopt(self, deployment: Deployment) -> None:
        """New clusters, with a terminal axis of layers."""

    def capped(self, sinr: FloatArray) -> FloatArray:
        return sinr if self._max_sinr == np.inf else np.minimum(sinr, self._max_sinr)

    def rates(self, sinr: FloatArray) -> FloatArray:
        """In bit/s/Hz."""
        rates = _RATE.gain(self.capped(sinr))
        return rates if self._data_share == 1 else self._data_share * rates

    def transmit(self, scored: Scored, queued: IntArray | None, supply: Supply | None) -> Delivered:
        """`queued` is each terminal's bits, or None for full buffers."""
        rates = self._terminal_rates(self.rates(scored.sinr))
        if queued is None:
            if supply:
                wanted = rates * self._band
                rates = np.where((brought := supply(wanted)) < wanted, brought / self._band, rates)
            return Delivered(rates, rates)
        # A fraction of a bit waits for the next slot.
        available = np.minimum(rates * self._band + self._fraction, queued)
        if supply:
            wanted = np.maximum(available - self._fraction, 0)
            available -= wanted - supply(wanted)
        bits = np.minimum(available.astype(np.int64), queued)
        rates, self._fraction = bits / self._band, available - bits
        return Delivered(rates, rates, bits)

    def _terminal_rates(self, streams: FloatArray) -> FloatArray:
        return self._radio.by_terminal(streams.sum(axis=0) / len(streams))
