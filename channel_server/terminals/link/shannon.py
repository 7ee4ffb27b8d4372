"""The ideal link: log2(1 + SINR) on every stream."""

import numpy as np

from multicell.arrays import FloatArray, IntArray
from multicell.model.quality import Rate

_RATE = Rate()


class ShannonLink:
    """
    Args:
        max_rate: the cap on a stream, in bit/s/Hz.
        data_share: of the samples, what the pilots leave.
    """

    def __init__(self, max_rate: float, data_share: float) -> None:
        self._max_sinr = 2.0**max_rate - 1 if max_rate < 1000 else np.inf
        self._data_share = data_share
        self._fraction: FloatArray | float = 0.0

    def capped(self, sinr: FloatArray) -> FloatArray:
        return sinr if self._max_sinr == np.inf else np.minimum(sinr, self._max_sinr)

    def rates(self, sinr: FloatArray) -> FloatArray:
        """In bit/s/Hz."""
        rates = _RATE.gain(self.capped(sinr))
        return rates if self._data_share == 1 else self._data_share * rates

    def deliver(self, capacity: FloatArray, queued: IntArray) -> IntArray:
        """Whole bits, [terminal]. A fraction of one waits for the next slot."""
        available = np.minimum(capacity + self._fraction, queued)
        delivered = np.minimum(available.astype(np.int64), queued)
        self._fraction = available - delivered
        return delivered
