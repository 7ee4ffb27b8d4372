"""What a station and the coordinator say to each other. The ledger counts all of it.

Sets are bitmaps [subcarrier, terminal]: `scheduled` over D_j, and `protected` over C_j.
Where the weights change, a link's first message of a slot also carries `weights`: a station's own
over D_j, or the other stations' over C_j. `signalling.messages.weights` has their form.
"""

from typing import Annotated, Literal

from msgspec import Meta

from signalling.messages.codec import Count, Many, Message, Record

EXCHANGE_NUMBERS = 128
MAX_SHARED_VALUES = 4096
MAX_AXES = 8

# NumPy's names: a kind, and bytes per value. Booleans travel as a bitmap.
ArrayType = Literal[
    "b1", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", "f2", "f4", "f8", "c8", "c16"
]


class Hello(Message, frozen=True):
    """A station opens its link, with the token that the channel server gave it."""

    code = 1

    station: Count
    token: bytes
    attempt: Count


class Timed(Message, frozen=True):
    """A message in virtual time, stamped with the instant at which it was sent."""

    stamp: Count


class Claim(Timed, frozen=True):
    """A station's S, with the float32 array that its strategy shares, if any."""

    exchange: Count
    scheduled: bytes
    shared: bytes | None = None
    weights: bytes | None = None


class Shared(Record, frozen=True):
    """A neighbour's float32 array."""

    station: Count
    values: bytes


class Answer(Timed, frozen=True):
    """The coordinator's S and A for a station, in reply to a `Claim`."""

    exchange: Count
    scheduled: bytes
    protected: bytes
    shared: Many[Shared] | None = None
    weights: bytes | None = None


class Proposal(Claim, frozen=True):
    """Message 1 of Table I: S_n from ProSched."""

    code = 2


class Grant(Answer, frozen=True):
    """Message 2: S_n as granted, and A_n."""

    code = 3


class Allocation(Claim, frozen=True):
    """Message 3: S_n after waterfilling and the threshold τ."""

    code = 4


class Update(Answer, frozen=True):
    """Message 4: A_n, updated."""

    code = 5


class Upload(Timed, frozen=True):
    """A station's channels for a centralised strategy: complex64 [subcarrier, C_j, antenna].

    A station with a tracker sends a forecast, and the variance of its error as float32 [C_j].
    """

    code = 6

    channel: bytes
    error: bytes | None = None
    weights: bytes | None = None


class Precoding(Timed, frozen=True):
    """A complex64 beam for each member of `scheduled`, made from the upload of slot `basis`."""

    code = 7

    basis: Count
    scheduled: bytes
    beams: bytes


class GainReport(Timed, frozen=True):
    """At a refresh of the clusters: the new long-term gains over C_j, as float64."""

    code = 8

    gain: bytes


class Handover(Timed, frozen=True):
    """At a refresh: the new C_j as int32, and the sets after the terminals have moved."""

    code = 9

    terminals: bytes
    scheduled: bytes
    protected: bytes


class NamedArray(Record, frozen=True):
    name: str
    type: ArrayType
    shape: Annotated[tuple[Count, ...], Meta(max_length=MAX_AXES)]
    values: bytes


class StationArrays(Timed, frozen=True):
    """From a strategy's station half to its coordinator half."""

    code = 10

    arrays: Many[NamedArray]
    weights: bytes | None = None


class CoordinatorArrays(Timed, frozen=True):
    """From a strategy's coordinator half to one of its station halves."""

    code = 11

    arrays: Many[NamedArray]
    weights: bytes | None = None


class StationWeights(Timed, frozen=True):
    """A station's weights, in a slot in which it has nothing else to send."""

    code = 12

    weights: bytes


class CoordinatorWeights(Timed, frozen=True):
    """The other stations' weights, in a slot in which the coordinator has nothing else to send."""

    code = 13

    weights: bytes
