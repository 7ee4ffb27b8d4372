"""Plays each message's way along its path, link by link."""

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Set
from itertools import count

import numpy as np

from multicell.model.topology import COORDINATOR, Ends, Hop, Topology, between
from signalling.backhaul.links import ROUNDING, OneWayLink, round_trip
from signalling.backhaul.passage import UNFINISHED, Passage


class Backhaul:
    """Times are in slots.

    Args:
        random: gives the generator for a direction of a link.
        prompt: a message that is seen later than this after its sending is late.

    Attributes:
        topology: without the links that are down.
    """

    def __init__(
        self,
        topology: Topology,
        slot_ms: float,
        random: Callable[[Hop], np.random.Generator],
        prompt: float,
    ) -> None:
        self.topology = self._whole = topology
        self._slot_ms, self._random, self._prompt = slot_ms, random, prompt
        self._down: Set[Ends] = set()
        self._ways: dict[Hop, OneWayLink] = {}
        # By receiver: the messages that it has yet to see, or to discard.
        self._held: dict[int, list[Passage]] = defaultdict(list)
        # A message reaches a link, or with None the link falls free.
        self._events: list[tuple[float, int, OneWayLink, Passage | None]] = []
        self._order = count()

    def post(self, passage: Passage) -> None:
        """Along its `path`."""
        self._held[passage.receiver].append(passage)
        self._pass_on(passage, passage.sent)

    def advance(self, now: float) -> None:
        events = self._events
        while events and events[0][0] <= now + ROUNDING:
            time, _, way, passage = heapq.heappop(events)
            if passage is None and way.busy_until <= time:
                self._serve(way, time - 2 * ROUNDING)
            elif passage is not None and passage.fate in UNFINISHED:
                idle = not way.waiting
                way.join(passage)
                if idle or way.busy_until <= time + ROUNDING:
                    self._serve(way, time)

    def collect(self, node: int, now: float) -> list[Passage]:
        """The messages that the node sees now, and those that it must discard."""
        self.advance(now)
        held = self._held[node]
        for each in held:
            if each.arrived is not None and each.arrived <= now + ROUNDING:
                each.fate = "late" if now - each.sent > self._prompt + ROUNDING else "delivered"
        self._held[node] = [each for each in held if each.fate in UNFINISHED]
        return [each for each in held if each.fate not in UNFINISHED]

    def take_down(self, links: Set[Ends]) -> None:
        """From now on these are down, and no others. What has yet to cross one is lost."""
        if links == self._down:
            return
        self._down, self.topology = links, self._whole.without(links) if links else self._whole
        for hop, way in self._ways.items():
            if between(*hop) in links:
                way.cut()
        for held in self._held.values():
            for each in held:
                if any(between(*hop) in links for hop in each.path[max(each.begun - 1, 0) :]):
                    each.give_up()

    def disconnect(self, connections: Set[Ends]) -> None:
        """All that is on its way between these nodes is lost, and the receivers are not told."""
        for node, held in self._held.items():
            self._held[node] = []
            for each in held:
                if between(each.sender, node) in connections:
                    each.give_up()
                else:
                    self._held[node].append(each)

    def close_slot(self, now: float) -> dict[Hop, float]:
        """The bytes that each direction has carried since the last call."""
        self.advance(now)
        return {hop: way.carried(now) for hop, way in self._ways.items()}

    def oldest(self, node: int) -> float:
        """The first stamp among the messages that it has yet to be told about."""
        return held[0].stamp if (held := self._held[node]) else math.inf

    def busy(self) -> set[int]:
        """The nodes to or from which something is on its way."""
        return {n for held in self._held.values() for p in held for n in (p.sender, p.receiver)}

    def round_trip(self, station: int, rounds: int) -> float | None:
        """To the coordinator, if a capacity bears on it, behind the longest messages so far."""
        if self.topology.capacity_mbps(station, COORDINATOR) == math.inf:
            return None
        trips = 0.0
        for pair in ((station, COORDINATOR), (COORDINATOR, station)):
            ways = map(self._way, self.topology.path(*pair) or ())
            loads = ((way.link, sum(way.longest.values())) for way in ways)
            trips += round_trip(loads, self._slot_ms, rounds)
        return trips / 2

    def _pass_on(self, passage: Passage, time: float) -> None:
        if passage.begun == len(passage.path):
            passage.fate, passage.arrived = "in transit", time
        else:
            way = self._way(passage.path[passage.begun])
            heapq.heappush(self._events, (time, next(self._order), way, passage))

    def _serve(self, way: OneWayLink, time: float) -> None:
        while way.waiting and way.busy_until <= time + ROUNDING:
            if sent := way.send_next(time):
                self._pass_on(*sent)
        if way.waiting:
            # A message that comes just as the link falls free still replaces one that waits.
            free = way.busy_until + 2 * ROUNDING
            heapq.heappush(self._events, (free, next(self._order), way, None))

    def _way(self, hop: Hop) -> OneWayLink:
        if hop not in self._ways:
            self._ways[hop] = OneWayLink(self._whole.link(hop), self._slot_ms, self._random(hop))
        return self._ways[hop]
