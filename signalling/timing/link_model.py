"""One direction of one backhaul link in virtual time: a queue, a delay, jitter and loss.

The model sees only the size and the stamp of each message. The message itself travels at once,
and its receiver holds it back until the channel server says that it is due.
"""

import math
from dataclasses import dataclass

import numpy as np

from signalling.ledger import Ledger
from signalling.messages.control import Parcel, Sent
from signalling.timing.instants import time_of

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

    def round_trip(self, size: int) -> float:
        """The longest wait for an answer, when neither message is lost or longer than `size`."""
        one_way = self.delay + self.jitter + size / self.capacity
        # The other end's instants come a quarter of a slot after ours, and then every half slot.
        return 2 * (0.25 + max(math.ceil(2 * (one_way - 0.25) - ROUNDING), 0) / 2)


class OneWayLink:
    """It sends one message at a time. Of those that wait, it keeps only the newest.

    Attributes:
        longest: the size of the longest message so far.
    """

    def __init__(self, quality: LinkQuality, random: np.random.Generator, ledger: Ledger) -> None:
        self._quality = quality
        self._random = random
        self._ledger = ledger
        self.longest = 0
        self._busy_until = 0.0
        self._queued: Sent | None = None
        self._in_transit: list[tuple[float, Sent]] = []
        self._discarded: list[Sent] = []

    @property
    def oldest(self) -> float:
        """The stamp of the oldest message that the receiver has not yet been told about."""
        held = [*(sent for _, sent in self._in_transit), *self._discarded, self._queued]
        return min((sent.stamp for sent in held if sent), default=math.inf)

    @property
    def empty(self) -> bool:
        return not (self._in_transit or self._discarded or self._queued)

    def post(self, sent: Sent) -> None:
        now = time_of(sent.stamp)
        self.advance(now)
        self.longest = max(self.longest, sent.size)
        if self._queued:
            self._discarded.append(self._queued)
            self._ledger.count_delivery_fault("superseded", sent.station)
        self._queued = sent
        if self._busy_until <= now + ROUNDING:
            self._transmit(sent, now)
            self._queued = None

    def advance(self, now: float) -> None:
        """Start the message that waits, if the link fell free before `now`."""
        if self._queued and self._busy_until < now - ROUNDING:
            self._transmit(self._queued, self._busy_until)
            self._queued = None

    def collect(self, stamp: int) -> tuple[tuple[Parcel, ...], tuple[Parcel, ...]]:
        """The messages that the receiver sees at `stamp`, and those that it must discard."""
        now = time_of(stamp)
        self.advance(now)
        due = [sent for arrival, sent in self._in_transit if arrival <= now + ROUNDING]
        self._in_transit = [flight for flight in self._in_transit if flight[0] > now + ROUNDING]
        for sent in due:
            if now - time_of(sent.stamp) > 0.25:
                self._ledger.count_delivery_fault("late", sent.station)
        discarded, self._discarded = self._discarded, []
        return _parcels(due), _parcels(discarded)

    def cut(self) -> None:
        """The link goes down, and all that is on it is lost."""
        for _, sent in self._in_transit:
            self._ledger.count_delivery_fault("lost", sent.station)
        self._queued, self._in_transit, self._discarded, self._busy_until = None, [], [], 0.0

    def _transmit(self, sent: Sent, start: float) -> None:
        quality = self._quality
        self._ledger.count(sent)
        self._busy_until = start + sent.size / quality.capacity
        chance, spread = self._random.random(2)
        if chance < quality.loss:
            self._discarded.append(sent)
            self._ledger.count_delivery_fault("lost", sent.station)
        else:
            delay = max(quality.delay + quality.jitter * (2 * spread - 1), 0)
            self._in_transit.append((self._busy_until + delay, sent))


def _parcels(messages: list[Sent]) -> tuple[Parcel, ...]:
    return tuple(Parcel(sent.station, sent.stamp) for sent in messages)
