"""How a node gets its place in a run, and its connections."""

import json
from typing import Annotated, Any, Literal

from msgspec import Meta

from multicell.model.constraints import PowerLimit
from multicell.model.sinr import Reception
from multicell.strategy import Overload
from signalling.messages.codec import VERSION, Count, Message, NodeNumber, ProtocolError, Record

# What `Join` calls the nodes of this package.
OWN_PROGRAM = "dvsinr"
MAX_ROUNDS = 1000


class Refusal(Message, frozen=True, tag=1):
    """The node cannot take part. On the wire it is [1, 0, reason] in every version."""

    zero: Literal[0]
    reason: str


class Join(Message, frozen=True, tag=VERSION):
    """A node asks for a place. `attempt` grows each time that it starts afresh."""

    attempt: Count
    role: Literal["station", "central"]
    station: Count | None = None
    program: Annotated[str, Meta(max_length=200)] | None = None


class Traits(Record, frozen=True):
    """All that a strategy's class means for a run. The server need not load the class.

    Attributes:
        exchange: the name of the protocol between its nodes.
        rounds: in a slot.
        coordinator: whether its stations talk to one.
        answered_rounds: in so many rounds, from the first, each station sends a frame and gets an
            answer, if the links are ideal. Then an overtaken frame is of no use, and a long
            silence is a fault. With 0 the ends send as they like, the coordinator once in a slot.
        csi_bytes: about how many a station uploads for each coefficient of its channels.
        central: whether the coordinator forms the beams. The stations then need no class.
        joint, tracks, all_channels, any_constraints, null_cost, reception: as the class has them.
        peers: whether its stations talk to each other. They then act in every round.
    """

    exchange: str
    rounds: Annotated[int, Meta(ge=1, le=MAX_ROUNDS)] = 2
    coordinator: bool = True
    answered_rounds: Count = 0
    csi_bytes: Count = 0
    central: bool = False
    joint: bool = False
    tracks: bool = False
    all_channels: bool = False
    any_constraints: bool = False
    null_cost: Annotated[float, Meta(ge=0, le=1e6)] | None = None
    reception: Reception | None = None
    peers: bool = False

    @property
    def alone(self) -> bool:
        """Whether each station knows only its home terminals."""
        return not (self.coordinator or self.peers or self.joint)


class Assign(Message, frozen=True, tag=17):
    """Who the node is, and what it runs.

    Attributes:
        token: by which a station proves its number on the backhaul.
        options: the strategy's, as a JSON object.
        weights_change: whether the stations get new weights for their own terminals in each slot.
        logs_messages: whether each `Tally` is to have its content.
        attempt: that of the `Join` which it answers.
        traits: if the server knows them yet.
        secret: the run's CURVE secret key for connections between stations, where they use keys.
    """

    node: NodeNumber
    token: bytes
    strategy: str
    options: str
    power_limit: PowerLimit
    weights_change: bool
    logs_messages: bool
    attempt: Count
    traits: Traits | None = None
    secret: Annotated[bytes, Meta(min_length=32, max_length=32)] | None = None

    def keywords(self) -> dict[str, Any]:
        try:
            return dict(json.loads(self.options))
        except (ValueError, TypeError, RecursionError):
            raise ProtocolError("the options are not a JSON object") from None


class Loaded(Message, frozen=True, tag=18):
    """The answer to `Assign`. A node that has not loaded the strategy's class gives no traits."""

    traits: Traits | None = None


class Ready(Message, frozen=True, tag=22):
    """The answer to a node's first `LocalCell` or `Layout`, with what its strategy asks for.

    Attributes:
        address: where a peer listens.
    """

    report_period: Count
    overload: Overload | None = None
    address: Annotated[str, Meta(max_length=300)] | None = None


class Admit(Message, frozen=True, tag=23):
    """To a node that listens: whoever shows this token is that station.

    Attributes:
        reports: whether the station will send its terminals' reports.
    """

    station: Count
    token: bytes
    overload: Overload | None = None
    reports: bool = False


class Dial(Message, frozen=True, tag=36):
    """To a station: connect to this peer, and show this token."""

    station: Count
    token: bytes
    address: str


class Linked(Message, frozen=True, tag=24):
    """From the coordinator, or a peer that dialled: the station's `Hello` came, in `size` bytes."""

    station: Count
    size: Count


class Unlink(Message, frozen=True, tag=25):
    """To both ends of a connection that is lost: wait for nothing from this peer."""

    peer: NodeNumber
