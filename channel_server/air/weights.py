"""The weights μ from slot to slot: the long-term ones, or one over a running mean throughput."""

import numpy as np

from multicell.arrays import BoolArray, FloatArray

# In bit/s/Hz. Down to this, a weight is exactly one over the mean throughput.
LEAST_THROUGHPUT = 1e-12


class FixedWeights:
    def cover(self, first: FloatArray) -> None:
        """The long-term weights of new clusters; 0 for no coverage."""
        self._long_term = first

    @property
    def weights(self) -> FloatArray:
        return self._long_term

    def add(self, throughput: FloatArray, backlogged: BoolArray) -> None:
        """A slot's rates."""


class FairWeights(FixedWeights):
    """T ← T + (r − T) / n, where n counts the terminal's slots with data, up to the window.

    Slots with an empty queue do not count, or every new file would start with a huge weight.

    Args:
        first: the weights before slot 0, which count as one slot; 0 for no coverage.
    """

    def __init__(self, first: FloatArray, window_slots: int) -> None:
        self._window = window_slots
        self._mean, self._slots = np.ones(len(first)), np.zeros(len(first))
        self.cover(first)

    def cover(self, first: FloatArray) -> None:
        """At a refresh of the clusters. It gives a start to terminals that come into coverage."""
        self._covered = first > 0
        new = self._covered & (self._slots == 0)
        self._mean[new], self._slots[new] = 1 / first[new], 1

    @property
    def weights(self) -> FloatArray:
        """1 / T; but below the least throughput ε, its smooth sequel (1 + ln(ε / T) / 4)⁴ / ε.

        1 / T would overflow for a terminal that cannot be served. And with a cap, those who wait
        for their turn would tie, and the weakest of them would never get it.
        """
        mean = np.maximum(self._mean, np.finfo(float).tiny)
        depth = np.log(LEAST_THROUGHPUT / np.minimum(mean, LEAST_THROUGHPUT))
        return self._covered * (1 + depth / 4) ** 4 / np.maximum(mean, LEAST_THROUGHPUT)

    def add(self, throughput: FloatArray, backlogged: BoolArray) -> None:
        counted = backlogged & self._covered
        self._slots = np.minimum(self._slots + counted, self._window)
        self._mean += counted * (throughput - self._mean) / np.maximum(self._slots, 1)
