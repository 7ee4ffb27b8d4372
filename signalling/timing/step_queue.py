"""Holds backhaul messages back until their instant, whatever order the sockets deliver in."""

from collections import deque

from signalling.machine import out_of_turn
from signalling.messages.backhaul import Timed
from signalling.messages.codec import ProtocolError
from signalling.messages.control import Parcel, Step, Tick
from signalling.timing.instants import STAMPS_PER_SLOT

Arrivals = list[tuple[int, Timed]]


class StepQueue:
    """A node's steps to come, and the messages that wait for them.

    Attributes:
        tick: the current round, or the last one.
        reached: the stamp of the last step taken.
    """

    def __init__(self) -> None:
        self.tick: Tick | None = None
        self.reached = 0
        self._steps: deque[Step] = deque()
        self._inbox: dict[tuple[int, int], Timed] = {}
        self._missing: set[tuple[int, int]] = set()
        self._unlinked: set[int] = set()

    def __bool__(self) -> bool:
        return bool(self._steps)

    @property
    def waiting(self) -> tuple[Parcel, ...]:
        return tuple(Parcel(*key) for key in sorted(self._missing))

    def plan(self, tick: Tick) -> None:
        if self._steps or (self.tick is not None and tick.stamp <= self.tick.stamp):
            raise out_of_turn(tick)
        self.tick = tick
        self._steps.extend(tick.steps)
        self._unlinked.clear()
        self._inbox = {key: held for key, held in self._inbox.items() if self._timely(key[1])}
        self._find_missing()

    def file(self, station: int, message: Timed) -> None:
        key = station, message.stamp
        if key in self._inbox or not self._timely(message.stamp):
            raise out_of_turn(message)
        if self.tick is None and sum(held == station for held, _ in self._inbox) > STAMPS_PER_SLOT:
            raise ProtocolError("too many messages before the first round")
        self._inbox[key] = message
        self._missing.discard(key)

    def unlink(self, station: int) -> None:
        """Wait no longer for this station's link in this round."""
        self._unlinked.add(station)
        self._inbox = {key: held for key, held in self._inbox.items() if key[0] != station}
        self._find_missing()

    def next_step(self) -> tuple[int, Arrivals] | None:
        """The next stamp with the messages seen then, oldest first, if all of them are in."""
        if self._missing or not self._steps:
            return None
        step = self._steps.popleft()
        self.reached = step.stamp
        for parcel in step.discard:
            self._inbox.pop((parcel.station, parcel.stamp), None)
        keys = sorted({(parcel.station, parcel.stamp) for parcel in step.deliver})
        arrivals = [(key[0], self._inbox.pop(key)) for key in keys if key in self._inbox]
        self._find_missing()
        return step.stamp, arrivals

    def _timely(self, stamp: int) -> bool:
        """A peer is never more than a slot ahead, so this also bounds the inbox."""
        tick = self.tick
        return tick is None or tick.horizon <= stamp < tick.stamp + 2 * STAMPS_PER_SLOT

    def _find_missing(self) -> None:
        parcels = self._steps[0].deliver + self._steps[0].discard if self._steps else ()
        needed = {(p.station, p.stamp) for p in parcels if p.station not in self._unlinked}
        self._missing = needed - self._inbox.keys()
