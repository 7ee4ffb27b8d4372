"""What each direction of each link has carried."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from multicell.model.topology import COORDINATOR, Hop, Topology
from signalling.backhaul.links import BYTES_PER_MS


class DataLoad(NamedTuple):
    """A slot's user data, in bytes.

    Attributes:
        copies: each byte once for every end of the backhaul to which it was sent.
        in_site: and once for every further station that got it within a site.
        by_hop: what crossed each direction of a link.
    """

    copies: float = 0.0
    in_site: float = 0.0
    by_hop: Mapping[Hop, float] = {}


def end_name(end: int) -> int | str:
    """Of an end or a node, in the results."""
    return "coordinator" if end == COORDINATOR else end


def fullest_first(links: Iterable[Mapping[str, Any]]) -> list[Mapping[str, Any]]:
    """Of a summary's, those that carried anything: by the share of their capacity, then by rate."""
    loaded = (link for link in links if link["peak_mbps"] or link["user_data_bytes"])
    return sorted(
        loaded, key=lambda e: (-e["mean_mbps"] / (e["capacity_mbps"] or math.inf), -e["peak_mbps"])
    )


class LinkLoads:
    def __init__(self, topology: Topology, slot_ms: float) -> None:
        self._topology, self._slot_ms, self._slots = topology, slot_ms, 0
        # The messages' bytes, the user data, all that has left, and the most of that in a slot.
        self._sums: dict[Hop, list[float]] = defaultdict(lambda: [0, 0.0, 0.0, 0.0])

    def restart_means(self) -> None:
        self._slots = 0
        for sums in self._sums.values():
            sums[2] = 0

    def add(
        self, begun: Mapping[Hop, int], carried: Mapping[Hop, float], data: Mapping[Hop, float]
    ) -> None:
        """One slot's bytes.

        Args:
            begun: of the messages that began to cross.
            carried: what left of the messages, which differs where one takes more than a slot.
        """
        self._slots += 1
        for hop, size in begun.items():
            self._sums[hop][0] += size
        for hop, amount in data.items():
            self._sums[hop][1] += amount
        if data and self._topology.user_data != "preloaded":
            carried = {h: carried.get(h, 0) + data.get(h, 0) for h in (*carried, *data)}
        for hop, amount in carried.items():
            sums = self._sums[hop]
            sums[2] += amount
            if amount > sums[3]:
                sums[3] = amount

    def summary(self) -> list[dict[str, Any]]:
        rows, per_mbps = [], BYTES_PER_MS * self._slot_ms
        for ends in sorted(self._topology.links):
            capacity = self._topology.links[ends].capacity_mbps
            for hop in (ends, ends[::-1]):
                size, data, carried, peak = self._sums[hop]
                rows.append(
                    {
                        "from": end_name(hop[0]),
                        "to": end_name(hop[1]),
                        "bytes": size,
                        "user_data_bytes": round(data),
                        "mean_mbps": round(carried / max(self._slots, 1) / per_mbps, 6),
                        "peak_mbps": round(peak / per_mbps, 6),
                        "capacity_mbps": capacity if capacity < math.inf else None,
                    }
                )
        return rows
