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
        self._inbox: dict[Parcel, Timed] = {}
        self._missing: set[Parcel] = set()
        self._unlinked: set[int] = set()

    def __bool__(self) -> bool:
        return bool(self._steps)

    @property
    def waiting(self) -> tuple[Parcel, ...]:
        return tuple(sorted(self._missing))

    def plan(self, tick: Tick) -> None:
        if self._steps or (self.tick is not None and tick.stamp <= self.tick.stamp):
            raise out_of_turn(tick)
        self.tick = tick
        self._steps.extend(tick.steps)
        self._unlinked.clear()
        if self._inbox:
            self._inbox = {p: held for p, held in self._inbox.items() if self._timely(p.stamp)}
        self._find_missing()

    def file(self, station: int, message: Timed) -> None:
        key = Parcel(station, message.stamp)
        if key in self._inbox or not self._timely(message.stamp):
            raise out_of_turn(message)
        if self.tick is None and sum(p.station == station for p in self._inbox) > STAMPS_PER_SLOT:
            raise ProtocolError("too many messages before the first round")
        self._inbox[key] = message
        self._missing.discard(key)

    def unlink(self, station: int) -> None:
        """Wait no longer for this station's link in this round."""
        self._unlinked.add(station)
        self._inbox = {p: held for p, held in self._inbox.items() if p.station != station}
        self._find_missing()

    def next_step(self) -> tuple[int, Arrivals] | None:
        """The next stamp with the messages seen then, oldest first, if all of them are in."""
        if self._missing or not self._steps:
            return None
        step = self._steps.popleft()
        self.reached = step.stamp
        for parcel in step.discard:
            self._inbox.pop(parcel, None)
        arrivals = []
        for parcel in sorted(step.deliver):
            if (message := self._inbox.pop(parcel, None)) is not None:
                arrivals.append((parcel.station, message))
        self._find_missing()
        return step.stamp, arrivals

    def _timely(self, stamp: int) -> bool:
        """A peer is never more than a slot ahead, so this also bounds the inbox."""
        tick = self.tick
        return tick is None or tick.horizon <= stamp < tick.stamp + 2 * STAMPS_PER_SLOT

    def _find_missing(self) -> None:
        self._missing.clear()
        for parcel in self._steps[0].deliver + self._steps[0].discard if self._steps else ():
            if parcel not in self._inbox and parcel.station not in self._unlinked:
                self._missing.add(parcel)
