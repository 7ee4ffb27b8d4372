"""Who takes part in a slot, and why the others do not."""

from collections.abc import Collection, Iterable, Set
from typing import Literal, NamedTuple

from channel_server.scenario.schema import Outage
from signalling.backhaul.network import Link
from signalling.clock import COORDINATOR


class Fault(NamedTuple):
    """Something that is down in a slot.

    Attributes:
        cause: the scenario's script; a real process or connection that was lost; or a modelled
            backhaul that stayed silent until the station acted alone.
    """

    target: Literal["station", "link", "coordinator"]
    station: int | None
    cause: Literal["scripted", "lost", "silent"]


class Participants:
    """It only shrinks in the course of a slot. Whoever comes back, waits for the next.

    Attributes:
        nodes: those that are kept in step, even if the script has them down.
        on_air: the stations that transmit.
        links, down: those that are up, and the others.
    """

    def __init__(self, nodes: Set[int], links: Set[Link]) -> None:
        self.nodes, self.on_air, self.links = set(nodes), set(nodes) - {COORDINATOR}, set(links)
        self.down: set[Link] = set()
        self.faults: set[Fault] = set()

    @property
    def linked(self) -> set[int]:
        """The nodes that can talk to another."""
        return {node for link in self.links for node in link}

    def absent(self, node: int) -> tuple[int, ...]:
        """The peers that it cannot reach."""
        ends = (end for link in self.down if node in link for end in link if end != node)
        return tuple(sorted(ends)) if self.down else ()

    def keep(self, ready: Collection[int], linked: Set[Link], outages: Iterable[Outage]) -> None:
        """Only the processes and connections that are there, and that the script leaves up."""
        for node in self.nodes.difference(ready):
            self.lose_node(node)
        for link in self.links - linked:
            self.lose_link(link)
        for outage in outages:
            self._take_down(Fault(outage.target, outage.station, "scripted"))

    def lose_node(self, node: int) -> None:
        if node in self.nodes:
            self.nodes.remove(node)
            central = node == COORDINATOR
            self._take_down(
                Fault("coordinator", None, "lost") if central else Fault("station", node, "lost")
            )

    def lose_link(self, link: Link) -> None:
        if link in self.links:
            self.faults.add(Fault("link", max(link), "lost"))
            self.links.remove(link)
            self.down.add(link)

    def _take_down(self, fault: Fault) -> None:
        node = COORDINATOR if fault.station is None else fault.station
        self.faults.add(fault)
        self.down |= {link for link in self.links if node in link}
        self.links -= self.down
        if fault.target == "station":
            self.on_air.discard(node)
