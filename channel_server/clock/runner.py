"""Runs the slots. `SlotRunner._run_slot` is one of them, from top to bottom."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Set
from dataclasses import dataclass

from channel_server.air.pipeline import Aired, Measured
from channel_server.clock.answers import Answers
from channel_server.clock.outcome import Outcome, Recorder
from channel_server.clock.participants import Fault, Participants
from channel_server.clock.timeline import Round, Timeline
from channel_server.planning import parts, setup_messages
from channel_server.planning.plan import Plan
from channel_server.planning.round_trips import connections_of
from multicell.compilation import compile_kernels, load_kernels
from multicell.model.topology import Ends
from signalling.clock import COORDINATOR
from signalling.messages.codec import Message, out_of_turn
from signalling.messages.control import Done, LocalChannels

# What the server sends next, by node.
Orders = Mapping[int, Message]


@dataclass(frozen=True)
class Connected:
    """The nodes that are there when a slot begins.

    Attributes:
        set_up: those that hold a setup message, which a refresh replaces.
        report_periods: of those that are ready to take part; 0 if one wants no reports.
        connections: the pairs that have found each other.
    """

    set_up: Collection[int]
    report_periods: Mapping[int, int]
    connections: Set[Ends]


class SlotRunner:
    """Speaks to nodes by their numbers, and knows nothing of their connections.

    Attributes:
        slot: the slot under way, or the next one.
        nodes, connections: those that the strategy needs.
        peers: to whom each node talks.
    """

    def __init__(self, plan: Plan, recorder: Recorder) -> None:
        self.slot, self._plan, self._recorder = 0, plan, recorder
        self.connections = set(connections_of(plan.traits, plan.stations))
        self.nodes = set(range(plan.stations)).union(*self.connections)
        self.peers: dict[int, set[int]] = defaultdict(set)
        for one, other in self.connections:
            self.peers[one].add(other)
            self.peers[other].add(one)
        self._timeline = Timeline(plan.traits, parts.backhaul_of(plan), recorder)
        self._air, self._long_term = parts.air_of(plan), plan.as_seen(plan.first_deployment)
        self._air.adopt(self._long_term)
        self._rest_of_slot: Iterator[Orders] = iter(())
        self._here: Participants | None = None
        self._answers: Answers | None = None
        self._missed_refresh: set[Ends] = set()

    @property
    def under_way(self) -> bool:
        return self._here is not None

    @property
    def started(self) -> bool:
        return self.slot > 0 or self.under_way

    @property
    def finished(self) -> bool:
        return self.slot == self._plan.slots

    @property
    def awaited(self) -> Collection[int]:
        """The nodes that have yet to answer the last orders."""
        return self._answers.awaited if self._answers else ()

    def begin_slot(self, connected: Connected) -> Orders:
        if self.slot == 0:
            # Every node has joined, so nobody's wait runs out, and the run's clock has not started.
            compile_kernels()
            load_kernels()
            self._recorder.start(self._long_term)
        self._rest_of_slot = self._run_slot(self.slot, connected)
        return self.resume()

    def resume(self) -> Orders:
        """Call it once no node is awaited. There are no orders if that ended the slot."""
        return next(self._rest_of_slot, {})

    def _run_slot(self, slot: int, connected: Connected) -> Iterator[Orders]:
        """Each yield sends orders, and comes back when all of them are answered or given up."""
        air, timeline, periods = self._air, self._timeline, connected.report_periods
        here = self._take_part(slot, connected)
        if refresh := self._refresh(slot, here):
            yield {node: self.setup_message(node, refreshed=True) for node in connected.set_up}
        resting = air.begin_slot(slot, here.on_air, timeline.backhaul.topology)
        listening = [j for j in here.on_air - resting if periods[j] and slot % periods[j] == 0]
        measured = air.measure(here.on_air, resting, listening)
        answers = self._answers = Answers(timeline, self._plan.radio, air.known, self.peers)
        for ticks in timeline.rounds(slot, here, refresh, resting):
            answers.expect(ticks)
            yield self._orders(ticks, measured)
            timeline.postings.note(answers.given)
        self._record(air.end_slot(slot, answers.radiated, timeline.carried or {}), here, answers)

    def accept(self, node: int, done: Done) -> None:
        if self._answers is None:
            raise out_of_turn(done)
        self._answers.accept(node, done)

    def lose_node(self, node: int) -> None:
        self._air.idle.pop(node, None)
        if self._answers:
            self._answers.awaited.pop(node, None)
        if self._here:
            self._here.lose_node(node)

    def lose_connection(self, pair: Ends) -> None:
        if self._here:
            self._here.lose_connection(pair)

    def work_ahead(self) -> None:
        """Prepare the next slot's channels while the stations compute."""
        following = self.slot + 1
        if self.under_way and following < self._plan.slots and not self._plan.refreshes(following):
            self._air.draw_ahead()

    def setup_message(self, node: int, *, refreshed: bool = False) -> Message:
        """The long-term state that a node may know."""
        state = self._plan, self._air.deployment, self._air.csi.errors
        if node == COORDINATOR:
            return setup_messages.layout(*state, with_gain=not refreshed)
        return setup_messages.local_cell(*state, node)

    def _take_part(self, slot: int, connected: Connected) -> Participants:
        """From here on, a node that is lost drops out of the slot."""
        self._here, backhaul = Participants(self.nodes, self.connections), self._timeline.backhaul
        self._here.keep(connected.report_periods, connected.connections)
        if scripted := self._plan.outages:
            now = [(o, links) for o, links in scripted if o.first_slot <= slot <= o.last_slot]
            backhaul.take_down({ends for _, links in now for ends in links})
            self._here.follow_script([outage for outage, _ in now], backhaul.topology)
        return self._here

    def _refresh(self, slot: int, here: Participants) -> bool:
        """Now and then, new long-term gains, clusters and weights."""
        if self._plan.refreshes(slot):
            self._long_term = self._plan.as_seen(self._plan.deployment(slot))
        elif self._missed_refresh.isdisjoint(here.connections):
            return False
        self._air.adopt(self._long_term)
        if self._plan.traits.coordinator and not self._plan.traits.answered_rounds:
            # Such ends must agree on the gains, so it is repeated for a link that was down.
            self._missed_refresh = set(here.down)
        return True

    def _orders(self, ticks: Round, measured: dict[int, Measured]) -> Orders:
        """A station's measurements go with its first tick."""
        orders: dict[int, Message] = dict(ticks)
        backhaul, fixed = self._timeline.backhaul, self._plan.scenario.backhaul.timeout_ms
        sized = backhaul.topology.limited and self._plan.traits.coordinator and not fixed
        for j in [*measured]:
            timeout = backhaul.round_trip(j, self._plan.traits.rounds) if sized else None
            orders[j] = LocalChannels(ticks[j], *measured.pop(j), timeout)
        return orders

    def _record(self, aired: Aired, here: Participants, answers: Answers) -> None:
        alone = {j for j, own in answers.radiated.items() if own.alone}
        silent = {Fault("link", j, "silent") for j in alone and alone & here.linked}
        for station in answers.radiated.keys() - here.nodes:
            self._air.idle.pop(station, None)
        if self.slot == self._plan.warmup:
            self._recorder.ledger.loads.restart_means()
        backhaul, messages = self._recorder.ledger.close_slot(
            self._timeline.carried, aired.user_data
        )
        outcome = Outcome(
            **vars(aired),
            slot=self.slot,
            backhaul=backhaul,
            messages=messages,
            bounds=answers.bounds,
            faults=here.faults | silent,
            records=answers.records,
        )
        self.slot, self._here, self._answers = self.slot + 1, None, None
        self._recorder.record(outcome)
