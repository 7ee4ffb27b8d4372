"""Proportional-fair scheduling: μ_k = 1 / terminal k's running mean throughput."""

import numpy as np

from multicell.arrays import BoolArray, FloatArray

# In bit/s/Hz. It bounds the weight of a terminal that gets nothing.
LEAST_THROUGHPUT = 1e-6


class FairWeights:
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
        return self._covered / np.maximum(self._mean, LEAST_THROUGHPUT)

    def add(self, throughput: FloatArray, backlogged: BoolArray) -> None:
        counted = backlogged & self._covered
        self._slots = np.minimum(self._slots + counted, self._window)
        self._mean += counted * (throughput - self._mean) / np.maximum(self._slots, 1)
