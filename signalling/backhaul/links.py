"""One direction of one backhaul link in virtual time: a queue, a delay, jitter and loss.

The model sees only the size and the stamp of each message. The message itself travels at once,
and its receiver holds it back until the channel server says that it is due.
"""

import math
from collections.abc import Iterable

import numpy as np

from multicell.model.topology import Link
from signalling.backhaul.passage import UNFINISHED, Passage

# A message that arrives exactly on an instant is seen then, whatever the rounding.
ROUNDING = 1e-9
# 1 Mbit/s is so many bytes in a millisecond.
BYTES_PER_MS = 125


def round_trip(path: Iterable[tuple[Link, float]], slot_ms: float, rounds: int) -> float:
    """The longest wait for an answer in slots, if nothing is lost.

    Args:
        path: each link on the way, with the bytes that it may have to send.
    """
    milliseconds = sum(
        link.delay_ms + link.jitter_ms + size / (BYTES_PER_MS * link.capacity_mbps)
        for link, size in path
    )
    one_way, half = milliseconds / slot_ms, 0.5 / rounds
    # The other end's instants come half a round after ours, and then every round.
    return 2 * (half + max(math.ceil(rounds * (one_way - half) - ROUNDING), 0) / rounds)


class OneWayLink:
    """It sends one message at a time, in the order of their coming. Times are in slots.

    Of the messages that wait from one sender to one receiver, it keeps only the newest. But
    one with weights or reports gives way only to another such.

    Attributes:
        longest: the size of each sender and receiver's longest message so far.
    """

    def __init__(self, link: Link, slot_ms: float, random: np.random.Generator) -> None:
        self.link, self._random = link, random
        self._delay, self._jitter = link.delay_ms / slot_ms, link.jitter_ms / slot_ms
        self._capacity = link.capacity_mbps * BYTES_PER_MS * slot_ms
        self.longest: dict[tuple[int, int], int] = {}
        self.waiting: dict[tuple[int, int, bool], Passage] = {}
        self.busy_until = self._uncounted = 0.0

    def join(self, passage: Passage) -> None:
        """A newer message takes the older one's place in the queue."""
        pair = passage.sender, passage.receiver
        self.longest[pair] = max(self.longest.get(pair, 0), passage.size)
        key, plain = (*pair, passage.relays), self.waiting.get((*pair, False))
        if passage.relays and plain and plain.fate in UNFINISHED and plain.stamp < passage.stamp:
            plain.fate = "superseded"
        if (rival := self.waiting.get(key)) and rival.fate in UNFINISHED:
            older, passage = sorted([rival, passage], key=lambda each: each.stamp)
            older.fate = "superseded"
        self.waiting[key] = passage

    def send_next(self, now: float) -> tuple[Passage, float] | None:
        """Start the first that waits. Unless that is lost, returns it with its arrival."""
        passage, loss = self.waiting.pop(next(iter(self.waiting))), self.link.loss
        if passage.fate not in UNFINISHED:
            return None
        self.busy_until = max(now, self.busy_until) + passage.size / self._capacity
        self._uncounted, passage.begun = self._uncounted + passage.size, passage.begun + 1
        chance, spread = self._random.random(2).tolist()
        passage.fate = "lost" if chance < loss else "in transit"
        delay = max(self._delay + self._jitter * (2 * spread - 1), 0)
        return None if chance < loss else (passage, self.busy_until + delay)

    def carried(self, now: float) -> float:
        """The bytes that have left since the last call, with parts of messages."""
        unsent = (self.busy_until - now) * self._capacity if self.busy_until > now else 0
        carried, self._uncounted = self._uncounted - unsent, unsent
        return max(carried, 0)

    def cut(self) -> None:
        self.waiting, self.busy_until, self._uncounted = {}, 0.0, 0.0
