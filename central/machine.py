"""The coordinator's state machine."""

from collections.abc import Collection, Mapping
from typing import Any

from msgspec.structs import replace

from central.array_exchange import ArrayExchange
from central.connections import Connections
from central.joint_set_exchange import JointSetExchange
from central.layout import read_error, read_layout
from central.precoder import Precoder
from central.responder import NoExchange, Responder
from central.set_exchange import SetExchange
from central.weight_relay import WeightRelay
from multicell.compilation import load_kernels
from multicell.halves import StationHalf
from multicell.strategies.catalogue import (
    StrategyClass,
    UnknownStrategyError,
    find_strategy,
    traits_of,
)
from multicell.strategy import CentralStrategy
from signalling.machine import SERVER, Outgoing, Peer, out_of_turn
from signalling.messages.backhaul import GainReport, Hello, StationWeights, Timed
from signalling.messages.codec import Message, ProtocolError
from signalling.messages.control import (
    Admit,
    Assign,
    Done,
    Join,
    Layout,
    Refusal,
    Sent,
    Tick,
    Traits,
    Unlink,
)
from signalling.node import Node, StrategyError
from signalling.timing.instants import Phase, phase_of
from signalling.timing.step_queue import Arrivals


class Coordinator(Node):
    """The paper's central station.

    Args:
        plugins: the user's strategies that it may load, as `find_strategy` takes them.
    """

    name = "the coordinator"
    _kind: StrategyClass
    _options: dict[str, Any]
    _traits: Traits
    _weights_change: bool

    def __init__(self, plugins: Collection[str] = ()) -> None:
        super().__init__()
        self.responder: Responder | None = None
        self._plugins = plugins
        self._strategy: CentralStrategy | None = None
        self._relay: WeightRelay | None = None
        self._connections = Connections()
        self._newest: dict[int, int] = {}
        self._refreshed = 0

    def join_request(self, attempt: int) -> Join:
        return Join("central", attempt)

    def from_server(self, message: Message) -> list[Outgoing]:
        match message:
            case Assign() if self.step_queue.tick is None:
                return [Outgoing(SERVER, self._load(message))]
            case Layout() if self.admitted and not self.step_queue:
                self._lay_out(message)
            case Admit() if self._has([message.station]):
                if isinstance(self.responder, SetExchange):
                    self.responder.trims = message.central_trim
                links = self._connections.admit(message.station, message.token)
                return [Outgoing(SERVER, linked) for linked in links]
            case Tick() if self.responder and self._has(message.absent):
                self.plan(message)
                self.responder.release(message.absent)
                if self._relay:
                    self._relay.release(message.absent)
            case Unlink():
                self.step_queue.unlink(message.station)
            case _:
                raise out_of_turn(message)
        return []

    def from_backhaul(self, peer: Peer, message: Message) -> list[Outgoing]:
        if isinstance(message, Hello):
            return [Outgoing(SERVER, linked) for linked in self._connections.greet(peer, message)]
        if isinstance(message, Join):
            return [Outgoing(peer, Refusal("--channel-server names the coordinator's address."))]
        if not isinstance(message, Timed):
            raise out_of_turn(message)
        self.step_queue.file(self._connections.station_at(peer), message)
        return []

    def step(self, stamp: int, arrivals: Arrivals) -> list[Outgoing]:
        assert self.responder is not None
        refreshing = phase_of(stamp) == Phase.HANDOVER
        for station, message in arrivals:
            try:
                if refreshing and isinstance(message, GainReport):
                    self.responder.take_gains(station, message)
                # Jitter reorders messages, and a refresh outdates those on their way.
                elif message.stamp > max(self._newest.get(station, 0), self._refreshed):
                    if self._relay:
                        self._relay.hear(station, message)
                    if not isinstance(message, StationWeights):
                        self.responder.take(station, message)
                    if self.responder.in_order:
                        self._newest[station] = message.stamp
            except ProtocolError as error:
                self.drop(self._connections.peers.get(station, b""), error)
        if refreshing:
            self._refreshed = stamp
            replies = self.responder.hand_over(stamp, [station for station, _ in arrivals])
        else:
            replies = self._with_weights(stamp, self.responder.answer(stamp))
        peers = self._connections.peers
        return [self.post(peers[j], j, reply) for j, reply in replies.items() if j in peers]

    def done(self, stamp: int, sent: tuple[Sent, ...]) -> Done:
        bounds = self.responder.bounds if self.responder else None
        return Done(stamp, sent, None, bounds and (float(bounds[0]), float(bounds[1])))

    def receiving_links(self) -> tuple[int, ...]:
        return tuple(j for j, peer in self._connections.peers.items() if peer in self.arriving)

    def _with_weights(self, stamp: int, replies: Mapping[int, Timed]) -> Mapping[int, Timed]:
        """Stations that are given their beams have no use for them."""
        mode, tick = self._traits.mode, self.step_queue.tick
        if self._relay is None or tick is None or mode == "centralised":
            return replies
        linked = self._connections.peers.keys() - tick.absent if mode == "halves" else ()
        return self._relay.tell(stamp, replies, linked)

    def _load(self, assign: Assign) -> Traits:
        options = assign.keywords()
        try:
            kind = find_strategy(assign.strategy, self._plugins, options)
        except UnknownStrategyError as error:
            raise StrategyError(error) from None
        self.admitted, self.responder, self._connections = True, None, Connections()
        self._newest, self._refreshed, self._relay = {}, 0, None
        self._kind, self._options = kind, options
        self._strategy = kind(**options) if issubclass(kind, CentralStrategy) else None
        load_kernels()
        self._weights_change = bool(assign.weights_change)
        self._traits = Traits(*traits_of(kind))
        if self._traits.mode == "alone" and self._traits.joint and self._weights_change:
            # Such stations serve each other's terminals, and so must hear of their queues.
            self._traits = replace(self._traits, mode="halves")
        return self._traits

    def _lay_out(self, layout: Layout) -> None:
        deployment = read_layout(layout, self.responder.deployment if self.responder else None)
        error = read_error(layout, deployment)
        if self.responder and layout.gain is None:
            self.responder.refresh(deployment)
        elif self.responder:
            raise out_of_turn(layout)
        elif self._strategy:
            self.responder = Precoder(
                deployment, self._strategy, layout.power_limit, layout.reception
            )
        elif issubclass(self._kind, StationHalf):
            self.responder = ArrayExchange(deployment, self._kind.coordinator, self._options)
        elif self._traits.mode == "halves":
            self.responder = NoExchange(deployment)
        elif self._traits.joint:
            self.responder = JointSetExchange(deployment)
        else:
            self.responder = SetExchange(deployment)
        if isinstance(self.responder, Precoder):
            self.responder.expect_error(error)
            self.responder.follows_queues = self._weights_change
        if self._relay:
            self._relay.refresh(deployment)
        elif self._weights_change:
            self._relay = WeightRelay(deployment)

    def _has(self, stations: Collection[int]) -> bool:
        responder = self.responder if self.admitted else None
        return responder is not None and all(
            j < len(responder.deployment.antennas) for j in stations
        )
