"""One direction of one backhaul link in virtual time: a queue, a delay, jitter and loss.

The model sees only the size and the stamp of each message. The message itself travels at once,
and its receiver holds it back until the channel server says that it is due.
"""

import math
from dataclasses import dataclass

import numpy as np

from signalling.backhaul.ledger import UNFINISHED, Passage

# A message that arrives exactly on an instant is seen then, whatever the rounding.
ROUNDING = 1e-9


@dataclass(frozen=True)
class LinkQuality:
    """Times are in slots.

    Attributes:
        delay: one way.
        jitter: each message's delay moves by a uniform draw within ± this, but not below zero.
        loss: the chance that a message is lost.
        capacity: in bytes per slot.
    """

    delay: float = 0
    jitter: float = 0
    loss: float = 0
    capacity: float = math.inf

    def round_trip(self, size: int, rounds: int = 2) -> float:
        """The longest wait for an answer, when neither message is lost or longer than `size`."""
        one_way, half = self.delay + self.jitter + size / self.capacity, 0.5 / rounds
        # The other end's instants come half a round after ours, and then every round.
        return 2 * (half + max(math.ceil(rounds * (one_way - half) - ROUNDING), 0) / rounds)


class OneWayLink:
    """It sends one message at a time. Of those that wait, it keeps only the newest.

    Args:
        prompt: a message that is seen later than this after its sending is late.

    Attributes:
        longest: the size of the longest message so far.
        held: the messages that the receiver has yet to see, or to discard.
    """

    def __init__(self, quality: LinkQuality, random: np.random.Generator, prompt: float) -> None:
        self.quality, self._random, self._prompt = quality, random, prompt
        self.longest = 0
        self.held: list[Passage] = []
        self._busy_until = 0.0
        self._queued: Passage | None = None

    def post(self, passage: Passage) -> None:
        self.advance(passage.sent)
        self.longest = max(self.longest, passage.size)
        self.held.append(passage)
        if self._queued:
            self._queued.fate = "superseded"
        self._queued = passage
        if self._busy_until <= passage.sent + ROUNDING:
            self._transmit(passage, passage.sent)

    def advance(self, now: float) -> None:
        """Start the message that waits, if the link fell free before `now`."""
        if self._queued and self._busy_until < now - ROUNDING:
            self._transmit(self._queued, self._busy_until)

    def collect(self, now: float) -> list[Passage]:
        """The messages that the receiver sees now, and those that it must discard."""
        self.advance(now)
        held = self.held
        for each in held:
            if each.arrived is not None and each.arrived <= now + ROUNDING:
                each.fate = "late" if now - each.sent > self._prompt + ROUNDING else "delivered"
        self.held = [each for each in held if each.fate in UNFINISHED]
        return [each for each in held if each.fate not in UNFINISHED]

    def cut(self) -> None:
        """The link goes down, and all that is on it is lost."""
        for each in self.held:
            if each.fate in UNFINISHED:
                each.fate, each.arrived = "unsent" if each is self._queued else "lost", None
        self._queued, self.held, self._busy_until = None, [], 0.0

    def _transmit(self, passage: Passage, start: float) -> None:
        quality, self._queued = self.quality, None
        self._busy_until = start + passage.size / quality.capacity
        chance, spread = self._random.random(2).tolist()
        if chance < quality.loss:
            passage.fate = "lost"
        else:
            delay = max(quality.delay + quality.jitter * (2 * spread - 1), 0)
            passage.fate, passage.arrived = "in transit", self._busy_until + delay
