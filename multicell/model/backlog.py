"""Which of a station's terminals have data, and since when."""

import numpy as np

from multicell.arrays import BoolArray, FloatArray


class Backlog:
    """A terminal has data if its weight is above zero. At first, all count as having had it always.

    Args:
        servable: those that are followed, [terminal].

    Attributes:
        waiting: those of them that have data. The array is read-only, and changes in place.
        idle_since: the slot since which none has had any, or None.
    """

    def __init__(self, servable: BoolArray) -> None:
        self._servable, self._waiting = servable, servable.copy()
        self.waiting = self._waiting.view()
        self.waiting.setflags(write=False)
        self.idle_since = None if servable.any() else 0
        self._since, self._newest = np.full(len(servable), -1), -1

    def follow(self, slot: int, weights: FloatArray) -> None:
        waiting = self._servable & (weights > 0)
        if waiting.tobytes() == self._waiting.tobytes():
            return
        if (new := waiting > self._waiting).any():
            self._since[new] = self._newest = slot
        self._waiting[:], self.idle_since = waiting, None if waiting.any() else slot

    def new_after(self, slot: int) -> BoolArray | None:
        """Those whose data came after that slot, [terminal]; None if no data has come since."""
        return self._waiting & (self._since > slot) if self._newest > slot else None
