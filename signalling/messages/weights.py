"""Weights on the backhaul: a bitmap of the terminals that have one, and then those as float32."""

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from signalling.messages.arrays import SINGLE, from_bitmap, from_bytes, to_bitmap, to_bytes
from signalling.messages.backhaul import CoordinatorWeights, StationWeights, Timed
from signalling.messages.codec import ProtocolError

# Weights that have no message to travel with are repeated this often, in case they were lost.
REPEAT_SLOTS = 10
# Above the fair weight of a terminal that is never served.
_MAX_WEIGHT = 1e22


def pack_weights(weights: NDArray[np.floating]) -> bytes:
    present = weights > 0
    return to_bitmap(present) + to_bytes(weights[present], SINGLE)


def unpack_weights(data: bytes, terminals: int) -> NDArray[np.floating]:
    split, weights = (terminals + 7) // 8, np.zeros(terminals)
    present = from_bitmap(data[:split], (1, terminals))[0]
    weights[present] = from_bytes(data[split:], SINGLE, (int(np.count_nonzero(present)),))
    check_weights(weights)
    return weights


def check_weights(weights: NDArray[np.floating]) -> None:
    if np.count_nonzero((weights < 0) | (weights > _MAX_WEIGHT)):
        raise ProtocolError("the weights are impossible")


class WeightSender:
    """One direction of one link.

    Args:
        alone: the message for weights that travel by themselves.
    """

    def __init__(self, alone: type[StationWeights | CoordinatorWeights]) -> None:
        self._alone = alone
        self._sent = b""
        self._slot = -REPEAT_SLOTS

    def send(
        self, slot: int, stamp: int, weights: NDArray[np.floating], message: Timed | None
    ) -> Timed | None:
        """The message with the weights, once in a slot. With none, new weights go alone."""
        if slot == self._slot:
            return message
        packed = pack_weights(weights)
        if message is None and packed == self._sent and slot < self._slot + REPEAT_SLOTS:
            return None
        self._sent, self._slot = packed, slot
        return self._alone(stamp, packed) if message is None else replace(message, weights=packed)
