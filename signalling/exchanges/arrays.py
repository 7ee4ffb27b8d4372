"""A strategy with two halves, which send each other named arrays.

What to make of their order, or of silence, is up to the halves.
"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from inspect import signature
from typing import Any, Self

import numpy as np

from multicell.arrays import freeze_arrays, frozen
from multicell.halves import CoordinatorHalf, MessageError, StationHalf
from multicell.model.cell import Cell
from multicell.model.sinr import Streams
from multicell.station.checked_strategy import checked_array
from multicell.strategy import Reports, StrategyError
from signalling.clock import COORDINATOR, START
from signalling.exchanges.ends import CoordinatorEnd, Exchange, Outbox, StationEnd
from signalling.messages.codec import Many, ProtocolError, out_of_turn
from signalling.messages.frames import Frame
from signalling.messages.named_arrays import NamedArray, pack_arrays, unpack_arrays
from signalling.messages.relayed import Relayed
from signalling.messages.wording import array_words


class Arrays(Frame, frozen=True):
    arrays: Many[NamedArray]
    weights: bytes | None = None
    reports: Relayed | None = None

    @classmethod
    def of(cls, sender: int, stamp: int, arrays: Any) -> Self:
        try:
            return cls(sender, stamp, pack_arrays(arrays))
        except ValueError as error:
            raise StrategyError(f"send(): {error}") from None

    def content(self, cell: Cell) -> Iterator[str]:
        values = unpack_arrays(self.arrays)
        return (array_words(each.name, values[each.name], each.bits) for each in self.arrays)

    def payload_bits(self, cell: Cell) -> int:
        return sum(each.bits for each in self.arrays)


class StationArrays(Arrays, frozen=True, tag=50):
    """From a station half to the coordinator half."""


class CoordinatorArrays(Arrays, frozen=True, tag=51):
    """From the coordinator half to a station half."""


@contextmanager
def opened(frame: Frame, kind: type[Arrays]) -> Iterator[Mapping[str, Any]]:
    """The frame's arrays, for a strategy that may find fault with them."""
    if not isinstance(frame, kind):
        raise out_of_turn(frame)
    try:
        yield unpack_arrays(frame.arrays)
    except MessageError as error:
        raise ProtocolError(error) from None


class StationCarrier(StationEnd):
    def start(self) -> None:
        self.strategy = self.setup.strategy(self.weights.cell)

    def begin(self, reports: Reports | None) -> None:
        if reports is not None:
            self.strategy.hear(reports)

    def outbox(self, stamp: int) -> Outbox:
        starting = self.clock.phase(stamp) == START
        if not starting or (arrays := self.strategy.send(self.view(self.protected))) is None:
            return {}
        return {COORDINATOR: StationArrays.of(self.cell.station, stamp, arrays)}

    def take(self, stamp: int, frame: Frame) -> None:
        with opened(frame, CoordinatorArrays) as arrays:
            self.strategy.receive(arrays, sent := self.clock.slot(frame.stamp))
        self.basis = max(self.basis or 0, sent)

    def transmit(self) -> Streams:
        beams, shape = self.strategy.beamform(self.view(self.protected)), self.csi.channel.shape
        return Streams.of(checked_array("beamform", beams, "cf", shape))

    def inherit(self, old: Self) -> None:
        self.strategy.inherit(old.strategy)
        self.basis = old.basis


class CoordinatorCarrier(CoordinatorEnd):
    def start(self) -> None:
        self._half = self._new_half()
        self.release(())

    def take(self, stamp: int, frame: Frame) -> None:
        with opened(frame, StationArrays) as arrays:
            self._half.receive(frame.sender, arrays, self.clock.slot(frame.stamp))

    def outbox(self, stamp: int) -> Outbox:
        linked = self._linked
        messages = self._half.send(self.clock.slot(stamp), linked)
        if not isinstance(messages, Mapping) or not all(
            isinstance(j, int | np.integer) and 0 <= j < len(linked) for j in messages
        ):
            raise StrategyError(
                f"send() must map stations, from 0 to {len(linked) - 1}, to their messages, "
                f"but it gave {messages!r:.60}"
            )
        reached = ((int(j), arrays) for j, arrays in messages.items() if linked[j])
        return {j: CoordinatorArrays.of(COORDINATOR, stamp, arrays) for j, arrays in reached}

    def release(self, absent: Collection[int]) -> None:
        self._linked = frozen(~np.isin(range(len(self.deployment.antennas)), list(absent)))

    def hand_over(self) -> None:
        old, self._half = self._half, self._new_half()
        self._half.inherit(old)

    def _new_half(self) -> CoordinatorHalf:
        """With those options that it names. Changing weights show through its read-only view."""
        network, kind = replace(self.deployment), self.setup.load().coordinator
        network.home.setflags(write=False)
        for record in (network, network.clusters):
            freeze_arrays(record)
        names = signature(kind).parameters
        takes_all = any(name.kind is name.VAR_KEYWORD for name in names.values())
        options = {k: v for k, v in self.setup.options.items() if takes_all or k in names}
        return kind(network, **options)


EXCHANGE = Exchange(
    "arrays", StationHalf, lambda *_: {"csi_bytes": 2}, StationCarrier, CoordinatorCarrier
)
