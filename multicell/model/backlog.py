"""Which of a station's terminals have data."""

from multicell.arrays import BoolArray, FloatArray, read_only


class Backlog:
    """A terminal has data if its weight is above zero. At first, all count as having had it always.

    Args:
        followed: [terminal].

    Attributes:
        waiting: those of them that have data. The array is read-only, and changes in place.
        empty: whether none has.
    """

    def __init__(self, followed: BoolArray) -> None:
        self._followed, self._waiting = followed, followed.copy()
        self.waiting = read_only(self._waiting)
        self.empty = not followed.any()
        self._changed_in = -1

    def follow(self, slot: int, weights: FloatArray) -> None:
        waiting = self._followed & (weights > 0)
        if waiting.tobytes() != self._waiting.tobytes():
            self._waiting[:], self.empty, self._changed_in = waiting, not waiting.any(), slot

    def changed_after(self, slot: int) -> bool:
        """Whether a queue has filled or emptied since, which outdates a set proposed then."""
        return self._changed_in > max(slot, -1)
