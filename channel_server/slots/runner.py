"""Runs the slots. `SlotRunner._run_slot` is one of them, from top to bottom."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from channel_server.planning import setup_messages
from channel_server.planning.checks import as_seen_by
from channel_server.planning.csi_errors import CsiErrors
from channel_server.planning.plan import Plan
from channel_server.slots.answers import Answers
from channel_server.slots.csi import CsiSource, Snapshot
from channel_server.slots.delivery import Delivery
from channel_server.slots.outcome import Outcome, Recorder
from channel_server.slots.participants import COORDINATOR, Fault, Participants
from channel_server.slots.scorer import audit, received_powers, senders
from channel_server.slots.timeline import Timeline
from multicell.arrays import FloatArray
from multicell.compilation import compile_kernels, load_kernels
from multicell.model.deployment import Deployment
from signalling.machine import out_of_turn
from signalling.messages.arrays import COMPLEX_DOUBLE, DOUBLE, to_buffer, to_bytes
from signalling.messages.codec import Message
from signalling.messages.control import Done, Idle, LocalChannels, Traits

# What the server sends next, by node.
Orders = Mapping[int, Message]


@dataclass(frozen=True)
class Connected:
    """The nodes that are there when a slot begins.

    Attributes:
        set_up: those that hold a setup message, which a refresh replaces.
        report_periods: of those that are ready to take part; 0 if one wants no reports.
        linked: the stations that have reached the coordinator.
    """

    set_up: Collection[int]
    report_periods: Mapping[int, int]
    linked: Collection[int]


class SlotRunner:
    """Speaks to nodes by their numbers, and knows nothing of their connections.

    Attributes:
        slot: the slot under way, or the next one.
    """

    def __init__(self, plan: Plan, traits: Traits, recorder: Recorder) -> None:
        self.slot = 0
        self.traits = traits
        self._plan, self._recorder = plan, recorder
        self._csi, self._timeline = CsiSource(plan), Timeline(plan, traits.mode, recorder.ledger)
        self._rest_of_slot: Iterator[Orders] = iter(())
        self._participants: Participants | None = None
        self._answers: Answers | None = None
        self._next_channels: tuple[Snapshot, dict[int, bytes]] | None = None
        self._delivery, self._weights_change = Delivery(plan), plan.scenario.weights_change
        # The stations that ended the last slot with nothing to do.
        self._idle: dict[int, Idle] = {}
        self._measured: tuple[FloatArray, FloatArray] | None = None
        # Two halves must agree on the gains, so a refresh is repeated for a link that was down.
        self._missed_refresh: set[int] = set()
        self._adopt(plan.first_deployment)

    @property
    def under_way(self) -> bool:
        return self._participants is not None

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
        self._rest_of_slot = self._run_slot(connected)
        return self.resume()

    def resume(self) -> Orders:
        """Call it once no node is awaited. There are no orders if that ended the slot."""
        return next(self._rest_of_slot, {})

    def _run_slot(self, connected: Connected) -> Iterator[Orders]:
        """Each yield sends orders, and comes back when all of them are answered or given up."""
        plan, slot, mode = self._plan, self.slot, self.traits.mode
        if slot == 0:
            # Every node has joined, so nobody's wait runs out, and the run's clock has not started.
            compile_kernels()
            load_kernels()
            self._recorder.start(as_seen_by(self.traits, plan.first_deployment))

        # 1. Who takes part. From here on, a node that is lost drops out of the slot.
        outages = [o for o in plan.scenario.outages if o.first_slot <= slot <= o.last_slot]
        linked = None if mode == "alone" else connected.linked
        here = Participants(plan.stations, connected.report_periods, linked, outages)
        self._participants = here

        # 2. Now and then, new long-term gains, clusters and weights.
        due = plan.refreshes(slot)
        if refresh := due or not self._missed_refresh.isdisjoint(here.linked):
            self._adopt(plan.deployment(slot) if due else self._long_term)
            if mode == "halves":
                self._missed_refresh = set(range(plan.stations)) - here.linked
            yield {node: self.setup_message(node, refreshed=True) for node in connected.set_up}

        # 3. New files come. An idle station that gets none rests for the slot.
        delivery = self._delivery
        delivery.begin_slot()
        resting = self._resting(here.on_air)
        weights = self._own_weights(here.on_air - resting)

        # 4. Each station's own CSI and its terminals' reports, to go out with the first round.
        snapshot, csi = self._next_channels or self._draw_channels()
        self._next_channels = None
        for j in here.on_air:
            if j in resting and self._idle[j] == "asleep":
                csi[j] = b""
            elif j not in csi:
                csi[j] = self._local_csi(snapshot, j)
        periods = connected.report_periods
        listening = [j for j in here.on_air - resting if periods[j] and slot % periods[j] == 0]
        reports, reporting_terminals = self._terminal_reports(listening)

        # 5. The nodes take their steps, in rounds. What they send goes onto the backhaul.
        answers = self._answers = Answers(self._deployment, self._known)
        for number, ticks in enumerate(self._timeline.rounds(slot, here, refresh, resting)):
            answers.expect(ticks)
            orders: dict[int, Message] = dict(ticks)
            for j in here.on_air if number == 0 else ():
                told = reports.get(j), weights.get(j), self._timeline.timeout(j)
                orders[j] = LocalChannels(ticks[j], csi[j], *told)
            yield orders
            for node, sent in answers.sent:
                self._timeline.post(node, sent)

        # 6. The beams are audited, and scored on the true channels. Then the bits are delivered.
        audit(plan, self._deployment, slot, answers.radiated)
        radiated = delivery.with_data(answers.radiated)
        received = received_powers(plan, snapshot, radiated, joint=self._joint)
        self._measured = received.signal, received.interference
        if self._weights_change:
            self._idle = {
                j: own.idle for j, own in radiated.items() if own.idle and j in here.nodes
            }
        jointly = senders(plan, radiated) if self._joint else None
        sinr = received.signal / received.interference
        delivered = delivery.end_slot(slot, radiated, sinr, received.interference, jointly)

        # 7. The slot is recorded.
        silent = {Fault("link", j, "silent") for j in here.linked if radiated[j].alone}
        outcome = Outcome(
            slot=slot,
            channel=snapshot.true,
            radiated=radiated,
            received=received,
            sinr=sinr,
            delivered=delivered,
            weights=delivery.weights,
            backhaul=self._recorder.ledger.close_slot(),
            reports=reporting_terminals,
            bounds=answers.bounds,
            faults=here.faults | silent,
        )
        self.slot, self._participants, self._answers = slot + 1, None, None
        self._recorder.record(outcome)

    def accept(self, node: int, done: Done) -> None:
        if self._answers is None:
            raise out_of_turn(done)
        self._answers.accept(node, done)

    def lose_node(self, node: int) -> None:
        self._idle.pop(node, None)
        if self._answers:
            self._answers.give_up_on(node)
        if self._participants:
            self._participants.lose_node(node)

    def lose_link(self, station: int) -> None:
        if self._participants:
            self._participants.lose_link(station)

    def work_ahead(self) -> None:
        """Prepare the next slot's channels while the stations compute."""
        following = self.slot + 1
        free = self.under_way and self._next_channels is None
        if free and following < self._plan.slots and not self._plan.refreshes(following):
            self._next_channels = self._draw_channels()

    def setup_message(self, node: int, *, refreshed: bool = False) -> Message:
        """The long-term state that a node may know."""
        state = self._plan, self._deployment, self._errors, self.traits.mode
        if node == COORDINATOR:
            return setup_messages.layout(*state, with_gain=not refreshed)
        return setup_messages.local_cell(*state, node)

    def _adopt(self, deployment: Deployment) -> None:
        self._long_term, seen = deployment, as_seen_by(self.traits, deployment)
        self._deployment = seen.with_layers(self._plan.layers)
        clusters = self._deployment.clusters
        self._known = [np.flatnonzero(known) for known in clusters.coordinate]
        self._home = seen.home
        self._at_home = [np.flatnonzero(seen.home == j) for j in range(self._plan.stations)]
        self._csi.follow(self._known, seen.home)
        self._delivery.adopt(seen)
        self._errors = CsiErrors(self._plan, deployment.gain)
        joint = self.traits.mode == "centralised" or bool(self.traits.joint)
        self._joint = joint and clusters.serve.sum(axis=0).max() > 1
        self._measured, self._idle = None, {}

    def _draw_channels(self) -> tuple[Snapshot, dict[int, bytes]]:
        """One more slot's channels, and the CSI of the stations that are likely to want it."""
        snapshot, stations = self._csi.advance(self._errors), range(self._plan.stations)
        return snapshot, {j: self._local_csi(snapshot, j) for j in stations if j not in self._idle}

    def _local_csi(self, snapshot: Snapshot, station: int) -> bytes:
        return to_buffer(self._csi.local(snapshot, station), COMPLEX_DOUBLE)

    def _resting(self, stations: set[int]) -> set[int]:
        if not self._idle:
            return set()
        return (stations & self._idle.keys()) - set(self._home[self._delivery.backlogged].tolist())

    def _own_weights(self, stations: Collection[int]) -> dict[int, bytes]:
        """Of each station's home terminals, with 0 for an empty queue; none if they are fixed."""
        if not self._weights_change:
            return {}
        weights = self._delivery.weights * self._delivery.backlogged
        return {j: to_bytes(weights[self._at_home[j]], DOUBLE) for j in stations}

    def _terminal_reports(self, listening: list[int]) -> tuple[dict[int, bytes], int]:
        """By station, and how many terminals report: each once, however many stations hear it."""
        if self._measured is None or not listening:
            return {}, 0
        measured = np.array(self._measured)
        reports = {j: to_bytes(measured.take(self._known[j], axis=2), DOUBLE) for j in listening}
        heard = self._deployment.clusters.coordinate.take(listening, 0).any(axis=0)
        return reports, int(np.count_nonzero(heard)) // self._plan.layers
