"""The backhaul as a graph: its ends, its links, and the quickest path between two nodes."""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Final, Literal, NamedTuple

# Nodes are numbered as the stations are. This is the coordinator's number, and that of its end.
COORDINATOR: Final = -1

UserData = Literal["from-home", "from-coordinator", "samples", "preloaded"]
# A link's two ends, or two nodes, with the lower number first.
Ends = tuple[int, int]
# One direction of a link: from an end, and to an end.
Hop = tuple[int, int]
Path = tuple[Hop, ...]


def between(one: int, other: int) -> Ends:
    return (one, other) if one < other else (other, one)


class Link(NamedTuple):
    """Both directions have these values, and each has the whole capacity."""

    delay_ms: float = 0
    jitter_ms: float = 0
    loss: float = 0
    capacity_mbps: float = math.inf


@dataclass(frozen=True)
class Topology:
    """
    Attributes:
        site: that of each station. Within one, nothing crosses a link.
        end: where each station's links end: at its site, or in a star at the station itself.
    """

    site: tuple[int, ...]
    end: tuple[int, ...]
    links: Mapping[Ends, Link]
    user_data: UserData = "from-home"

    @classmethod
    def ideal_star(cls, stations: int) -> "Topology":
        each = tuple(range(stations))
        return cls(each, each, {(COORDINATOR, j): Link() for j in each})

    @cached_property
    def ideal(self) -> bool:
        """Whether every message arrives at once."""
        return {*self.links.values()} <= {Link()}

    @cached_property
    def limited(self) -> bool:
        return any(link.capacity_mbps < math.inf for link in self.links.values())

    @property
    def data_at_coordinator(self) -> bool:
        """Otherwise a terminal's data starts at its home station."""
        return self.user_data in ("from-coordinator", "samples")

    def link(self, hop: Hop) -> Link:
        return self.links[between(*hop)]

    def path(self, sender: int, receiver: int) -> Path | None:
        """That of least delay, and then of fewest links; None if there is none.

        The way back is over the same links.
        """
        if (pair := (sender, receiver)) not in self._paths:
            in_site = COORDINATOR not in pair and self.site[sender] == self.site[receiver]
            first, last = (node if node == COORDINATOR else self.end[node] for node in pair)
            self._paths[pair] = () if in_site else self._between_ends(first, last)
        return self._paths[pair]

    def capacity_mbps(self, sender: int, receiver: int) -> float:
        """The least on a path that exists."""
        path = self.path(sender, receiver) if self.limited else ()
        return min((self.link(hop).capacity_mbps for hop in path or ()), default=math.inf)

    def without(self, down: Set[Ends]) -> "Topology":
        return replace(self, links={e: link for e, link in self.links.items() if e not in down})

    def _between_ends(self, first: int, last: int) -> Path | None:
        root, leaf = between(first, last)
        # All the points of a star share the tree of its centre.
        nearer = self._tree(next(iter(own)) if len(own := self._delays[root]) == 1 else root)
        if leaf not in nearer:
            return None
        ends = [leaf]
        while ends[-1] != root:
            ends.append(nearer[ends[-1]] if nearer[ends[-1]] != ends[-1] else root)
        return tuple(pairwise(ends if first == leaf else reversed(ends)))

    def _tree(self, root: int) -> dict[int, int]:
        """Dijkstra's: for each end that can be reached, the next one towards the root."""
        if root not in self._trees:
            nearer = self._trees[root] = {}
            front = [(0, 0, root, root)]
            while front:
                delay, hops, previous, end = heapq.heappop(front)
                if end not in nearer:
                    nearer[end] = previous
                    for other in self._delays[end].keys() - nearer.keys():
                        further = delay + self._delays[end][other], hops + 1
                        heapq.heappush(front, (*further, end, other))
        return self._trees[root]

    @cached_property
    def _delays(self) -> dict[int, dict[int, int]]:
        """In whole picoseconds, so that rounding decides no tie."""
        delays: dict[int, dict[int, int]] = defaultdict(dict)
        for (one, other), link in self.links.items():
            delays[one][other] = delays[other][one] = round(1e9 * link.delay_ms)
        return delays

    @cached_property
    def _trees(self) -> dict[int, dict[int, int]]:
        return {}

    @cached_property
    def _paths(self) -> dict[tuple[int, int], Path | None]:
        return {}
