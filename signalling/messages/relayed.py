"""The form of the weights and reports that stations pass on to each other."""

import numpy as np

from multicell.arrays import FloatArray
from multicell.station.local_reports import Levels
from signalling.messages.arrays import SINGLE, from_bitmap, from_bytes, to_bitmap, to_bytes
from signalling.messages.codec import Count, Many, ProtocolError, Record

# Above the fair weight of a terminal that is never served.
_MAX_WEIGHT = 1e22


def pack_weights(weights: FloatArray) -> bytes:
    """A bitmap of the terminals that have one, and then those as float32."""
    present = weights > 0
    return to_bitmap(present) + to_bytes(weights[present], SINGLE)


def unpack_weights(data: bytes, terminals: int) -> FloatArray:
    split, weights = (terminals + 7) // 8, np.zeros(terminals)
    present = from_bitmap(data[:split], (1, terminals))[0]
    weights[present] = from_bytes(data[split:], SINGLE, (int(np.count_nonzero(present)),))
    return checked_weights(weights)


def checked_weights(weights: FloatArray) -> FloatArray:
    if np.count_nonzero((weights < 0) | (weights > _MAX_WEIGHT)):
        raise ProtocolError("the weights are impossible")
    return weights


class Relayed(Record, frozen=True):
    """The reports on the streams that were served.

    Attributes:
        served: a bitmap [subcarrier, terminal].
        codes: those of `Levels`, as big-endian uint16 [set bit].
        ages: slots from the measuring to the frame, for each terminal with a bit; or one for all.
    """

    served: bytes
    codes: bytes
    ages: Many[Count]

    @classmethod
    def of(cls, levels: Levels, slot: int) -> "Relayed":
        served = levels.codes > 0
        ages = (slot - levels.slots[served.any(axis=0)]).tolist()
        listed = tuple(ages if len(set(ages)) > 1 else ages[:1])
        return cls(to_bitmap(served), levels.codes[served].astype(">u2").tobytes(), listed)

    def read(self, shape: tuple[int, int], slot: int) -> Levels:
        served, levels = from_bitmap(self.served, shape), Levels.none(*shape)
        try:
            levels.codes[served] = np.frombuffer(self.codes, ">u2").reshape(
                np.count_nonzero(served)
            )
            levels.slots[served.any(axis=0)] = [slot - age for age in self.ages]
        except ValueError:
            raise ProtocolError("the reports do not fit their bitmap") from None
        if max(self.ages, default=0) > slot:
            raise ProtocolError("the reports are older than the run")
        return levels
