"""What the terminals have to receive: full buffers, or files."""

from collections import deque
from itertools import repeat, takewhile
from typing import NamedTuple

import numpy as np

from multicell.arrays import FloatArray, IntArray

# A file that finds this many in its terminal's queue is dropped.
MAX_QUEUED_FILES = 1000


class QueueEvents(NamedTuple):
    """Of one slot.

    Attributes:
        arrived: files, [terminal].
        dropped: those of them that found no room.
        finished: each file's terminal, and the slot in which it came.
        left: the bits not yet delivered, [terminal].
    """

    arrived: IntArray
    dropped: IntArray
    finished: list[tuple[int, int]]
    left: IntArray


class FullBuffers:
    def begin_slot(self) -> IntArray | None:
        """Each terminal's bits; None where they have no end."""

    def end_slot(self, slot: int, delivered: IntArray | None) -> QueueEvents | None:
        """`delivered` is each terminal's bits, if `begin_slot` gave any."""

    def ages(self, slot: int) -> FloatArray | None:
        """Slots since each terminal's oldest file came, or −∞; None where data was always there."""

    def older_than(self, slot: int, waits: FloatArray) -> IntArray | None:
        """Each terminal's bits in the files that came at least so many slots ago."""


class FileQueues(FullBuffers):
    """3GPP's FTP model 3: files of one size come to each terminal as a Poisson process.

    They come at the start of a slot, and are sent first in, first out.

    Args:
        files_per_slot: the mean, [terminal].

    Attributes:
        bits: not yet delivered, as of the last slot's end; [terminal].
    """

    def __init__(
        self, files_per_slot: FloatArray, file_bits: int, random: np.random.Generator
    ) -> None:
        self.file_bits = file_bits
        self.bits: IntArray = np.zeros(len(files_per_slot), np.int64)
        self._mean, self._random = files_per_slot, random
        self._arrivals: list[deque[int]] = [deque() for _ in files_per_slot]
        self._arrived = self._admitted = self.bits

    def begin_slot(self) -> IntArray:
        """Draw the new files, and give each terminal's bits with them.

        They come also to a terminal that cannot be served, or an outage would cost it nothing.
        They join the queues in `end_slot`, so that a slot which never ends leaves no trace.
        """
        self._arrived = self._random.poisson(self._mean)
        self._admitted = np.minimum(self._arrived, MAX_QUEUED_FILES - self._files(self.bits))
        return self.bits + self._admitted * self.file_bits

    def end_slot(self, slot: int, delivered: IntArray | None) -> QueueEvents:
        assert delivered is not None
        for k in self._admitted.nonzero()[0].tolist():
            self._arrivals[k].extend(repeat(slot, self._admitted[k]))
        before = self.bits + self._admitted * self.file_bits
        self.bits = before - delivered
        ended = self._files(before) - self._files(self.bits)
        finished = [
            (k, self._arrivals[k].popleft())
            for k in ended.nonzero()[0].tolist()
            for _ in range(ended[k])
        ]
        return QueueEvents(self._arrived, self._arrived - self._admitted, finished, self.bits)

    def ages(self, slot: int) -> FloatArray:
        ages = np.where(self._admitted > 0, 0.0, -np.inf)
        for k in self.bits.nonzero()[0].tolist():
            ages[k] = slot - self._arrivals[k][0]
        return ages

    def older_than(self, slot: int, waits: FloatArray) -> IntArray:
        newer = self._admitted * (waits > 0)
        for k in np.flatnonzero((self.bits > 0) & (waits > 1)).tolist():
            recent = takewhile((slot - waits[k]).__lt__, reversed(self._arrivals[k]))
            newer[k] += sum(1 for _ in recent)
        return np.maximum(self.bits + (self._admitted - newer) * self.file_bits, 0)

    def _files(self, bits: IntArray) -> IntArray:
        return -(-bits // self.file_bits)
