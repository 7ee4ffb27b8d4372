"""The paper's Table I: four messages between each station and the coordinator."""

from collections.abc import Collection, Iterator
from types import MappingProxyType
from typing import Any, Self, get_args

import numpy as np

from multicell.arrays import BoolArray, FloatArray, frozen
from multicell.model.cell import Cell, carried, empty_sets
from multicell.model.sinr import Streams
from multicell.quantised import Quantised
from multicell.schedule import JointSchedule, Schedule
from multicell.station.checked_strategy import MAX_SHARED_VALUES, CheckedStrategy
from multicell.strategy import Overload, Reports, Strategy, StrategyError, View
from signalling.clock import COORDINATOR, START
from signalling.exchanges.ends import CoordinatorEnd, Exchange, Outbox, StationEnd
from signalling.messages.arrays import (
    INDEX,
    SINGLE,
    check_bitmap,
    from_bitmap,
    from_bytes,
    read_scheduled,
    to_bitmap,
    to_bytes,
)
from signalling.messages.codec import Count, Many, ProtocolError, Record, out_of_turn
from signalling.messages.frames import Frame, Handover
from signalling.messages.named_arrays import Steps, bits_of
from signalling.messages.relayed import Relayed
from signalling.messages.setup import Layout
from signalling.messages.wording import array_words, set_words

EXCHANGE_NUMBERS = 128


def _pack_shared(values: FloatArray | Quantised) -> bytes | Steps:
    return Steps.of(values) if isinstance(values, Quantised) else to_bytes(values, SINGLE)


def _read_shared(values: bytes | Steps) -> FloatArray:
    return values.read() if isinstance(values, Steps) else from_bytes(values, SINGLE)


class Claim(Frame, frozen=True):
    """A station's S, with what its strategy shares, if anything: as float32, or quantised."""

    exchange: Count
    scheduled: bytes
    shared: bytes | Steps | None = None
    weights: bytes | None = None
    reports: Relayed | None = None

    def content(self, cell: Cell) -> Iterator[str]:
        yield from set_words(cell, self.scheduled)
        if self.shared is not None:
            yield array_words("shared", _read_shared(self.shared), bits_of(self.shared))

    def payload_bits(self, cell: Cell) -> int:
        return cell.set_bits[0] + (bits_of(self.shared) if self.shared else 0)


class Shared(Record, frozen=True):
    """A neighbour's array."""

    station: Count
    values: bytes | Steps


class Answer(Frame, frozen=True):
    """The coordinator's S and A for a station, in reply to a `Claim`."""

    exchange: Count
    scheduled: bytes
    protected: bytes
    shared: Many[Shared] | None = None
    weights: bytes | None = None
    reports: Relayed | None = None

    def content(self, cell: Cell) -> Iterator[str]:
        yield from set_words(cell, self.scheduled, self.protected)
        for each in self.shared or ():
            values = _read_shared(each.values)
            yield array_words(f"shared_by_{each.station}", values, bits_of(each.values))

    def payload_bits(self, cell: Cell) -> int:
        shared = sum(bits_of(each.values) for each in self.shared) if self.shared else 0
        return cell.set_bits[0] + cell.set_bits[1] + shared


class Proposal(Claim, frozen=True, tag=42):
    """Message 1: S_n from ProSched."""


class Grant(Answer, frozen=True, tag=43):
    """Message 2: S_n as granted, and A_n."""


class Allocation(Claim, frozen=True, tag=44):
    """Message 3: S_n after waterfilling and the threshold τ."""


class Update(Answer, frozen=True, tag=45):
    """Message 4: A_n, updated."""


class Claimant(StationEnd):
    """Keeps one exchange of four messages in flight, and transmits by the newest sets.

    A pipelined strategy starts an exchange in every slot. One that the next overtakes ends with
    its grant. When a queue fills or empties, the grants on their way are out of date. Until a
    newer one comes, the home terminals are served as the strategy last proposed.
    """

    def start(self) -> None:
        self.strategy = self.setup.strategy(self.weights.scheduling_cell)
        self.overload = self.strategy.overload
        if self.overload not in get_args(Overload):
            raise StrategyError(f"overload must be one of {get_args(Overload)}")
        self._checked = CheckedStrategy(self.strategy, self.weights)
        self._scheduled = self._proposal = self._powered = empty_sets(self.cell)
        self._servable = np.flatnonzero(self.cell.servable)
        self._bitmaps: tuple[bytes, bytes] | None = None
        self._powers: FloatArray | None = None
        self._number = 0
        self._proposed: dict[int, int] = {}
        self._unanswered: Claim | None = None
        # The slot of the newest proposal that has been granted.
        self._granted = -1

    @property
    def idle(self) -> bool:
        """Only once the coordinator is known to have heard that the queues are empty."""
        return self.weights.idle and self._granted >= 0 and not self._outdated

    def rest(self) -> None:
        if self._bitmaps:
            # Nobody will tell it how A changes.
            self.protected, self._bitmaps = empty_sets(self.cell), None
        self._unanswered = None

    def begin(self, reports: Reports | None) -> None:
        self._powers = None
        self._checked.begin(self._view, reports)

    def outbox(self, stamp: int) -> Outbox:
        if self.clock.phase(stamp) == START:
            self._propose(stamp)
        claim = self._unanswered
        return {COORDINATOR: claim} if claim and claim.stamp == stamp else {}

    def take(self, stamp: int, frame: Frame) -> None:
        if not isinstance(frame, Answer):
            raise out_of_turn(frame)
        shared = frame.shared and {each.station: _read_shared(each.values) for each in frame.shared}
        self._adopt(frame)
        self.shared = MappingProxyType(shared) if shared else StationEnd.shared
        answered = self._unanswered if frame.exchange == self._number else None
        if isinstance(frame, Grant):
            if frame.exchange in self._proposed:
                self._granted = self._proposed.pop(frame.exchange)
                self.round_trip = self.slot - self._granted
            self._powers = None
            if isinstance(answered, Proposal):
                self._allocate()
                self._claim(Allocation, stamp, self._powered)
        else:
            if self._powered.tobytes() != self._scheduled.tobytes():
                self._powers = None
            if isinstance(answered, Allocation):
                self._unanswered = None

    def hand_over(self, handover: Handover) -> None:
        if handover.terminals != to_bytes(self.cell.terminals, INDEX):
            raise ProtocolError("the Handover is for another cluster")
        self._adopt(handover)

    def transmit(self) -> Streams:
        powers = self._allocate() if self._powers is None else self._powers
        return self._checked.beamform(self.view(self._powered), powers)

    def inherit(self, old: Self) -> None:
        self._scheduled = frozen(carried(old._scheduled, old.cell, self.cell) & self.cell.servable)
        self.protected = frozen(carried(old.protected, old.cell, self.cell))
        self.basis, self.round_trip = old.basis, old.round_trip

    def _propose(self, stamp: int) -> None:
        last = None if self.strategy.pipelined is True else self._unanswered
        waiting = last and self.clock.time(stamp) - self.clock.time(last.stamp) < self.timeout
        if self._outdated or not waiting:
            self._proposal = self._checked.schedule(self._view())
        if not waiting:
            self._number = (self._number + 1) % EXCHANGE_NUMBERS
            self._proposed[self._number] = self.slot
            self._claim(Proposal, stamp, self._proposal)

    def _allocate(self) -> FloatArray:
        self._powers = self._checked.allocate(self._view())
        self._powered = frozen(self._powers > 0)
        return self._powers

    def _claim(self, kind: type[Claim], stamp: int, scheduled: BoolArray) -> None:
        bitmap = to_bitmap(scheduled.take(self._servable, 1))
        values = self._checked.share(self._view)
        shared = None if values is None else _pack_shared(values)
        self._unanswered = kind(self.cell.station, stamp, self._number, bitmap, shared)

    def _adopt(self, frame: Answer | Handover) -> None:
        if (bitmaps := (frame.scheduled, frame.protected)) != self._bitmaps:
            scheduled = read_scheduled(self.cell, frame.scheduled)
            self.protected = frozen(from_bitmap(frame.protected, scheduled.shape) > scheduled)
            self._scheduled, self._bitmaps = scheduled, bitmaps
        self.basis = self.clock.slot(frame.stamp)

    def _view(self) -> View:
        """With S as granted, or as proposed; without the terminals that have no data."""
        scheduled = self._scheduled
        if not self.weights.change:
            return self.view(scheduled)
        if self._outdated:
            scheduled = np.where(self.weights.home, self._proposal > self.protected, scheduled)
        return self.view(frozen(scheduled & self.weights.backlog.waiting))

    @property
    def _outdated(self) -> bool:
        return self.weights.backlog.changed_after(self._granted)


class Grantor(CoordinatorEnd):
    """Answers the claims that have arrived, using the last known sets of the other stations."""

    def start(self) -> None:
        self._schedule = (JointSchedule if self.setup.traits.joint else Schedule)(self.deployment)
        self._claims: dict[int, Claim] = {}
        self._shared: dict[int, Shared] = {}
        # Each station's S and A, for as long as the schedule stays as it is.
        self._bitmaps: dict[int, tuple[bytes, bytes]] = {}

    def take(self, stamp: int, frame: Frame) -> None:
        if not isinstance(frame, Claim):
            raise out_of_turn(frame)
        check_bitmap(frame.scheduled, self._schedule.shape_of(frame.sender))
        if frame.shared is None:
            self._shared.pop(frame.sender, None)
        elif len(_read_shared(frame.shared)) <= MAX_SHARED_VALUES:
            self._shared[frame.sender] = Shared(frame.sender, frame.shared)
        else:
            raise ProtocolError(f"a station may share at most {MAX_SHARED_VALUES} values")
        self._claims[frame.sender] = frame

    def outbox(self, stamp: int) -> Outbox:
        claims, self._claims = self._claims, {}
        # An allocation can only give terminals up, even if it was made from an outdated grant.
        proposing = {j for j, claim in claims.items() if isinstance(claim, Proposal)}
        changed = {
            j: from_bitmap(claim.scheduled, self._schedule.shape_of(j))
            for j, claim in claims.items()
            if j in proposing or claim.scheduled not in self._bitmaps.get(j, ())[:1]
        }
        if changed:
            self._schedule.merge(changed, proposing, trim=self.overload == "central-trim")
            self._bitmaps.clear()
        return {
            j: (Grant if j in proposing else Update)(
                COORDINATOR, stamp, claim.exchange, *self.sets_of(j), self._shared_with(j)
            )
            for j, claim in claims.items()
        }

    def release(self, absent: Collection[int]) -> None:
        for station in absent:
            self._schedule.release(station)
            self._shared.pop(station, None)
            self._bitmaps.clear()

    def refresh(self, layout: Layout) -> None:
        super().refresh(layout)
        self._schedule.refresh(self.deployment)

    def hand_over(self) -> None:
        self._schedule.hand_over(self.deployment)
        self._bitmaps.clear()

    def sets_of(self, station: int) -> tuple[bytes, bytes]:
        if station not in self._bitmaps:
            scheduled, protected = self._schedule.sets_of(station)
            self._bitmaps[station] = to_bitmap(scheduled), to_bitmap(protected)
        return self._bitmaps[station]

    def _shared_with(self, station: int) -> tuple[Shared, ...] | None:
        """Two stations are neighbours if either may serve a terminal in the other's C_j."""
        if not self._shared:
            return None
        coordinate, serve = self.deployment.clusters.coordinate, self.deployment.clusters.serve
        near = serve[:, coordinate[station]].any(axis=1) | coordinate[:, serve[station]].any(axis=1)
        arrays = (self._shared.get(i) for i in np.flatnonzero(near).tolist() if i != station)
        return tuple(filter(None, arrays)) or None


def _traits(kind: type[Strategy], *_: object) -> dict[str, Any]:
    return {"answered_rounds": 2, "null_cost": kind.null_cost}


EXCHANGE = Exchange("table-one", Strategy, _traits, Claimant, Grantor)
