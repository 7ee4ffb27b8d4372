"""The coordinator's side of a strategy with two halves."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from central.responder import Responder
from multicell.arrays import freeze_arrays, read_only
from multicell.halves import CoordinatorHalf, MessageError
from multicell.model.deployment import Deployment
from multicell.strategies.catalogue import coordinator_half
from signalling.machine import out_of_turn
from signalling.messages.backhaul import CoordinatorArrays, StationArrays, Timed
from signalling.messages.codec import ProtocolError
from signalling.messages.named_arrays import pack_arrays, unpack_arrays
from signalling.node import StrategyError
from signalling.timing.instants import slot_of


class ArrayExchange(Responder):
    """Carries the half's arrays. The half sends once in a slot, whether or not any have come."""

    in_order = False

    def __init__(
        self, deployment: Deployment, kind: type[CoordinatorHalf], options: Mapping[str, Any]
    ) -> None:
        super().__init__(deployment)
        self._kind, self._options = kind, options
        self._half = self._new_half()
        self._refreshed = False
        self._linked = np.ones(len(deployment.antennas), bool)

    def take(self, station: int, message: Timed) -> None:
        if not isinstance(message, StationArrays):
            raise out_of_turn(message)
        try:
            self._current().receive(station, unpack_arrays(message.arrays), slot_of(message.stamp))
        except MessageError as error:
            raise ProtocolError(error) from None

    def answer(self, stamp: int) -> Mapping[int, Timed]:
        messages = self._current().send(slot_of(stamp), read_only(self._linked.copy()))
        if not isinstance(messages, Mapping) or not all(
            isinstance(j, int | np.integer) and 0 <= j < len(self._linked) for j in messages
        ):
            raise StrategyError(
                f"send() must map stations, from 0 to {len(self._linked) - 1}, to their messages, "
                f"but it gave {messages!r:.60}"
            )
        try:
            return {
                int(j): CoordinatorArrays(stamp, pack_arrays(arrays))
                for j, arrays in messages.items()
                if self._linked[j]
            }
        except ValueError as error:
            raise StrategyError(f"send(): {error}") from None

    def release(self, absent: Collection[int]) -> None:
        self._linked[:] = True
        self._linked[list(absent)] = False

    def refresh(self, deployment: Deployment) -> None:
        super().refresh(deployment)
        self._refreshed = True

    def _current(self) -> CoordinatorHalf:
        """After a refresh a new half is made, once the stations have reported their gains."""
        if self._refreshed:
            half = self._new_half()
            half.inherit(self._half)
            self._half, self._refreshed = half, False
        return self._half

    def _new_half(self) -> CoordinatorHalf:
        """The relay's changes to the weights show through the half's read-only view of them."""
        network = replace(self.deployment)
        network.home.setflags(write=False)
        for record in (network, network.clusters):
            freeze_arrays(record)
        return coordinator_half(self._kind, network, self._options)
