"""What the channel server and the nodes say to each other in a run. None of it is backhaul."""

from typing import Literal

from signalling.messages.codec import Count, Many, Message, NodeNumber, Record, refuse_nan

Idle = Literal["tracking", "asleep"]


class Parcel(Record, frozen=True, order=True):
    """Names one backhaul message to its receiver."""

    sender: NodeNumber
    stamp: Count


class Step(Record, frozen=True):
    """Act at `stamp`, once all these messages are in. The discarded ones count as never seen."""

    stamp: Count
    deliver: Many[Parcel]
    discard: Many[Parcel]


class Tick(Message, frozen=True, tag=26):
    """Steps to take, answered by one `Done`.

    Attributes:
        stamp: names the tick.
        horizon: no backhaul message with an earlier stamp is still to come.
        absent: the peers whose link is down in this slot.
        confirm: messages that are not yet due. Wait for them too, to give their sizes.
    """

    stamp: Count
    horizon: Count
    steps: Many[Step]
    absent: Many[NodeNumber]
    confirm: Many[Parcel]


class LocalChannels(Message, frozen=True, tag=27):
    """To a station: a slot's first tick, with its CSI and perhaps the terminals' reports.

    Attributes:
        channel: complex128 [subcarrier, C_j, antenna], over the noise amplitude. It is empty for a
            station that is asleep.
        reports: float64 [2, subcarrier, its home terminals or C_j]: last slot's signal, and
            interference plus noise.
        weights: float64, for each of its home terminals: μ, or 0 if the queue is empty. An idle
            station gets none until it has data.
        timeout: in slots, for the messages' real size. It holds if it is above the cell's.
    """

    tick: Tick
    channel: bytes
    reports: bytes | None = None
    weights: bytes | None = None
    timeout: float | None = None

    def __post_init__(self) -> None:
        refuse_nan(self.timeout or 0)


class Tally(Record, frozen=True):
    """A backhaul message to or from a peer.

    Attributes:
        code: its type.
        size: its bytes on the wire.
        payload: the bits of its values alone.
        relays: whether it carries weights or reports.
    """

    peer: NodeNumber
    stamp: Count
    code: Count
    size: Count
    content: str | None = None
    payload: Count | None = None
    relays: bool = False


class Recorded(Record, frozen=True):
    """A number from `View.record`."""

    round: Count
    name: str
    value: float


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


class Done(Message, frozen=True, tag=28):
    """A tick is over.

    Attributes:
        received: every message that the tick named.
        bounds: the coordinator's on the optimum, if it has any.
    """

    stamp: Count
    sent: Many[Tally]
    received: Many[Tally]
    transmission: Transmission | None = None
    bounds: tuple[float, float] | None = None
    records: Many[Recorded] | None = None

    def __post_init__(self) -> None:
        if self.bounds:
            refuse_nan(*self.bounds)


class Probe(Message, frozen=True, tag=29):
    """The server has waited a while, and asks why."""

    number: Count


class Status(Message, frozen=True, tag=30):
    """The stamp of the node's last step, and the messages that it waits for.

    Attributes:
        arriving: the peers from which it is receiving bytes.
    """

    number: Count
    reached: Count
    waiting: Many[Parcel]
    arriving: Many[NodeNumber] | None = None


class Dismiss(Message, frozen=True, tag=31):
    """The node is out of step, and must join afresh."""


class Failure(Message, frozen=True, tag=32):
    """From a node: its strategy failed, so the run must end."""

    reason: str


class Stop(Message, frozen=True, tag=33):
    """The run is over, and its results are written. The node exits with `status`."""

    status: Count
    reason: str | None = None


class Bye(Message, frozen=True, tag=34):
    """Acknowledges `Stop`."""


class Complaint(Message, frozen=True, tag=35):
    """From a node: it has dropped a peer's message."""

    peer: NodeNumber
    reason: str
