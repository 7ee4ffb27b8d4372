"""Which stations get a terminal's data, where the links cannot carry it to all of them."""

from collections import defaultdict
from typing import Self

import numpy as np

from multicell.arrays import BoolArray, FloatArray, IntArray
from multicell.halves import Arrays
from multicell.model.data_routes import DataRoutes, max_min_fair
from multicell.model.deployment import Deployment
from multicell.model.topology import COORDINATOR, Hop

# Rates vary from slot to slot, so their means may fill only this share of a link.
_FILLED_SHARE = 0.9
_SIGNALLING_SHARE = 0.7
# A choice changes the rates on which it rests, so the first few plans each make a new one.
_FIRST_PLANS, _PLANS_PER_CHOICE = 4, 10
_SMOOTHING = 0.3
# About what a message takes for each array, beside its values.
_ARRAY_BYTES = 16


def plans_fit(network: Deployment, period_slots: int, bits: int) -> bool:
    """Whether forecasts and plans leave room on every link. If not, they would only wait there."""
    if not network.topology.limited:
        return True
    known, antennas = network.clusters.coordinate.sum(axis=1), np.array(network.antennas)
    # In bits: up, each link's row with its range; and down, about as much for the beams and λ.
    size = network.subcarriers * known * (2 * bits * antennas + 16) + 64 * _ARRAY_BYTES
    loads = _by_hop(network, np.array([size, size]) / (1000 * network.slot_ms * period_slots))
    return all(
        own <= _SIGNALLING_SHARE * network.topology.link(h).capacity_mbps
        for h, own in loads.items()
    )


def _by_hop(network: Deployment, loads: FloatArray) -> dict[Hop, float]:
    """From the stations' loads to the coordinator and from it, [way, station]."""
    sums: dict[Hop, float] = defaultdict(float)
    for j, (up, down) in enumerate(loads.T.tolist()):
        for hop in network.path(j, COORDINATOR) or ():
            sums[hop] += up
            sums[hop[1], hop[0]] += down
    return sums


class Sharing:
    """Copies are admitted while they fit, by their link's strength over the terminal's rate.

    Rates and capacities are in bit/s/Hz.

    Attributes:
        carried_share: of the last plan's weighted sum rate, what the links let through.
    """

    def __init__(self, network: Deployment) -> None:
        topology, self._serve = network.topology, network.clusters.serve
        self.carried_share, self._network = 1.0, network
        self._limited = topology.limited and topology.user_data != "preloaded"
        self._rates, self._plans = np.full(len(network.weights), np.nan), 0
        # In Mbit/s: each station's messages up and down, as running means and in this slot.
        self._signalling, self._sent = np.zeros((2, 2, len(network.antennas)))
        if self._limited:
            self._routes = routes = DataRoutes(topology, network.home, self._serve)
            self._hops = [frozenset(own[own >= 0].tolist()) for own in routes.crossed]
            self._chosen_for: IntArray | None = None

    def inherit(self, old: Self) -> None:
        self._rates, self._signalling = old._rates, old._signalling
        self.carried_share = old.carried_share

    def count(self, station: int, arrays: Arrays, *, down: bool) -> None:
        """A message, which leaves less room for data."""
        if self._limited:
            sizes = (each.nbytes / (8 if each.dtype == bool else 1) for each in arrays.values())
            size = sum(sizes) + _ARRAY_BYTES * len(arrays)
            self._sent[int(down), station] += size * 8e-3 / self._network.slot_ms

    def serve(self, terminals: IntArray, slots: int) -> BoolArray:
        """Who may send to whom in the next plan, [station, terminal].

        Args:
            terminals: those with data.
            slots: since the last plan.
        """
        if self._limited:
            sent = self._sent / slots if self._plans else self._signalling
            self._signalling += _SMOOTHING * (sent - self._signalling)
            due = self._plans < _FIRST_PLANS or self._plans % _PLANS_PER_CHOICE == 0
            if due or self._chosen_for is None or not np.array_equal(terminals, self._chosen_for):
                self._serve, self._chosen_for = self._choose(terminals), terminals
            self._plans, self._sent[:] = self._plans + 1, 0
        return self._serve

    def planned(self, terminals: IntArray, sinr: FloatArray) -> None:
        """What the plan expects for them, [subcarrier, terminal]."""
        if not self._limited:
            return
        rates, old = np.log2(1 + sinr).mean(axis=0), self._rates[terminals]
        self._rates[terminals] = np.where(np.isnan(old), rates, old + _SMOOTHING * (rates - old))
        stations, flows = self._serve[:, terminals].nonzero()
        crossings = self._routes.crossings(flows, self._routes.route[stations, terminals[flows]])
        weights, carried = (
            self._network.weights[terminals],
            max_min_fair(rates, *crossings, self._room()),
        )
        self.carried_share = float(carried @ weights / (rates @ weights)) if rates.any() else 1.0

    def _room(self) -> FloatArray:
        routes = self._routes
        signalled = _by_hop(self._network, self._signalling)
        left = routes.capacity_mbps - [signalled[hop] for hop in routes.hops]
        return left.clip(0) * routes.delivered_share / self._network.bandwidth_mhz

    def _choose(self, terminals: IntArray) -> BoolArray:
        network, routes = self._network, self._routes
        known = self._rates[self._rates > 0]
        # One that gets nothing now would get its turn, once more stations may serve it.
        usual = known.mean() if len(known) else np.finfo(float).max ** 0.5
        rates = np.where(np.isnan(self._rates), usual, np.maximum(self._rates, usual / 2))
        stations, places = network.clusters.serve[:, terminals].nonzero()
        served, received = terminals[places], network.received
        at_home = stations == network.home[served]
        merit = received[stations, served] / (1 + received.sum(axis=0)[served]) / rates[served]
        room, serve = (_FILLED_SHARE * self._room()).tolist(), np.zeros_like(self._serve)
        crossed: dict[int, frozenset[int]] = dict.fromkeys(terminals.tolist(), frozenset())
        for place in np.lexsort((-merit, ~at_home)).tolist():
            j, k = int(stations[place]), int(served[place])
            route = routes.route[j, k]
            new, rate = self._hops[route] - crossed[k], float(rates[k])
            fits = routes.delay_ms[route] < np.inf and all(room[hop] >= rate for hop in new)
            if fits or at_home[place]:
                serve[j, k], crossed[k] = True, crossed[k] | new
                for hop in new:
                    room[hop] -= rate
        return serve
