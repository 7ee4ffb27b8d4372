"""Runs the slots: hands out the CSI, keeps the nodes in step, and has the beams scored."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np

from channel_server.planning import setup_messages
from channel_server.planning.checks import as_seen_by
from channel_server.planning.plan import Plan
from channel_server.slots.csi import CsiSource, Snapshot
from channel_server.slots.outcome import Outcome
from channel_server.slots.participants import COORDINATOR, Fault, Participants
from channel_server.slots.scorer import Radiated, audit, received_powers
from channel_server.slots.timeline import Round, Timeline
from multicell.arrays import FloatArray
from multicell.model.deployment import Deployment
from signalling.ledger import KINDS, Ledger
from signalling.machine import out_of_turn
from signalling.messages.arrays import COMPLEX_DOUBLE, DOUBLE, to_bytes
from signalling.messages.codec import Message, ProtocolError
from signalling.messages.control import Done, LocalChannels, Tick, Traits
from signalling.timing.instants import Phase, phase_of


class Conductor:
    """Speaks to nodes by their numbers, and knows nothing of their connections.

    Attributes:
        slot: the slot under way, or the next one.
        here: who takes part in the slot under way; None between slots.
        awaited: the ticks of this round that are still to be answered.
        deployment: the long-term state, as the strategy sees it.
    """

    def __init__(self, plan: Plan, traits: Traits, ledger: Ledger) -> None:
        self.slot = 0
        self.here: Participants | None = None
        self.awaited: Round = {}
        self.traits = traits
        self._plan, self._ledger = plan, ledger
        self._air, self._timeline = CsiSource(plan), Timeline(plan, ledger)
        self._rounds: Iterator[Round] = iter(())
        self._radiated: dict[int, Radiated] = {}
        self._bounds: tuple[float, ...] | None = None
        self._measured: tuple[FloatArray, FloatArray] | None = None
        self._reported = 0
        self._ahead: tuple[Snapshot, list[bytes]] | None = None
        self._adopt(plan.first_deployment)

    def refresh(self) -> None:
        self._adopt(self._plan.deployment(self.slot))
        self._measured = None

    def brief(self, node: int, *, refreshed: bool = False) -> Message:
        if node == COORDINATOR:
            return setup_messages.layout(self._plan, self.deployment, with_gain=not refreshed)
        return setup_messages.local_cell(self._plan, self.deployment, self.traits.mode, node)

    def open_slot(
        self, report_periods: Mapping[int, int], linked: Collection[int]
    ) -> dict[int, Message]:
        """The first round's messages, for the nodes that are keys of `report_periods`."""
        plan, slot, mode = self._plan, self.slot, self.traits.mode
        outages = [o for o in plan.scenario.outages if o.first_slot <= slot <= o.last_slot]
        here = Participants(
            plan.stations, report_periods, None if mode == "alone" else linked, outages
        )
        self._snapshot, local = self._ahead or self._measure()
        self._rounds = self._timeline.rounds(slot, mode, here, plan.refreshes(slot))
        self.here, self._ahead, self._radiated, self._bounds = here, None, {}, None
        messages: dict[int, Message] = dict(self.next_round())
        listening = [j for j in here.on_air if report_periods[j] and slot % report_periods[j] == 0]
        reports = self._reports(listening)
        for station in here.on_air:
            tick = self.awaited[station]
            messages[station] = LocalChannels(tick, local[station], reports.get(station))
        return messages

    def next_round(self) -> Round:
        """Empty once the slot is over."""
        self.awaited = next(self._rounds, {})
        return dict(self.awaited)

    def accept(self, node: int, done: Done) -> None:
        tick = self.awaited.get(node)
        if tick is None or done.stamp != tick.stamp:
            raise out_of_turn(done)
        self._check_sent(node, tick, done)
        if node == COORDINATOR:
            if done.bounds is not None and len(done.bounds) != 2:
                raise ProtocolError("bounds come as a lower and an upper one")
            self._bounds = done.bounds if tick.steps else self._bounds
        elif tick.steps and phase_of(tick.steps[-1].stamp) == Phase.END:
            if done.transmission is None:
                raise ProtocolError(f"station {node} ended its slot without a transmission")
            shape = self.deployment.subcarriers, self.deployment.antennas[node]
            self._radiated[node] = Radiated.read(done.transmission, self._known[node], shape)
        del self.awaited[node]
        for sent in done.sent:
            self._timeline.post(node, sent)

    def close_slot(self) -> Outcome:
        assert self.here is not None
        plan, here, sent = self._plan, self.here, self._radiated
        audit(plan, self.deployment, self.slot, sent)
        signal, interference = received_powers(plan, self._snapshot.true, sent, joint=self._joint)
        silent = {Fault("link", j, "silent") for j in here.linked if sent[j].alone}
        outcome = Outcome(
            slot=self.slot,
            channel=self._snapshot.true,
            radiated=sent,
            sinr=signal / interference,
            weights=self.deployment.weights,
            backhaul=self._ledger.close_slot(),
            reports=self._reported,
            bounds=self._bounds,
            faults=here.faults | silent,
        )
        self._measured = signal, interference
        self.slot, self.here = self.slot + 1, None
        return outcome

    def work_ahead(self) -> None:
        """Prepare the next slot's channels while the stations compute."""
        following = self.slot + 1
        free = self.here is not None and self._ahead is None
        if free and following < self._plan.slots and not self._plan.refreshes(following):
            self._ahead = self._measure()

    def _adopt(self, deployment: Deployment) -> None:
        self.deployment = as_seen_by(self.traits, deployment)
        clusters = self.deployment.clusters
        self._known = [np.flatnonzero(known) for known in clusters.coordinate]
        self._joint = self.traits.mode == "centralised" and clusters.serve.sum(axis=0).max() > 1

    def _measure(self) -> tuple[Snapshot, list[bytes]]:
        snapshot = self._air.advance(self.deployment.gain)
        return snapshot, [
            to_bytes(self._air.local(snapshot, station, terminals), COMPLEX_DOUBLE)
            for station, terminals in enumerate(self._known)
        ]

    def _reports(self, listening: list[int]) -> dict[int, bytes]:
        """A terminal reports once, however many stations hear it."""
        if self._measured is None or not listening:
            self._reported = 0
            return {}
        self._reported = int(self.deployment.clusters.coordinate[listening].any(axis=0).sum())
        measured = np.stack(self._measured)
        return {j: to_bytes(measured.take(self._known[j], axis=2), DOUBLE) for j in listening}

    def _check_sent(self, node: int, tick: Tick, done: Done) -> None:
        central, stamps = node == COORDINATOR, {step.stamp for step in tick.steps}
        for sent in done.sent:
            own = sent.station < self._plan.stations if central else sent.station == node
            direction = KINDS[sent.code][1] if sent.code in KINDS else None
            if not (own and sent.stamp in stamps and direction == ("down" if central else "up")):
                raise ProtocolError("a node reports a backhaul message that it cannot have sent")
        if len({(sent.station, sent.stamp) for sent in done.sent}) < len(done.sent):
            raise ProtocolError("a node reports two messages on one link at one instant")
