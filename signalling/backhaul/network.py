"""All of a run's backhaul links, between any two nodes."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping

import numpy as np

from signalling.backhaul.ledger import Passage
from signalling.backhaul.links import LinkQuality, OneWayLink

# A link's two nodes, the lower number first.
Link = tuple[int, int]


def link_between(one: int, other: int) -> Link:
    return (one, other) if one < other else (other, one)


class Backhaul:
    """
    Args:
        random: gives the generator for a sender and a receiver.
        prompt: as for `OneWayLink`.

    Attributes:
        ideal: whether every message arrives at once.
        limited: whether some link's timing depends on the messages' sizes.
        towards: each direction of each link, by its receiver and then by its sender.
    """

    def __init__(
        self,
        links: Mapping[Link, LinkQuality],
        random: Callable[[int, int], np.random.Generator],
        prompt: float,
    ) -> None:
        self.ideal = all(quality == LinkQuality() for quality in links.values())
        self.limited = any(quality.capacity < math.inf for quality in links.values())
        self.towards: dict[int, dict[int, OneWayLink]] = defaultdict(dict)
        for link, quality in links.items():
            for sender, receiver in (link, link[::-1]):
                way = OneWayLink(quality, random(sender, receiver), prompt)
                self.towards[receiver][sender] = way

    def post(self, passage: Passage) -> None:
        self.towards[passage.receiver][passage.sender].post(passage)

    def collect(self, node: int, now: float) -> list[Passage]:
        ways = self.towards[node].values()
        return [each for way in ways if way.held for each in way.collect(now)]

    def advance(self, now: float) -> None:
        for ways in self.towards.values():
            for way in ways.values():
                way.advance(now)

    def cut(self, link: Link) -> None:
        for way in self._both_ways(*link):
            way.cut()

    def oldest(self, node: int) -> float:
        """The first stamp among the messages that it has yet to be told about."""
        stamps = (way.held[0].stamp for way in self.towards[node].values() if way.held)
        return min(stamps, default=math.inf)

    def quiet(self, node: int) -> bool:
        """Whether nothing is on its way to the node, or from it."""
        peers = self.towards[node]
        return not any(way.held for peer in peers for way in self._both_ways(node, peer))

    def round_trip(self, node: int, rounds: int) -> float | None:
        """Of the longest messages so far, on the slowest of its links that have a capacity."""
        trips = [
            sum(way.quality.round_trip(way.longest, rounds) for way in self._both_ways(node, peer))
            for peer, inward in self.towards[node].items()
            if inward.quality.capacity < math.inf
        ]
        return max(trips) / 2 if trips else None

    def _both_ways(self, one: int, other: int) -> tuple[OneWayLink, OneWayLink]:
        return self.towards[one][other], self.towards[other][one]
