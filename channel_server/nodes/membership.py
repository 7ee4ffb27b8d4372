"""A run's nodes over its whole life: they join, take part in slots, are lost, and come back."""

import logging

from channel_server.nodes.liveness import Watch
from channel_server.nodes.registry import Roster
from channel_server.planning import setup_messages
from channel_server.planning.checks import check_traits
from channel_server.planning.plan import Plan
from channel_server.slots.outcome import Recorder
from channel_server.slots.participants import COORDINATOR, node_name
from channel_server.slots.runner import Conductor
from signalling.machine import Outgoing, out_of_turn
from signalling.messages.backhaul import Hello
from signalling.messages.codec import Message
from signalling.messages.control import (
    Admit,
    Done,
    Linked,
    LocalCell,
    Ready,
    Sent,
    Traits,
    Unlink,
    Welcome,
)

log = logging.getLogger(__name__)


class Assembly:
    """Its methods queue their messages in `outbox`.

    Attributes:
        conductor: made once the coordinator has said what kind of strategy it is.
        started: whether slot 0 has begun.
    """

    def __init__(self, plan: Plan, recorder: Recorder) -> None:
        self.roster, self.watch = Roster(plan.stations), Watch()
        self.conductor: Conductor | None = None
        self.started = False
        self.outbox: list[Outgoing] = []
        self._plan, self._recorder = plan, recorder

    @property
    def finished(self) -> bool:
        return self.conductor is not None and self.conductor.slot == self._plan.slots

    @property
    def under_way(self) -> bool:
        return self.conductor is not None and self.conductor.here is not None

    def debtors(self) -> set[int]:
        """The nodes that owe an answer."""
        greeted = {n for n, seat in self.roster.seats.items() if seat.greeted and not seat.ready}
        return greeted.union(self.conductor.awaited if self.conductor else ())

    def missing(self) -> list[str]:
        links = self.conductor is not None and self.conductor.traits.mode != "alone"
        return self.roster.missing(links=links)

    def send(self, node: int, message: Message) -> None:
        if node in self.roster.seats:
            self.outbox.append(Outgoing(self.roster.seats[node].peer, message))

    def hear(self, node: int, message: Message) -> None:
        seat, conductor = self.roster.seats[node], self.conductor
        joining, central = seat.greeted and not seat.ready, node == COORDINATOR
        match message:
            case Done() if conductor:
                conductor.accept(node, message)
            case Traits() if joining and central:
                self._brief_coordinator(message)
            case Ready() if joining and not central:
                seat.ready = message
                self._admit(node)
                if self.started:
                    log.warning("station %d has joined again", node)
            case Linked() if central and seat.ready:
                self._link(message)
            case _:
                raise out_of_turn(message)

    def greet(self) -> None:
        """Give the free places to those that wait, and tell the newcomers what to run."""
        self.roster.seat_applicants()
        assign, limit = (
            setup_messages.assignment(self._plan),
            self._plan.scenario.network.power_limit,
        )
        for node, seat in self.roster.seats.items():
            if seat.greeted:
                continue
            if node == COORDINATOR:
                self.send(node, assign)
            elif self.conductor:
                cell, mode = self.conductor.brief(node), self.conductor.traits.mode
                assert isinstance(cell, LocalCell)
                self.send(node, Welcome(node, seat.token, mode, assign, limit, cell))
            seat.greeted = node == COORDINATOR or self.conductor is not None

    def lose_node(self, node: int, why: str) -> None:
        if self.started and self.conductor:
            log.warning("slot %d: %s %s", self.conductor.slot, node_name(node), why)
            self.conductor.awaited.pop(node, None)
            if self.conductor.here:
                self.conductor.here.lose_node(node)
        self.roster.vacate(node)
        for station in list(self.roster.seats) if node == COORDINATOR else [node]:
            self.lose_link(station)
        self.greet()

    def lose_link(self, station: int) -> None:
        if self.conductor and self.conductor.here:
            self.conductor.here.lose_link(station)
        if station in self.roster.seats:
            self.roster.seats[station].linked = False
        for node in (station, COORDINATOR):
            if node in self.roster.seats and self.roster.seats[node].ready:
                self.send(node, Unlink(station))

    def advance(self) -> None:
        """Go on for as long as nobody is awaited."""
        conductor = self.conductor
        while conductor and not conductor.awaited and not self.finished:
            if conductor.here is None:
                if not self._may_open_slot():
                    return
                self._open_slot(conductor)
            elif ticks := conductor.next_round():
                self.watch.progress()
                for node, tick in ticks.items():
                    self.send(node, tick)
            else:
                self._recorder.record(conductor.close_slot())

    def _may_open_slot(self) -> bool:
        if not self.started:
            return not self.missing()
        return any(seat.ready for node, seat in self.roster.seats.items() if node != COORDINATOR)

    def _open_slot(self, conductor: Conductor) -> None:
        seats = self.roster.seats
        if not self.started:
            self._recorder.start(conductor.deployment)
            self.started = True
        if self._plan.refreshes(conductor.slot):
            conductor.refresh()
            for node, seat in seats.items():
                if seat.ready if node == COORDINATOR else seat.greeted:
                    self.send(node, conductor.brief(node, refreshed=True))
        periods = {node: seat.ready.report_period for node, seat in seats.items() if seat.ready}
        linked = [node for node, seat in seats.items() if seat.linked]
        self.watch.progress()
        for node, message in conductor.open_slot(periods, linked).items():
            self.send(node, message)

    def _brief_coordinator(self, traits: Traits) -> None:
        if self.conductor is None:
            check_traits(self._plan, traits)
            self.conductor = Conductor(self._plan, traits, self._recorder.ledger)
        elif traits != self.conductor.traits:
            raise out_of_turn(traits)
        elif self.started:
            log.warning("the coordinator has joined again")
        self.roster.seats[COORDINATOR].ready = Ready(0, False)
        self.send(COORDINATOR, self.conductor.brief(COORDINATOR))
        for node in self.roster.seats:
            self._admit(node)
        self.greet()

    def _admit(self, node: int) -> None:
        seat, central = self.roster.seats[node], self.roster.seats.get(COORDINATOR)
        if node != COORDINATOR and seat.ready and central and central.ready:
            self.send(COORDINATOR, Admit(node, seat.token, seat.ready.central_trim))

    def _link(self, linked: Linked) -> None:
        seat = self.roster.seats.get(linked.station)
        if seat and seat.ready and not seat.linked:
            seat.linked = True
            self._recorder.ledger.count(Sent(linked.station, 0, Hello.code, linked.size))
