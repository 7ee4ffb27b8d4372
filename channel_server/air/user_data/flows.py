"""User data as bits: each stream's must reach every station that sends it.

In each slot they must fit in what the signalling has left of each link. Where they do not, the
streams' rates are lowered, max-min fairly. The beams stay.
"""

from collections.abc import Mapping
from functools import partial

import numpy as np

from channel_server.air.link.shannon import Supply
from channel_server.air.scorer import Scored
from channel_server.air.user_data.feed import Feed
from multicell.arrays import FloatArray, IntArray
from multicell.model.data_routes import max_min_fair
from multicell.model.topology import Hop
from signalling.backhaul.loads import DataLoad


class DataFlows(Feed):
    def supply(self, scored: Scored, signalling: Mapping[Hop, float]) -> Supply | None:
        sending = self._travels and any(len(own.beams) for own in scored.radiated.values())
        return partial(self._carry, scored, signalling) if sending else None

    def _carry(
        self, scored: Scored, signalling: Mapping[Hop, float], wanted: FloatArray
    ) -> FloatArray:
        """A terminal's bits are spread over its streams as their capacities are."""
        assert self._topology is not None
        radio, routes = self._radio, self._routes
        streams, taken = self._senders(scored)
        shares = np.log1p(scored.sinr)
        total = radio.by_terminal(shares.sum(axis=0))
        flows = (shares * radio.by_layer(wanted / 8 / np.where(total > 0, total, np.inf))).ravel()
        crossing, hops = routes.crossings(streams, taken)
        if self._topology.limited and self._topology.user_data != "preloaded":
            left = self._capacity - [signalling.get(hop, 0) for hop in routes.hops]
            fitting = max_min_fair(flows, crossing, hops, left.clip(0) * routes.delivered_share)
            self.throttled = fitting is not flows
            if self.throttled:
                excess = radio.by_terminal((flows - fitting).reshape(shares.shape).sum(axis=0))
                wanted, flows = (wanted - 8 * excess).clip(0), fitting
        copies = self._copies(flows, streams, taken)
        self.load = DataLoad(*copies, routes.loads(hops, flows[crossing]))
        return wanted

    def _senders(self, scored: Scored) -> tuple[IntArray, IntArray]:
        """For each beam: its stream, as a place in the flattened SINRs, and its data's route."""
        streams, routes = [], []
        for station, own in sorted(scored.radiated.items()):
            subcarriers, places = own.served.nonzero()
            streams.append(subcarriers * scored.sinr.shape[1] + own.terminals[places])
            routes.append(self._routes.route[station, own.terminals[places] // self._radio.layers])
        return np.concatenate(streams), np.concatenate(routes)

    def _copies(self, flows: FloatArray, streams: IntArray, taken: IntArray) -> tuple[float, float]:
        """The bytes for the far ends of the backhaul, and for further stations within sites."""
        assert self._topology is not None
        routes, topology = self._routes, self._topology
        site, station, source = np.array(topology.site), routes.station[taken], routes.source[taken]
        far = (source < 0) | (site[station] != site[source])
        ends = np.unique((streams * len(site) + np.take(topology.end, station))[far])
        copies = np.bincount(ends // len(site), minlength=len(flows))
        others = np.bincount(streams[station != source], minlength=len(flows)) - copies
        return float(copies @ flows), float(others @ flows)
