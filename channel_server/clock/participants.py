"""Who takes part in a slot, and why the others do not."""

from collections.abc import Collection, Set
from typing import Any, Literal, NamedTuple

from channel_server.planning.topologies import numbered
from channel_server.scenario.backhaul import Outage
from multicell.model.topology import COORDINATOR, Ends, Topology
from signalling.backhaul.loads import end_name


class Fault(NamedTuple):
    """Something that is down in a slot.

    Attributes:
        where: the station, or whose link; or a link's ends.
        cause: the scenario's script; a real process or connection that was lost; or a modelled
            backhaul that stayed silent until the station acted alone.
    """

    target: Literal["station", "link", "coordinator"]
    where: int | Ends | None
    cause: Literal["scripted", "lost", "silent"]

    def named(self) -> dict[str, Any]:
        """As in the summary."""
        where: dict[str, Any] = {"station": self.where}
        if isinstance(self.where, tuple):
            where = {"station": None, "ends": [*map(end_name, self.where)]}
        return {"target": self.target, **where, "cause": self.cause}


class Participants:
    """It only shrinks in the course of a slot. Whoever comes back, waits for the next.

    Attributes:
        nodes: those that are kept in step, even if the script has them down.
        on_air: the stations that transmit.
        connections, down: the pairs of nodes that can talk, and the others.
    """

    def __init__(self, nodes: Set[int], connections: Set[Ends]) -> None:
        self.nodes, self.on_air = set(nodes), set(nodes) - {COORDINATOR}
        self.connections = set(connections)
        self.down: set[Ends] = set()
        self.faults: set[Fault] = set()

    @property
    def linked(self) -> set[int]:
        """The nodes that can talk to another."""
        return {node for pair in self.connections for node in pair}

    def absent(self, node: int) -> tuple[int, ...]:
        """The peers that it cannot reach."""
        ends = (end for pair in self.down if node in pair for end in pair if end != node)
        return tuple(sorted(ends)) if self.down else ()

    def keep(self, ready: Collection[int], connected: Set[Ends]) -> None:
        """Only the processes and connections that are there."""
        for node in self.nodes.difference(ready):
            self.lose_node(node)
        for pair in self.connections - connected:
            self.lose_connection(pair)

    def follow_script(self, outages: Collection[Outage], topology: Topology) -> None:
        """`topology` has the links that these outages leave."""
        for outage in outages:
            where = numbered(outage.ends) if outage.ends else outage.station
            self.faults.add(Fault(outage.target, where, "scripted"))
            if outage.target == "station":
                self._take_down(outage.station or 0)
        self._disconnect({pair for pair in self.connections if topology.path(*pair) is None})

    def lose_node(self, node: int) -> None:
        if node in self.nodes:
            self.nodes.remove(node)
            central = node == COORDINATOR
            self.faults.add(
                Fault("coordinator", None, "lost") if central else Fault("station", node, "lost")
            )
            self._take_down(node)

    def lose_connection(self, pair: Ends) -> None:
        if pair in self.connections:
            self.faults.add(Fault("link", max(pair), "lost"))
            self._disconnect({pair})

    def _take_down(self, node: int) -> None:
        self._disconnect({pair for pair in self.connections if node in pair})
        self.on_air.discard(node)

    def _disconnect(self, pairs: Set[Ends]) -> None:
        self.down |= pairs
        self.connections -= pairs
