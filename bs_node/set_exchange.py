"""A station's side of the paper's Table I."""

from types import MappingProxyType

import numpy as np

from bs_node.checked_strategy import CheckedStrategy
from bs_node.local_cell import empty_sets, frozen, read_scheduled
from bs_node.local_csi import LocalCsi
from bs_node.local_weights import LocalWeights
from bs_node.mode import StationMode
from multicell.arrays import BoolArray, FloatArray
from multicell.model.cell import carried
from multicell.model.sinr import Streams
from multicell.strategy import Reports, Strategy, View
from signalling.machine import out_of_turn
from signalling.messages.arrays import INDEX, SINGLE, from_bitmap, from_bytes, to_bitmap, to_bytes
from signalling.messages.backhaul import (
    EXCHANGE_NUMBERS,
    Allocation,
    Answer,
    Claim,
    Grant,
    Handover,
    Proposal,
    Timed,
    Update,
)
from signalling.messages.codec import ProtocolError
from signalling.timing.instants import slot_of, time_of


class SetExchange(StationMode):
    """Keeps one exchange of four messages in flight, and transmits by the newest sets.

    A pipelined strategy starts an exchange in every slot. One that the next overtakes ends with
    its grant. When a queue fills or empties, the grants on their way are out of date. Until a
    newer one comes, the home terminals are served as the strategy last proposed.
    """

    def __init__(self, strategy: Strategy, weights: LocalWeights, csi: LocalCsi) -> None:
        super().__init__(weights, csi)
        self.scheduled = self._proposal = empty_sets(self.cell)
        self._strategy = CheckedStrategy(strategy, weights)
        self._servable = np.flatnonzero(self.cell.servable)
        self._bitmaps: tuple[bytes, bytes] | None = None
        self._powers: FloatArray | None = None
        self._powered = self.scheduled
        self._number = 0
        self._proposed: dict[int, int] = {}
        self._unanswered: Claim | None = None
        # The slot of the newest proposal that has been granted.
        self._granted = -1

    @property
    def idle(self) -> bool:
        """Only once the coordinator is known to have heard that the queues are empty."""
        return self.weights.idle and self._granted >= 0 and not self._outdated

    def rest(self, slot: int) -> None:
        super().rest(slot)
        if self._bitmaps:
            # Nobody will tell it how A changes.
            self.protected, self._bitmaps = empty_sets(self.cell), None
        self._unanswered = None

    def begin(self, slot: int, reports: Reports | None) -> None:
        super().begin(slot, reports)
        self._powers = None
        self._strategy.begin(self._view, reports)

    def start(self, stamp: int) -> Timed | None:
        last = None if self._strategy.strategy.pipelined is True else self._unanswered
        if last and time_of(stamp) - time_of(last.stamp) < self.timeout:
            if self._outdated:
                self._proposal = self._strategy.schedule(self._view())
            return None
        self._number = (self._number + 1) % EXCHANGE_NUMBERS
        self._proposed[self._number] = self.slot
        self._proposal = self._strategy.schedule(self._view())
        return self._claim(Proposal, stamp, self._proposal)

    def receive(self, stamp: int, message: Timed) -> Timed | None:
        match message:
            case Grant():
                return self._allocate_power(stamp, message)
            case Update():
                self._update_sets(message)
            case Handover():
                self._hand_over(message)
            case _:
                raise out_of_turn(message)
        return None

    def transmit(self) -> Streams:
        powers = self._allocate() if self._powers is None else self._powers
        return self._strategy.beamform(self._view(self._powered), powers)

    def inherit(self, old: StationMode) -> None:
        assert isinstance(old, SetExchange)
        self.scheduled = frozen(carried(old.scheduled, old.cell, self.cell) & self.cell.servable)
        self.protected = frozen(carried(old.protected, old.cell, self.cell))
        self.basis, self.round_trip = old.basis, old.round_trip

    def _allocate_power(self, stamp: int, grant: Grant) -> Timed | None:
        self._adopt(grant)
        if grant.exchange in self._proposed:
            self._granted = self._proposed.pop(grant.exchange)
            self.round_trip = self.slot - self._granted
        self._powers = None
        if not self._answers(grant, Proposal):
            return None
        self._allocate()
        return self._claim(Allocation, stamp, self._powered)

    def _allocate(self) -> FloatArray:
        self._powers = self._strategy.allocate(self._view())
        self._powered = frozen(self._powers > 0)
        return self._powers

    def _update_sets(self, update: Update) -> None:
        self._adopt(update)
        if self._powered.tobytes() != self.scheduled.tobytes():
            self._powers = None
        if self._answers(update, Allocation):
            self._unanswered = None

    def _hand_over(self, handover: Handover) -> None:
        if handover.terminals != to_bytes(self.cell.terminals, INDEX):
            raise ProtocolError("the Handover is for another cluster")
        self._adopt_sets(handover)

    def _adopt(self, answer: Answer) -> None:
        shared = {each.station: from_bytes(each.values, SINGLE) for each in answer.shared or ()}
        self._adopt_sets(answer)
        self.shared = MappingProxyType(shared)

    def _adopt_sets(self, message: Answer | Handover) -> None:
        if (bitmaps := (message.scheduled, message.protected)) != self._bitmaps:
            scheduled = read_scheduled(self.cell, message.scheduled)
            self.protected = frozen(from_bitmap(message.protected, scheduled.shape) > scheduled)
            self.scheduled, self._bitmaps = scheduled, bitmaps
        self.basis = slot_of(message.stamp)

    def _answers(self, answer: Answer, kind: type[Claim]) -> bool:
        return isinstance(self._unanswered, kind) and answer.exchange == self._number

    def _claim(self, kind: type[Claim], stamp: int, scheduled: BoolArray) -> Claim:
        bitmap = to_bitmap(scheduled.take(self._servable, 1))
        shared = self._strategy.share(self._view()) if self._strategy.shares else None
        self._unanswered = kind(stamp, self._number, bitmap, shared)
        return self._unanswered

    def _view(self, scheduled: BoolArray | None = None) -> View:
        return self.view(self._in_use() if scheduled is None else scheduled)

    def _in_use(self) -> BoolArray:
        """S as granted, or as proposed; without the terminals that have no data."""
        if not self.weights.changing:
            return self.scheduled
        scheduled = self.scheduled
        if self._outdated:
            scheduled = np.where(self.weights.home, self._proposal > self.protected, scheduled)
        return frozen(scheduled & self.weights.backlog.waiting)

    @property
    def _outdated(self) -> bool:
        return self.weights.backlog.changed_after(self._granted)
