"""What the channel server and the nodes say to each other. None of it is backhaul."""

import json
from typing import Annotated, Any, Literal

from msgspec import Meta

from signalling.messages.codec import (
    REFUSAL_CODE,
    Count,
    Many,
    Message,
    ProtocolError,
    Record,
    refuse_nan,
)

Mode = Literal["coordinated", "alone", "centralised", "halves"]
PowerLimit = Literal["per-station", "per-antenna", "total"]
Idle = Literal["tracking", "asleep"]


class Refusal(Message, frozen=True):
    """The node cannot take part. This message is the same in every version of the protocol."""

    code = REFUSAL_CODE

    reason: str


class Join(Message, frozen=True):
    """A node asks for a place. `attempt` grows each time that it starts afresh."""

    code = 16

    role: Literal["station", "central"]
    attempt: Count
    station: Count | None = None


class Assign(Message, frozen=True):
    """To the coordinator: the strategy's name, and its options as a JSON object.

    Attributes:
        weights_change: whether the stations get new weights for their own terminals in each slot.
    """

    code = 17

    strategy: str
    options: str
    weights_change: bool | None = None

    def keywords(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self.options))
        except (ValueError, TypeError, RecursionError):
            raise ProtocolError("the options are not a JSON object") from None


class Traits(Message, frozen=True):
    """From the coordinator: what kind of strategy that is. The server never loads one itself.

    Attributes:
        null_cost: its default for the clusters, if it nulls all that it protects.
        tracks: whether its stations always track their CSI.
    """

    code = 18

    mode: Mode
    all_channels: bool
    any_constraints: bool
    joint: bool | None = None
    null_cost: Annotated[float, Meta(ge=0, le=1e6)] | None = None
    tracks: bool | None = None


class QualityName(Record, frozen=True):
    name: Literal["rate", "mse", "ser"]
    modulation: Literal["pam", "psk", "qam"]
    order: Count


class Layout(Message, frozen=True):
    """To the coordinator: the network's long-term state, and no channel.

    The clusters are bitmaps and the gains float64, both [station, terminal]. At a refresh the gains
    are left out, since the stations report them. `error` is the variance of the errors in
    untracked CSI, with the gains' axes and unit. `layers` is as in a `LocalCell`.
    """

    code = 19

    antennas: Many[Count]
    subcarriers: Count
    power: bytes
    power_limit: PowerLimit
    quality: QualityName
    reception: Literal["coherent", "incoherent"]
    weights: bytes
    coordinate: bytes
    serve: bytes
    gain: bytes | None = None
    error: bytes | None = None
    layers: Count | None = None


class CsiSetup(Record, frozen=True):
    """What a station knows of its CSI.

    Attributes:
        quality: float64 [4, C_j]: the first four fields of `multicell.csi.quality.CsiQuality`.
        age: in slots.
        tracker: whether it is to filter and forecast the CSI.
    """

    quality: bytes
    age: Count
    tracker: bool


class LocalCell(Message, frozen=True):
    """To a station: the fields of `multicell.Cell`, and its time-out for an answer in slots.

    Attributes:
        layers: if above 1, each entry of a terminal axis is one of that many layers of a terminal.
        link_adaptation: whether each `Transmission` must hold what the station expects of it.
    """

    code = 20

    antennas: Count
    subcarriers: Count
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
    csi: CsiSetup | None = None
    layers: Count | None = None
    link_adaptation: bool | None = None

    def __post_init__(self) -> None:
        refuse_nan(self.power, self.timeout)


class Welcome(Message, frozen=True):
    """To a station: who it is, and what it runs."""

    code = 21

    station: Count
    token: bytes
    mode: Mode
    assign: Assign
    power_limit: PowerLimit
    cell: LocalCell


class Ready(Message, frozen=True):
    """From a station: its strategy is set up, and asks for this."""

    code = 22

    report_period: Count
    central_trim: bool


class Admit(Message, frozen=True):
    """To the coordinator: whoever shows this token is that station."""

    code = 23

    station: Count
    token: bytes
    central_trim: bool


class Linked(Message, frozen=True):
    """From the coordinator: the station's `Hello` came, and took `size` bytes."""

    code = 24

    station: Count
    size: Count


class Unlink(Message, frozen=True):
    """To both ends: this station's link is lost, so wait for nothing on it."""

    code = 25

    station: Count


class Parcel(Record, frozen=True, order=True):
    """Names one backhaul message: its station's link, and when it was sent."""

    station: Count
    stamp: Count


class Step(Record, frozen=True):
    """Act at `stamp`, once all these messages are in. The discarded ones count as never seen."""

    stamp: Count
    deliver: Many[Parcel]
    discard: Many[Parcel]


class Tick(Message, frozen=True):
    """A round of steps, answered by one `Done`.

    Attributes:
        stamp: names the round.
        horizon: no backhaul message with an earlier stamp is still to come.
        absent: the stations whose link is down in this slot.
    """

    code = 26

    stamp: Count
    horizon: Count
    steps: Many[Step]
    absent: Many[Count]


class LocalChannels(Message, frozen=True):
    """To a station: a slot's first round, with its CSI and perhaps the terminals' reports.

    Attributes:
        channel: complex128 [subcarrier, C_j, antenna], over the noise amplitude. It is empty for a
            station that is asleep.
        reports: float64 [2, subcarrier, C_j]: last slot's signal, and interference plus noise.
        weights: float64, for each of its home terminals: μ, or 0 if the queue is empty. An idle
            station gets none until it has data.
        timeout: in slots, for the messages' real size. It holds if it is above the cell's.
    """

    code = 27

    tick: Tick
    channel: bytes
    reports: bytes | None = None
    weights: bytes | None = None
    timeout: float | None = None

    def __post_init__(self) -> None:
        refuse_nan(self.timeout or 0)


class Sent(Record, frozen=True):
    """A backhaul message that a node has sent: its type's code, and its bytes on the wire."""

    station: Count
    stamp: Count
    code: Count
    size: Count


class Transmission(Record, frozen=True):
    """What a station radiates in a slot.

    Attributes:
        served: a bitmap [subcarrier, C_j].
        beams: complex128, one row of N_j for each member of `served`.
        protected: the A in use, a bitmap like `served`.
        alone: whether it fell back on acting alone.
        age: slots since the sets were granted, or since the beams' CSI was measured.
        expected: float64 [2, subcarrier, C_j]: the signal and the interference that these beams
            give, by the station's own CSI.
        idle: set if it has nothing to send or to say until a file comes. It then gets no step at
            the start of a slot, and if "asleep" no CSI either.
    """

    served: bytes
    beams: bytes
    protected: bytes
    alone: bool
    age: Count | None = None
    expected: bytes | None = None
    idle: Idle | None = None


class Done(Message, frozen=True):
    """A round is over. `bounds` are the coordinator's on the optimum, if it has any."""

    code = 28

    stamp: Count
    sent: Many[Sent]
    transmission: Transmission | None = None
    bounds: Many[float] | None = None

    def __post_init__(self) -> None:
        if self.bounds:
            refuse_nan(*self.bounds)


class Probe(Message, frozen=True):
    """The server has waited a while, and asks why."""

    code = 29

    number: Count


class Status(Message, frozen=True):
    """The stamp of the node's last step, and the messages that its next one waits for.

    Attributes:
        arriving: the stations on whose links the node is receiving bytes.
    """

    code = 30

    number: Count
    reached: Count
    waiting: Many[Parcel]
    arriving: Many[Count] | None = None


class Dismiss(Message, frozen=True):
    """The node is out of step, and must join afresh."""

    code = 31


class Failure(Message, frozen=True):
    """From a node: its strategy failed, so the run must end."""

    code = 32

    reason: str


class Stop(Message, frozen=True):
    """The run is over, and its results are written. The node exits with `status`."""

    code = 33

    status: Count
    reason: str | None = None


class Bye(Message, frozen=True):
    """Acknowledges `Stop`."""

    code = 34
