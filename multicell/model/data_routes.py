"""User data as flows: the links that each one crosses, and how they share a capacity."""

import math

import numpy as np

from multicell.arrays import BoolArray, FloatArray, IntArray
from multicell.model.topology import COORDINATOR, Hop, Topology


class DataRoutes:
    """The paths from where each terminal's data starts to the stations that may serve it.

    Args:
        home: [terminal].
        serve: [station, terminal].

    Attributes:
        route: the number of each path, [station, terminal]. It means nothing outside `serve`.
        source, station: each route's two nodes.
        delay_ms: of each route; infinite if no data gets through.
        hops: the directions of links that some route crosses.
        crossed: each route's places in `hops`, padded with −1; [route, place].
        capacity_mbps: [hop].
        delivered_share: of the data on each hop, what is not lost and sent again.
    """

    def __init__(self, topology: Topology, home: IntArray, serve: BoolArray) -> None:
        stations, terminals = serve.nonzero()
        sources = np.full_like(home, COORDINATOR) if topology.data_at_coordinator else home
        pairs = sources[terminals] * len(serve) + stations
        distinct, numbers = np.unique(pairs, return_inverse=True)
        self.source, self.station = np.divmod(distinct, len(serve))
        self.route: IntArray = np.zeros(serve.shape, int)
        self.route[stations, terminals] = numbers
        paths = [*map(topology.path, self.source.tolist(), self.station.tolist())]
        self.delay_ms: FloatArray = np.full(len(paths), math.inf)
        self.crossed: IntArray = np.full(
            (len(paths), max(map(len, filter(None, paths)), default=0)), -1
        )
        places: dict[Hop, int] = {}
        for route, path in enumerate(paths):
            if path is not None and all(topology.link(hop).loss < 1 for hop in path):
                self.delay_ms[route] = sum(topology.link(hop).delay_ms for hop in path)
                self.crossed[route, : len(path)] = [places.setdefault(h, len(places)) for h in path]
        self.hops = list(places)
        self.capacity_mbps = np.array([topology.link(hop).capacity_mbps for hop in places], float)
        self.delivered_share = np.array([1 - topology.link(hop).loss for hop in places], float)

    def crossings(self, flows: IntArray, routes: IntArray) -> tuple[IntArray, IntArray]:
        """From flows with the routes that they take, to flows with the hops that they cross.

        A copy that serves several stations crosses a link once.
        """
        crossed, count = self.crossed[routes], max(len(self.hops), 1)
        return np.divmod(np.unique((flows[:, None] * count + crossed)[crossed >= 0]), count)

    def loads(self, hops: IntArray, amounts: FloatArray) -> dict[Hop, float]:
        """What each hop carries, with what is sent again, from the amount of each crossing."""
        sent = np.bincount(hops, amounts, len(self.hops)) / self.delivered_share
        return dict(zip(self.hops, sent.tolist(), strict=True))


def max_min_fair(
    wanted: FloatArray, flows: IntArray, hops: IntArray, room: FloatArray
) -> FloatArray:
    """The flows' rates, of which none can be raised without lowering one that is no higher.

    Args:
        wanted: the most for each flow.
        flows, hops: who crosses what, as pairs.
        room: for the sum of the rates, [hop].
    """
    if (np.bincount(hops, wanted[flows], len(room)) <= room).all():
        return wanted
    rates, room = wanted.copy(), room.copy()
    while len(flows):
        share = room / np.maximum(np.bincount(hops, minlength=len(room)), 1)
        least = np.full(len(rates), np.inf)
        np.minimum.at(least, flows, share[hops])
        # No share ever falls. So a flow that wants less gets it, and so does a hop's equal share
        # stand if none of its flows is held lower elsewhere.
        settled = wanted <= least
        loose = np.bincount(hops, settled[flows] | (least[flows] < share[hops]), len(room)) > 0
        full = flows[~loose[hops]]
        rates[full], settled[full] = least[full], True
        done = settled[flows]
        room = (room - np.bincount(hops[done], rates[flows[done]], len(room))).clip(0)
        flows, hops = flows[~done], hops[~done]
    return rates
