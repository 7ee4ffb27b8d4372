"""User data as samples, which the coordinator has precoded and quantised.

A link of C bit/s that feeds N antennas at B samples a second has b = C / (N B) bits for each
complex sample. At the rate-distortion limit, a share 2^−b of each antenna's power is white noise.
"""

from collections.abc import Mapping

import numpy as np

from channel_server.air.scorer import Radiated
from channel_server.air.user_data.feed import Fed, Feed
from multicell.arrays import IntArray, antenna_slices, squared
from multicell.model.topology import Topology
from signalling.backhaul.loads import DataLoad

# What a sample counts as, on a link with room for more.
MOST_COUNTED_BITS = 32


class Samples(Feed):
    def feed(self, radiated: Mapping[int, Radiated], queued: IntArray | None) -> Fed:
        # A station has no bits to precode by itself.
        nobody = np.zeros(self._radio.terminals * self._radio.layers, bool)
        radiated = {j: own.only_to(nobody) if own.alone else own for j, own in radiated.items()}
        fed, radio = super().feed(radiated, queued), self._radio
        radiated, columns = dict(fed.radiated), antenna_slices(radio.antennas)
        distortion, sent = np.zeros(sum(radio.antennas)), np.zeros(len(self._pairs))
        for route, (_, station) in enumerate(self._pairs):
            if (own := radiated.get(station)) and len(own.beams):
                share, sent[route] = 2 ** -self._bits[route], self._bytes[route]
                distortion[columns[station]] = share * squared(own.beams).sum(axis=0)
                radiated[station] = own._replace(beams=own.beams * np.sqrt(1 - share))
        self.load = DataLoad(sent.sum(), 0, self._routes.loads(self._hops, sent[self._flows]))
        if not distortion.any():
            return fed
        return Fed(radiated, fed.queued, distortion / radio.subcarriers)

    def _route(self, topology: Topology) -> None:
        """A station's samples have the bits of the tightest link on its path."""
        super()._route(topology)
        radio, routes, each = self._radio, self._routes, np.arange(len(self._pairs))
        self._flows, self._hops = routes.crossings(each, each)
        samples = np.take(radio.antennas, routes.station) * radio.subcarriers * radio.symbols
        fed = np.bincount(self._hops, samples[self._flows], len(routes.hops))
        bits = 8 * self._capacity * routes.delivered_share / fed
        self._bits = np.append(bits, np.inf)[routes.crossed].min(axis=1, initial=np.inf)
        self._bytes = samples * np.minimum(self._bits, MOST_COUNTED_BITS) / 8
