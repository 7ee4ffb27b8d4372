"""Holds backhaul messages back until their instant, whatever order the sockets deliver in."""

from collections import deque
from itertools import filterfalse

from signalling.messages.codec import ProtocolError, out_of_turn
from signalling.messages.control import Parcel, Step, Tick
from signalling.messages.frames import Frame


class StepQueue:
    """A node's steps to come, and the messages that wait for them.

    Attributes:
        tick: the current one, or the last.
        reached: the stamp of the last step taken.
        absent: the peers whose link is down.
        missing: the messages that it waits for.
        unlisted: those that this tick has outdated, and that none had named.
    """

    def __init__(self, stamps_per_slot: int) -> None:
        self.tick: Tick | None = None
        self.reached = 0
        self.absent: set[int] = set()
        self.missing: set[Parcel] = set()
        self.unlisted: list[Frame] = []
        self._confirmed: set[Parcel] = set()
        self._ahead = 2 * stamps_per_slot
        self._steps: deque[Step] = deque()
        self._inbox: dict[Parcel, tuple[Frame, int]] = {}
        self._taken: list[tuple[Frame, int]] = []

    def __bool__(self) -> bool:
        return bool(self._steps or self.missing)

    def plan(self, tick: Tick) -> None:
        if self or (self.tick is not None and tick.stamp <= self.tick.stamp):
            raise out_of_turn(tick)
        self.tick, self.absent, self._taken = tick, set(tick.absent), []
        self._steps.extend(tick.steps)
        self.unlisted = []
        for parcel in [*filterfalse(self._timely, self._inbox)] if self._inbox else ():
            frame, _ = self._inbox.pop(parcel)
            self.unlisted += [] if parcel in self._confirmed else [frame]
        if self._confirmed or tick.confirm:
            self._confirmed = (self._confirmed & self._inbox.keys()).union(tick.confirm)
        self._find_missing()

    def file(self, frame: Frame, size: int) -> None:
        key = Parcel(frame.sender, frame.stamp)
        if key in self._inbox or not self._timely(key):
            raise out_of_turn(frame)
        if self.tick is None and sum(p.sender == key.sender for p in self._inbox) > self._ahead:
            raise ProtocolError("too many messages before the first tick")
        self._inbox[key] = frame, size
        self.missing.discard(key)

    def unlink(self, peer: int) -> None:
        """Wait no longer for this peer in this tick."""
        self.absent.add(peer)
        self._inbox = {p: held for p, held in self._inbox.items() if p.sender != peer}
        self.missing = {parcel for parcel in self.missing if parcel.sender != peer}

    def next_step(self) -> tuple[int, list[Frame]] | None:
        """The next stamp with the messages seen then, oldest first, if all of them are in."""
        if self.missing or not self._steps:
            return None
        step, inbox, seen = self._steps.popleft(), self._inbox, []
        self.reached = step.stamp
        for parcel in step.discard:
            self._taken += [inbox.pop(parcel)] if parcel in inbox else []
        for parcel in sorted(step.deliver):
            if held := inbox.pop(parcel, None):
                self._taken.append(held)
                seen.append(held[0])
        self._find_missing()
        return step.stamp, seen

    def received(self) -> list[tuple[Frame, int]]:
        """All that the tick has named, each with its size."""
        confirm = self.tick.confirm if self.tick else ()
        return self._taken + [self._inbox[parcel] for parcel in confirm if parcel in self._inbox]

    def _timely(self, parcel: Parcel) -> bool:
        """A peer is never more than a slot ahead, so this also bounds the inbox."""
        tick = self.tick
        return tick is None or tick.horizon <= parcel.stamp < tick.stamp + self._ahead

    def _find_missing(self) -> None:
        assert self.tick is not None
        steps = self._steps
        needed = steps[0].deliver + steps[0].discard if steps else self.tick.confirm
        for parcel in needed:
            if parcel not in self._inbox and parcel.sender not in self.absent:
                self.missing.add(parcel)
