"""The ideal link: log2(1 + SINR) on every stream."""

from typing import NamedTuple

import numpy as np

from channel_server.air.radio import Radio
from channel_server.air.scorer import Scored
from multicell.arrays import FloatArray, IntArray
from multicell.model.deployment import Deployment
from multicell.model.quality import Rate

_RATE = Rate()


class Delivered(NamedTuple):
    """The arrays are [terminal].

    Attributes:
        rates: in bit/s/Hz of the whole band.
        attempted: likewise, with what the link gave up on. Fair weights go by these.
        shared_bytes: each delivered byte, once for every station beyond the first that sent it.
        bits: where the link or the traffic has whole ones.
        blocks: the counts of `adaptation.Blocks`, on a link that has any.
    """

    rates: FloatArray
    attempted: FloatArray
    shared_bytes: float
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

    def transmit(self, scored: Scored, queued: IntArray | None) -> Delivered:
        """`queued` is each terminal's bits, or None for full buffers."""
        rates, bits = self._terminal_rates(self.rates(scored.sinr)), None
        if queued is not None:
            # A fraction of a bit waits for the next slot.
            available = np.minimum(rates * self._band + self._fraction, queued)
            bits = np.minimum(available.astype(np.int64), queued)
            rates, self._fraction = bits / self._band, available - bits
        return Delivered(rates, rates, self._shared_bytes(scored, rates), bits)

    def _shared_bytes(self, scored: Scored, rates: FloatArray) -> float:
        """A terminal's bits are spread over its streams as their capacities are."""
        if scored.senders is None:
            return 0.0
        streams = self.rates(scored.sinr)
        capacity = self._terminal_rates(streams)
        further = self._terminal_rates(streams * (scored.senders - 1).clip(0))
        return float(further @ (rates / np.where(capacity > 0, capacity, np.inf))) * self._band / 8

    def _terminal_rates(self, streams: FloatArray) -> FloatArray:
        return self._radio.by_terminal(streams.sum(axis=0) / len(streams))
