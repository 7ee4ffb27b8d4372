"""Cuts a slot into rounds of steps, and says which backhaul messages each step sees.

On an ideal backhaul that is known beforehand, so one round holds the whole slot. Otherwise each
instant is a round, and the backhaul model decides from what the nodes say that they have sent.
That also holds for a strategy with two halves, which need not send in every slot.
"""

import math
from collections.abc import Collection, Iterator, Set
from itertools import filterfalse, repeat

from channel_server.planning.plan import Plan
from channel_server.randomness import random_stream
from channel_server.slots.participants import COORDINATOR, Participants
from signalling.ledger import Ledger
from signalling.messages.control import Mode, Parcel, Sent, Step, Tick
from signalling.timing.instants import Phase, phase_of, stamp_of
from signalling.timing.link_model import OneWayLink

Round = dict[int, Tick]


class Timeline:
    def __init__(self, plan: Plan, mode: Mode, ledger: Ledger) -> None:
        self._mode, self._ledger = mode, ledger
        self._ideal = plan.ideal_backhaul and mode != "halves"
        self._stations = range(plan.stations)
        self._links, self._fixed_timeout = plan.links, plan.scenario.backhaul.timeout_ms is not None
        self._up, self._down = (
            [
                OneWayLink(link, random_stream(plan.scenario.seed, purpose, station), ledger)
                for station, link in enumerate([] if self._ideal else plan.links)
            ]
            for purpose in ("uplink", "downlink")
        )

    def rounds(
        self, slot: int, here: Participants, refresh: bool, resting: Set[int]
    ) -> Iterator[Round]:
        """Each round's ticks by node. Post what a round has sent before asking for the next.

        Args:
            resting: the stations that are to start no exchange.
        """
        steps = self._opening(slot, here, refresh, resting)
        # With nothing on its link, such a station ends its slot in the first round.
        ended: set[int] = set()
        if self._ideal:
            self._add_table_one(slot, here.on_air, here.linked - resting, steps)
        else:
            ended = {j for j in resting if self._up[j].empty and self._down[j].empty}
            for station in ended:
                steps[station].append(_step(stamp_of(slot, Phase.END)))
        first = stamp_of(slot, Phase.GAINS)
        yield {node: self._tick(node, first, here, *own) for node, own in steps.items()}
        if self._ideal:
            return
        for phase in (Phase.QUARTER, Phase.MIDDLE, Phase.THREE_QUARTERS, Phase.END):
            self._cut_links(here)
            if ticks := self._instant(stamp_of(slot, phase), here, ended):
                yield ticks
        for link in self._up + self._down:
            link.advance(slot + 1)

    def post(self, node: int, sent: Sent) -> None:
        """The messages of a refresh are counted, but bypass the model."""
        if self._ideal or phase_of(sent.stamp) < Phase.START:
            self._ledger.count(sent)
        else:
            (self._down if node == COORDINATOR else self._up)[sent.station].post(sent)

    def timeout(self, station: int) -> float | None:
        """The round trip of its link's longest messages so far; None where size has no bearing.

        An answer counts from when it is sent, so even the first is waited for.
        """
        link = self._links[station]
        if self._fixed_timeout or link.capacity == math.inf:
            return None
        return sum(link.round_trip(way[station].longest) for way in (self._up, self._down)) / 2

    def _opening(
        self, slot: int, here: Participants, refresh: bool, resting: Set[int]
    ) -> dict[int, list[Step]]:
        self._cut_links(here)
        gains, handover = stamp_of(slot, Phase.GAINS), stamp_of(slot, Phase.HANDOVER)
        start = stamp_of(slot, Phase.START)
        steps: dict[int, list[Step]] = {node: [] for node in sorted(here.nodes)}
        for station in here.linked - resting:
            if refresh:
                steps[station] += [_step(gains), _step(start, [station], handover)]
            else:
                steps[station].append(_step(start))
        if refresh and COORDINATOR in steps:
            steps[COORDINATOR].append(_step(handover, here.linked, gains))
        return steps

    def _add_table_one(
        self, slot: int, on_air: Set[int], talking: Set[int], steps: dict[int, list[Step]]
    ) -> None:
        start, quarter, middle, three_quarters, end = range(
            stamp_of(slot, Phase.START), stamp_of(slot, Phase.END) + 1
        )
        four = self._mode == "coordinated"
        for station in on_air:
            linked = [station] if station in talking else []
            if linked:
                steps[station].append(_step(middle, linked, quarter))
            steps[station].append(_step(end, linked if four else [], three_quarters))
        if talking:
            steps[COORDINATOR].append(_step(quarter, talking, start))
            if four:
                steps[COORDINATOR].append(_step(three_quarters, talking, middle))

    def _instant(self, stamp: int, here: Participants, ended: Set[int]) -> Round:
        """Ticks for the nodes that have a message to see, and at the end for all on the air."""
        always = phase_of(stamp) == Phase.END
        if stamp % 2:
            if self._mode == "halves":
                # The coordinator's half acts once in every slot, unless nobody can reach it.
                if phase_of(stamp) != Phase.QUARTER or not here.linked:
                    return {}
                always = True
            due = [self._up[station].collect(stamp) for station in sorted(here.linked - ended)]
            deliver, discard = (tuple(p for own in due for p in own[part]) for part in (0, 1))
            steps = {COORDINATOR: Step(stamp, deliver, discard)}
        else:
            stations = sorted(here.on_air - ended)
            steps = {j: Step(stamp, *self._down[j].collect(stamp)) for j in stations}
        return {
            node: self._tick(node, stamp, here, step)
            for node, step in steps.items()
            if step.deliver or step.discard or always
        }

    def _tick(self, node: int, stamp: int, here: Participants, *steps: Step) -> Tick:
        central = node == COORDINATOR
        absent = tuple(filterfalse(here.linked.__contains__, self._stations if central else [node]))
        if self._ideal:
            return Tick(stamp, stamp, steps, absent)
        named = [parcel.stamp for step in steps for parcel in step.deliver + step.discard]
        held = [link.oldest for link in (self._up if central else [self._down[node]])]
        return Tick(stamp, int(min(stamp, *named, *held)), steps, absent)

    def _cut_links(self, here: Participants) -> None:
        for station, links in enumerate(zip(self._up, self._down, strict=True)):
            if station not in here.linked:
                for link in links:
                    link.cut()


def _step(stamp: int, stations: Collection[int] = (), sent: int = 0) -> Step:
    """It sees the messages that were `sent` at that stamp on these stations' links."""
    return Step(stamp, tuple(map(Parcel, sorted(stations), repeat(sent))), ())
