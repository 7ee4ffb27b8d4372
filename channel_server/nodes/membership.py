"""A run's nodes over its whole life: they join, are lost, come back, and are told to stop."""

import logging
import secrets
from collections.abc import Mapping
from typing import Any

from msgspec.structs import asdict

from channel_server.clock.outcome import Recorder
from channel_server.clock.runner import Connected, SlotRunner
from channel_server.errors import RunError
from channel_server.nodes.agreement import Agreement
from channel_server.nodes.registry import Registry
from channel_server.planning import setup_messages
from channel_server.planning.checks import check_traits
from channel_server.planning.plan import Plan
from multicell.model.topology import Ends, between
from signalling.backhaul.passage import Passage
from signalling.clock import COORDINATOR, node_name
from signalling.machine import Outgoing, Peer
from signalling.messages.codec import Message, ProtocolError, encode, out_of_turn, wire_size
from signalling.messages.control import Dismiss, Stop
from signalling.messages.frames import Hello
from signalling.messages.joining import (
    OWN_PROGRAM,
    Admit,
    Dial,
    Join,
    Linked,
    Loaded,
    Ready,
    Refusal,
    Traits,
    Unlink,
)

log = logging.getLogger(__name__)

_HELLO = Hello(0, 0, b"").code


class Membership:
    """Its methods queue their messages, until `take_outgoing` is called.

    Attributes:
        runner: None until the strategy's traits are known. No node is set up before.
        connections: the pairs of nodes that have found each other.
    """

    def __init__(self, plan: Plan, recorder: Recorder) -> None:
        self._plan, self._recorder, self._outside = plan, recorder, recorder.outside
        self._announced = set(recorder.outside)
        self.runner: SlotRunner | None = None
        self.connections: set[Ends] = set()
        self._secret = secrets.token_bytes(32)
        self._registry, self._agreement = Registry(plan.stations), Agreement()
        self._registered = self._registry.registered
        self._traits = plan.traits if plan.strategy_class else None
        self._agreement.objection(None, asdict(plan.traits) if self._traits else {})
        self._outgoing: list[Outgoing] = []

    @property
    def started(self) -> bool:
        return self.runner is not None and self.runner.started

    @property
    def all_connected(self) -> bool:
        return self.runner is not None and len(self.connections) == len(self.runner.connections)

    def node_of(self, peer: Peer) -> int | None:
        return self._registry.nodes.get(peer)

    def nodes(self) -> list[int]:
        return list(self._registered)

    def awaited(self) -> set[int]:
        """The nodes that owe the server an answer."""
        joining = {n for n, own in self._registered.items() if own.stage in ("assigned", "told")}
        return joining.union(self.runner.awaited if self.runner else ())

    def missing(self, *, coordinator: bool) -> list[str]:
        """Whom slot 0 waits for, in words; with the `coordinator` even if it is not needed."""
        ready = {node for node, entry in self._registered.items() if entry.ready}
        stations = set(range(self._plan.stations))
        if self._traits is None:
            who = f"a node that can load {self._plan.scenario.strategy}"
            return [who, *self._stations(stations - self._registered.keys())]
        if COORDINATOR not in ready and (coordinator or self._traits.coordinator):
            return ["the coordinator", *self._stations(stations - ready)]
        needed = self.runner.connections if self.runner else set()
        dialling = {pair[1] for pair in needed - self.connections if ready.issuperset(pair)}
        whom = "the other stations" if self._traits.peers else "the coordinator"
        reach = [f"{who} to reach {whom}" for who in self._stations(dialling)]
        return self._stations(stations - ready) + reach

    def has_station(self) -> bool:
        return any(entry.ready for node, entry in self._registered.items() if node != COORDINATOR)

    def connected(self) -> Connected:
        entries = self._registered.items()
        return Connected(
            set_up=[node for node, entry in entries if entry.stage in ("told", "ready")],
            report_periods={n: entry.ready.report_period for n, entry in entries if entry.ready},
            connections=self.connections,
        )

    def send(self, node: int, message: Message) -> None:
        if entry := self._registered.get(node):
            self._outgoing.append(Outgoing(entry.peer, message))

    def take_outgoing(self) -> list[Outgoing]:
        outgoing, self._outgoing = self._outgoing, []
        return outgoing

    def join(self, peer: Peer, join: Join) -> None:
        if (node := self.node_of(peer)) is not None:
            if join.attempt <= self._registered[node].join.attempt:
                return
            self.lose_node(node, "has started afresh")
        self._outgoing += self._registry.apply(peer, join)
        self._greet()

    def continue_handshake(self, node: int, message: Message) -> None:
        entry = self._registered[node]
        match message:
            case Loaded() if entry.stage == "assigned":
                if self._agrees(node, asdict(message.traits) if message.traits else {}):
                    entry.stage = "loaded"
                    self._settle(self._traits or message.traits)
            case Ready() if entry.stage == "told":
                if node != COORDINATOR and self._plan.traits.peers and message.address is None:
                    raise ProtocolError("a peer's Ready has no address")
                if self._agrees(node, {"overload": message.overload} if message.overload else {}):
                    entry.stage, entry.ready = "ready", message
                    self._admit(node)
            case Linked() if entry.ready:
                self._link(node, message)
            case _:
                raise out_of_turn(message)

    def refuse_applicants(self) -> None:
        """Call it on each timer. It refuses those whose place has stayed taken."""
        for refusal in self._registry.refuse_applicants():
            assert isinstance(refusal.message, Refusal)
            log.warning("refused a node: %s", refusal.message.reason)
            self._outgoing.append(refusal)

    def lose_node(self, node: int, why: str) -> None:
        if self.runner and self.started:
            log.warning("slot %d: %s %s", self.runner.slot, self.name(node), why)
            self.runner.lose_node(node)
        self._registry.remove(node)
        for pair in self._connections_of(node):
            self.lose_connection(pair)
        self._greet()

    def lose_connection(self, pair: Ends) -> None:
        self.connections.discard(pair)
        if self.runner:
            self.runner.lose_connection(pair)
        for node, peer in (pair, pair[::-1]):
            if node in self._registered and self._registered[node].ready:
                self.send(node, Unlink(peer))

    def stop_all(self, exit_status: int, reason: str | None) -> list[Outgoing]:
        """The run's last messages. They take the place of any that are queued."""
        stops = [Outgoing(e.peer, Stop(exit_status, reason)) for e in self._registered.values()]
        return stops + self._registry.refuse_applicants(everyone=True)

    def leave(self, node: int) -> None:
        """It has gone, after it was told to stop."""
        self._registry.remove(node)

    def is_outside(self, node: int) -> bool:
        """Whether a program other than ours holds the place, or is being started for it."""
        entry = self._registered.get(node)
        return entry.join.program != OWN_PROGRAM if entry else node in self._announced

    def dismiss(self, node: int) -> None:
        """It answers probes, but does not get on."""
        owed = {"assigned": "Assign with Loaded", "told": "LocalCell with Ready"}
        if self.is_outside(node) and (stage := self._registered[node].stage) in owed:
            raise RunError(f"{self.name(node)} has not answered {owed[stage]}.")
        self.send(node, Dismiss())
        self.lose_node(node, "is out of step")

    def name(self, node: int) -> str:
        return node_name(node) + (f" ({self._outside[node]})" if node in self._outside else "")

    def _stations(self, numbers: set[int]) -> list[str]:
        own, named = sorted(numbers - self._outside.keys()), sorted(numbers & self._outside.keys())
        listed = ", ".join(map(str, own[:10])) + (", …" if len(own) > 10 else "")
        return [f"station{'s' * (len(own) > 1)} {listed}"] * bool(own) + [*map(self.name, named)]

    def _agrees(self, node: int, values: Mapping[str, Any]) -> bool:
        """Before slot 0 nobody can tell who is right. Later, a newcomer is refused."""
        if (objection := self._agreement.objection(node, values)) is None:
            return True
        if not self.started:
            raise RunError(objection)
        self.send(node, Refusal(0, objection))
        self.lose_node(node, f"is refused: {objection}")
        return False

    def _settle(self, traits: Traits | None) -> None:
        if traits and self.runner is None:
            check_traits(self._plan, traits)
            self._traits, self.runner = traits, SlotRunner(self._plan, self._recorder)
        self._greet()

    def _greet(self) -> None:
        """Give the free places to those that wait, and tell the newcomers what to run."""
        self._registry.register_applicants()
        for node, entry in self._registered.items():
            if entry.stage == "new":
                if entry.join.program != OWN_PROGRAM:
                    self._outside.setdefault(node, entry.join.program or "an unnamed program")
                elif not (self.started or node in self._announced):
                    self._outside.pop(node, None)
                more = self._recorder.ledger.logs, entry.join.attempt, self._traits, self._secret
                self.send(node, setup_messages.assignment(self._plan, node, entry.token, *more))
                entry.stage = "assigned"
            elif entry.stage == "loaded" and self.runner:
                self.send(node, self.runner.setup_message(node))
                entry.stage = "told"

    def _connections_of(self, node: int) -> list[Ends]:
        return [
            between(node, peer) for peer in sorted(self.runner.peers[node] if self.runner else ())
        ]

    def _admit(self, node: int) -> None:
        """On each of its connections whose other end is ready too. The lower number listens."""
        if self.started:
            log.warning("%s has joined again", self.name(node))
        for listener, station in self._connections_of(node):
            near, far = self._registered.get(listener), self._registered.get(station)
            if near and near.ready and far and far.ready:
                token, overload = far.token, self._agreement.values.get("overload")
                if listener != COORDINATOR:
                    # One for each, so that no peer can speak for another.
                    token = secrets.token_bytes(len(token))
                    self.send(station, Dial(listener, token, near.ready.address or ""))
                relays = far.ready.report_period > 0 and self._plan.scenario.csi.reports == "home"
                self.send(listener, Admit(station, token, overload, relays))

    def _link(self, node: int, linked: Linked) -> None:
        pair, entry = between(node, linked.station), self._registered.get(linked.station)
        if pair in self.connections or not (self.runner and pair in self.runner.connections):
            return
        if entry and entry.ready:
            self.connections.add(pair)
            hellos, now = [(linked.station, node, linked.size)], self.runner.slot
            if node != COORDINATOR:
                hellos.append(
                    (node, linked.station, wire_size(encode(Hello(node, 1, entry.token))))
                )
            for sender, receiver, size in hellos:
                hello = Passage(sender, receiver, 0, _HELLO, size, now, now, "")
                hello.fate, hello.arrived = "delivered", now
                self._recorder.ledger.open.append(hello)
