"""Who takes part in a slot, and why the others do not."""

from collections.abc import Collection, Iterable
from typing import Final, Literal, NamedTuple

from channel_server.scenario.schema import Outage

# Nodes are numbered as the stations are, and this is the coordinator's number.
COORDINATOR: Final = -1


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

    Args:
        ready: the nodes whose processes are there.
        linked: the stations that have reached the coordinator; None if the strategy needs no links.

    Attributes:
        nodes: those that are kept in step, even if the script has them down.
        on_air: the stations that transmit.
        linked: the stations that can talk to the coordinator.
    """

    def __init__(
        self,
        stations: int,
        ready: Collection[int],
        linked: Collection[int] | None,
        outages: Iterable[Outage] = (),
    ) -> None:
        self.nodes = set(range(stations))
        self.on_air = set(self.nodes)
        self.linked = set() if linked is None else set(self.nodes)
        self.faults: set[Fault] = set()
        if linked is not None:
            self.nodes.add(COORDINATOR)
        for node in self.nodes - set(ready):
            self.lose_node(node)
        for station in self.linked - set(linked or ()):
            self.lose_link(station)
        for outage in outages:
            self._take_down(Fault(outage.target, outage.station, "scripted"))

    def lose_node(self, node: int) -> None:
        if node in self.nodes:
            self.nodes.remove(node)
            central = node == COORDINATOR
            self._take_down(
                Fault("coordinator", None, "lost") if central else Fault("station", node, "lost")
            )

    def lose_link(self, station: int) -> None:
        if station in self.linked:
            self._take_down(Fault("link", station, "lost"))

    def _take_down(self, fault: Fault) -> None:
        self.faults.add(fault)
        if fault.station is None:
            self.linked.clear()
            return
        self.linked.discard(fault.station)
        if fault.target == "station":
            self.on_air.discard(fault.station)


def node_name(node: int) -> str:
    return "the coordinator" if node == COORDINATOR else f"station {node}"
