"""What a station and the coordinator say to each other. The ledger counts all of it.

Sets are bitmaps [subcarrier, terminal]: `scheduled` over D_j, and `protected` over C_j.
"""

from dataclasses import dataclass

from signalling.messages.codec import Message

EXCHANGE_NUMBERS = 128
MAX_SHARED_VALUES = 4096


@dataclass(frozen=True)
class Hello(Message, code=1):
    """A station opens its link, with the token that the channel server gave it."""

    station: int
    token: bytes
    attempt: int


@dataclass(frozen=True)
class Timed(Message):
    """A message in virtual time, stamped with the instant at which it was sent."""

    stamp: int


@dataclass(frozen=True)
class Claim(Timed):
    """A station's S, with the float32 array that its strategy shares, if any."""

    exchange: int
    scheduled: bytes
    shared: bytes | None = None


@dataclass(frozen=True)
class Shared:
    """A neighbour's float32 array."""

    station: int
    values: bytes


@dataclass(frozen=True)
class Answer(Timed):
    """The coordinator's S and A for a station, in reply to a `Claim`."""

    exchange: int
    scheduled: bytes
    protected: bytes
    shared: tuple[Shared, ...] | None = None


class Proposal(Claim, code=2):
    """Message 1 of Table I: S_n from ProSched."""


class Grant(Answer, code=3):
    """Message 2: S_n as granted, and A_n."""


class Allocation(Claim, code=4):
    """Message 3: S_n after waterfilling and the threshold τ."""


class Update(Answer, code=5):
    """Message 4: A_n, updated."""


@dataclass(frozen=True)
class Upload(Timed, code=6):
    """A station's channels for a centralised strategy: complex64 [subcarrier, C_j, antenna]."""

    channel: bytes


@dataclass(frozen=True)
class Precoding(Timed, code=7):
    """A complex64 beam for each member of `scheduled`, made from the upload of slot `basis`."""

    basis: int
    scheduled: bytes
    beams: bytes


@dataclass(frozen=True)
class GainReport(Timed, code=8):
    """At a refresh of the clusters: the new long-term gains over C_j, as float64."""

    gain: bytes


@dataclass(frozen=True)
class Handover(Timed, code=9):
    """At a refresh: the new C_j as int32, and the sets after the terminals have moved."""

    terminals: bytes
    scheduled: bytes
    protected: bytes
