"""What the channel server and the nodes say to each other. None of it is backhaul."""

import json
from dataclasses import dataclass
from typing import Any, Literal

from signalling.messages.codec import REFUSAL_CODE, Message, ProtocolError

Mode = Literal["coordinated", "alone", "centralised"]
PowerLimit = Literal["per-station", "per-antenna", "total"]


@dataclass(frozen=True)
class Refusal(Message, code=REFUSAL_CODE):
    """The node cannot take part. This message is the same in every version of the protocol."""

    reason: str


@dataclass(frozen=True)
class Join(Message, code=16):
    """A node asks for a place. `attempt` grows each time that it starts afresh."""

    role: Literal["station", "central"]
    attempt: int
    station: int | None = None


@dataclass(frozen=True)
class Assign(Message, code=17):
    """To the coordinator: the strategy's name, and its options as a JSON object."""

    strategy: str
    options: str

    def keywords(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self.options))
        except (ValueError, TypeError, RecursionError):
            raise ProtocolError("the options are not a JSON object") from None


@dataclass(frozen=True)
class Traits(Message, code=18):
    """From the coordinator: what kind of strategy that is. The server never loads one itself."""

    mode: Mode
    all_channels: bool
    any_constraints: bool


@dataclass(frozen=True)
class QualityName:
    name: Literal["rate", "mse", "ser"]
    modulation: Literal["pam", "psk", "qam"]
    order: int


@dataclass(frozen=True)
class Layout(Message, code=19):
    """To the coordinator: the network's long-term state, and no channel.

    The clusters are bitmaps and the gains float64, both [station, terminal]. At a refresh the gains
    are left out, since the stations report them.
    """

    antennas: tuple[int, ...]
    subcarriers: int
    power: bytes
    power_limit: PowerLimit
    quality: QualityName
    reception: Literal["coherent", "incoherent"]
    weights: bytes
    coordinate: bytes
    serve: bytes
    gain: bytes | None = None


@dataclass(frozen=True)
class LocalCell(Message, code=20):
    """To a station: the fields of `multicell.Cell`, and its time-out for an answer in slots."""

    antennas: int
    subcarriers: int
    power: float
    quality: QualityName
    timeout: float
    terminals: bytes
    servable: bytes
    home: bytes
    weights: bytes
    gain: bytes
    noise: bytes
    background: bytes


@dataclass(frozen=True)
class Welcome(Message, code=21):
    """To a station: who it is, and what it runs."""

    station: int
    token: bytes
    mode: Mode
    assign: Assign
    power_limit: PowerLimit
    cell: LocalCell


@dataclass(frozen=True)
class Ready(Message, code=22):
    """From a station: its strategy is set up, and asks for this."""

    report_period: int
    central_trim: bool


@dataclass(frozen=True)
class Admit(Message, code=23):
    """To the coordinator: whoever shows this token is that station."""

    station: int
    token: bytes
    central_trim: bool


@dataclass(frozen=True)
class Linked(Message, code=24):
    """From the coordinator: the station's `Hello` came, and took `size` bytes."""

    station: int
    size: int


@dataclass(frozen=True)
class Unlink(Message, code=25):
    """To both ends: this station's link is lost, so wait for nothing on it."""

    station: int


@dataclass(frozen=True)
class Parcel:
    """Names one backhaul message: its station's link, and when it was sent."""

    station: int
    stamp: int


@dataclass(frozen=True)
class Step:
    """Act at `stamp`, once all these messages are in. The discarded ones count as never seen."""

    stamp: int
    deliver: tuple[Parcel, ...] = ()
    discard: tuple[Parcel, ...] = ()


@dataclass(frozen=True)
class Tick(Message, code=26):
    """A round of steps, answered by one `Done`.

    Attributes:
        stamp: names the round.
        horizon: no backhaul message with an earlier stamp is still to come.
        absent: the stations whose link is down in this slot.
    """

    stamp: int
    horizon: int
    steps: tuple[Step, ...]
    absent: tuple[int, ...] = ()


@dataclass(frozen=True)
class LocalChannels(Message, code=27):
    """To a station: a slot's first round, with its CSI and perhaps the terminals' reports.

    Attributes:
        channel: complex128 [subcarrier, C_j, antenna], over the noise amplitude.
        reports: float64 [2, subcarrier, C_j]: last slot's signal, and interference plus noise.
    """

    tick: Tick
    channel: bytes
    reports: bytes | None = None


@dataclass(frozen=True)
class Sent:
    """A backhaul message that a node has sent: its type's code, and its bytes on the wire."""

    station: int
    stamp: int
    code: int
    size: int


@dataclass(frozen=True)
class Transmission:
    """What a station radiates in a slot.

    Attributes:
        served: a bitmap [subcarrier, C_j].
        beams: complex128, one row of N_j for each member of `served`.
        protected: the A in use, a bitmap like `served`.
        alone: whether it fell back on acting alone.
        age: slots since the sets were granted, or since the beams' CSI was measured.
    """

    served: bytes
    beams: bytes
    protected: bytes
    alone: bool
    age: int | None = None


@dataclass(frozen=True)
class Done(Message, code=28):
    """A round is over. `bounds` are the coordinator's on the optimum, if it has any."""

    stamp: int
    sent: tuple[Sent, ...]
    transmission: Transmission | None = None
    bounds: tuple[float, ...] | None = None


@dataclass(frozen=True)
class Probe(Message, code=29):
    """The server has waited a while, and asks why."""

    number: int


@dataclass(frozen=True)
class Status(Message, code=30):
    """The stamp of the node's last step, and the messages that its next one waits for.

    Attributes:
        arriving: the stations on whose links the node is receiving bytes.
    """

    number: int
    reached: int
    waiting: tuple[Parcel, ...]
    arriving: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Dismiss(Message, code=31):
    """The node is out of step, and must join afresh."""


@dataclass(frozen=True)
class Failure(Message, code=32):
    """From a node: its strategy failed, so the run must end."""

    reason: str


@dataclass(frozen=True)
class Stop(Message, code=33):
    """The run is over, and its results are written. The node exits with `status`."""

    status: int
    reason: str | None = None


@dataclass(frozen=True)
class Bye(Message, code=34):
    """Acknowledges `Stop`."""
