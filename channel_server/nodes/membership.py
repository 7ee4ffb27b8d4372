"""A run's nodes over its whole life: they join, are lost, come back, and are told to stop."""

import logging

from channel_server.nodes.registry import Registry
from channel_server.planning import setup_messages
from channel_server.planning.plan import Plan
from channel_server.slots.participants import COORDINATOR, node_name
from channel_server.slots.runner import Connected, SlotRunner
from signalling.ledger import Ledger
from signalling.machine import Outgoing, Peer, out_of_turn
from signalling.messages.backhaul import Hello
from signalling.messages.codec import Message
from signalling.messages.control import (
    Admit,
    Join,
    Linked,
    LocalCell,
    Ready,
    Refusal,
    Sent,
    Stop,
    Unlink,
    Welcome,
)

log = logging.getLogger(__name__)


class Membership:
    """Its methods queue their messages, until `take_outgoing` is called.

    No station is welcomed before the coordinator has said what kind of strategy it runs. There is
    no `SlotRunner` until then.
    """

    def __init__(self, plan: Plan, ledger: Ledger) -> None:
        self._plan, self._ledger = plan, ledger
        self._registry = Registry(plan.stations)
        self._runner: SlotRunner | None = None
        self._outgoing: list[Outgoing] = []

    def node_of(self, peer: Peer) -> int | None:
        return self._registry.nodes.get(peer)

    def nodes(self) -> list[int]:
        return list(self._registry.registered)

    def joining(self, node: int) -> bool:
        """Whether it has been greeted, and has yet to answer."""
        entry = self._registry.registered[node]
        return entry.greeted and not entry.ready

    def awaited(self) -> set[int]:
        """The nodes that owe the server an answer."""
        return {
            *filter(self.joining, self.nodes()),
            *(self._runner.awaited if self._runner else ()),
        }

    def missing(self) -> list[str]:
        """Whom slot 0 waits for, in words."""
        links = self._runner is not None and self._runner.traits.mode != "alone"
        return self._registry.missing(links=links)

    def may_begin_slot(self) -> bool:
        """Slot 0 needs every node. After it, one station is enough."""
        if not (self._runner and self._runner.started):
            return not self.missing()
        registered = self._registry.registered
        return any(entry.ready for node, entry in registered.items() if node != COORDINATOR)

    def connected(self) -> Connected:
        entries = self._registry.registered.items()
        return Connected(
            set_up=[
                n for n, entry in entries if (entry.ready if n == COORDINATOR else entry.greeted)
            ],
            report_periods={n: entry.ready.report_period for n, entry in entries if entry.ready},
            linked=[n for n, entry in entries if entry.linked],
        )

    def send(self, node: int, message: Message) -> None:
        if entry := self._registry.registered.get(node):
            self._outgoing.append(Outgoing(entry.peer, message))

    def take_outgoing(self) -> list[Outgoing]:
        outgoing, self._outgoing = self._outgoing, []
        return outgoing

    def join(self, peer: Peer, join: Join) -> None:
        if (node := self.node_of(peer)) is not None:
            if join.attempt <= self._registry.registered[node].attempt:
                return
            self.lose_node(node, "has started afresh")
        self._outgoing += self._registry.apply(peer, join)
        self._greet()

    def set_up_coordinator(self, runner: SlotRunner) -> None:
        """It has answered its greeting with the traits that `runner` has."""
        self._runner = runner
        if runner.started:
            log.warning("the coordinator has joined again")
        self._registry.registered[COORDINATOR].ready = Ready(0, False)
        self.send(COORDINATOR, runner.setup_message(COORDINATOR))
        for node in self.nodes():
            self._admit(node)
        self._greet()

    def continue_handshake(self, node: int, message: Message) -> None:
        """A station is ready, or the coordinator has heard from one."""
        entry = self._registry.registered[node]
        match message:
            case Ready() if node != COORDINATOR and self.joining(node):
                entry.ready = message
                self._admit(node)
                if self._runner and self._runner.started:
                    log.warning("station %d has joined again", node)
            case Linked() if node == COORDINATOR and entry.ready:
                self._link(message)
            case _:
                raise out_of_turn(message)

    def refuse_applicants(self) -> None:
        """Call it on each timer. It refuses those whose place has stayed taken."""
        for refusal in self._registry.refuse_applicants():
            assert isinstance(refusal.message, Refusal)
            log.warning("refused a node: %s", refusal.message.reason)
            self._outgoing.append(refusal)

    def lose_node(self, node: int, why: str) -> None:
        if self._runner and self._runner.started:
            log.warning("slot %d: %s %s", self._runner.slot, node_name(node), why)
            self._runner.lose_node(node)
        self._registry.remove(node)
        for station in self.nodes() if node == COORDINATOR else [node]:
            self.lose_link(station)
        self._greet()

    def lose_link(self, station: int) -> None:
        registered = self._registry.registered
        if self._runner:
            self._runner.lose_link(station)
        if station in registered:
            registered[station].linked = False
        for node in (station, COORDINATOR):
            if node in registered and registered[node].ready:
                self.send(node, Unlink(station))

    def stop_all(self, exit_status: int, reason: str | None) -> list[Outgoing]:
        """The run's last messages. They take the place of any that are queued."""
        entries = self._registry.registered.values()
        stops = [Outgoing(entry.peer, Stop(exit_status, reason)) for entry in entries]
        return stops + self._registry.refuse_applicants(everyone=True)

    def leave(self, node: int) -> None:
        """It has gone, after it was told to stop."""
        self._registry.remove(node)

    def _greet(self) -> None:
        """Give the free places to those that wait, and tell the newcomers what to run."""
        self._registry.register_applicants()
        assign, runner = setup_messages.assignment(self._plan), self._runner
        limit = self._plan.scenario.network.power_limit
        for node, entry in self._registry.registered.items():
            if entry.greeted:
                continue
            if node == COORDINATOR:
                self.send(node, assign)
            elif runner:
                cell = runner.setup_message(node)
                assert isinstance(cell, LocalCell)
                self.send(node, Welcome(node, entry.token, runner.traits.mode, assign, limit, cell))
            entry.greeted = node == COORDINATOR or runner is not None

    def _admit(self, node: int) -> None:
        registered = self._registry.registered
        entry, central = registered[node], registered.get(COORDINATOR)
        if node != COORDINATOR and entry.ready and central and central.ready:
            self.send(COORDINATOR, Admit(node, entry.token, entry.ready.central_trim))

    def _link(self, linked: Linked) -> None:
        entry = self._registry.registered.get(linked.station)
        if entry and entry.ready and not entry.linked:
            entry.linked = True
            self._ledger.count(Sent(linked.station, 0, Hello.code, linked.size))
