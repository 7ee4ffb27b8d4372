"""From the stations' forecasts to each one's part of a plan."""

from collections.abc import Mapping

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray, IntArray, antenna_slices
from multicell.centralised.robust_ascent import RobustAscent, Solution
from multicell.joint.correction import uncorrected_share
from multicell.joint.messages import LinkForecast, StationPlan
from multicell.joint.sharing import Sharing
from multicell.model.clusters import Clusters
from multicell.model.constraints import PowerConstraints
from multicell.model.deployment import Deployment
from multicell.model.problem import Problem

_FIRST_ITERATIONS = 30
_ITERATIONS = 12

# By station, each with the slot in which it was sent.
Forecasts = Mapping[int, tuple[int, LinkForecast]]


class Planner:
    """Plans for the stations that have a forecast. The others keep their home terminals."""

    def __init__(self, network: Deployment) -> None:
        self._network, self._noise = network, network.noise
        self._constraints = PowerConstraints.per_station(network.antennas, network.power)
        self._ascent: RobustAscent | None = None
        self._serve: BoolArray = network.clusters.serve
        self._terminals: IntArray = np.zeros(0, int)
        self.sharing, self._shared = Sharing(network), self._serve

    def inherit(self, old: "Planner") -> None:
        self._ascent, self._serve, self._terminals = old._ascent, old._serve, old._terminals
        self._shared = old._shared
        self.sharing.inherit(old.sharing)

    def plan(
        self, first_slot: int, forecasts: Forecasts, slots: int
    ) -> tuple[float, dict[int, StationPlan]]:
        """The weighted sum that it expects, and the plans by station.

        Args:
            slots: since the last plan.
        """
        network, terminals = self._network, np.flatnonzero(self._network.weights)
        beams = np.zeros((network.subcarriers, len(self._noise), sum(network.antennas)), complex)
        priority = np.zeros(beams.shape[:2])
        value = 0.0
        prices: FloatArray = 1 / network.power
        if len(terminals):
            found = self._solve(first_slot, forecasts, terminals, slots)
            self.sharing.planned(terminals, found.sinr)
            value = found.value * self.sharing.carried_share
            prices, beams[:, terminals] = found.prices, found.beams
            priority[:, terminals] = found.priority / self._noise[terminals]
        columns, plans = antenna_slices(network.antennas), {}
        for j, (sent, _) in forecasts.items():
            known = network.clusters.coordinate[j]
            own = beams[:, known, columns[j]]
            plans[j] = StationPlan(sent, own, priority[:, known], float(prices[j]))
        return value, plans

    def _solve(
        self, first_slot: int, forecasts: Forecasts, terminals: IntArray, slots: int
    ) -> Solution:
        """For those terminals alone."""
        network, serve = self._network, self._serving(list(forecasts))
        shared = serve & self.sharing.serve(terminals, slots)
        rows, lasting, passing = self._links(first_slot, forecasts, terminals)
        problem = Problem(
            np.concatenate([rows[j, ..., :n] for j, n in enumerate(network.antennas)], axis=2),
            network.antennas,
            Clusters(network.clusters.coordinate[:, terminals], shared[:, terminals]),
            self._constraints,
            network.weights[terminals],
            network.quality,
        )

        def error_at(prices: FloatArray, priority: FloatArray) -> FloatArray:
            left = uncorrected_share(rows, priority, prices[:, None] + lasting @ priority.T)
            return (lasting[:, None] + passing[:, None] * left).transpose(1, 2, 0)

        ascent = self._ascent if np.array_equal(self._serve, serve) else None
        iterations = min(_ITERATIONS * slots, _FIRST_ITERATIONS)
        same = np.array_equal(self._terminals, terminals) and np.array_equal(self._shared, shared)
        if ascent is None or not same:
            old, ascent, iterations = ascent, RobustAscent(problem), _FIRST_ITERATIONS
            if old:
                _, before, after = np.intersect1d(self._terminals, terminals, return_indices=True)
                ascent.resume(old, before, after)
        self._ascent, self._serve, self._terminals = ascent, serve, terminals
        self._shared = shared
        return ascent.climb(problem, error_at, iterations)

    def _links(
        self, first_slot: int, forecasts: Forecasts, terminals: IntArray
    ) -> tuple[ComplexArray, FloatArray, FloatArray]:
        """Over the noise: Ĥ [station, subcarrier, terminal, antenna], and the lasting and the
        passing error [station, terminal]."""
        network, noise = self._network, self._noise[terminals]
        stations, coordinate = len(network.antennas), network.clusters.coordinate
        # Padded to the largest array, for one batch of the stations' small matrices.
        shape = stations, network.subcarriers, len(terminals), max(network.antennas)
        rows: ComplexArray = np.zeros(shape, complex)
        lasting, passing = np.zeros((2, stations, len(terminals)))
        places = coordinate.cumsum(axis=1)[:, terminals] - 1
        for j, (_, forecast) in forecasts.items():
            known = coordinate[j, terminals]
            own = places[j, known]
            rows[j][:, known, : network.antennas[j]] = forecast.channel[:, own]
            # A forecast stands in for a later one that was lost.
            moved = min(forecast.drift * (first_slot - forecast.first_slot) ** 2, 1)
            lasting[j, known] = forecast.lasting_error[own]
            gain = network.gain[j, terminals[known]]
            passing[j, known] = forecast.passing_error[own] + moved * gain
        return rows / np.sqrt(noise)[:, None], lasting / noise, passing / noise

    def _serving(self, planned: list[int]) -> BoolArray:
        network = self._network
        taking_part = np.isin(np.arange(len(network.antennas)), planned)
        return network.clusters.serve & taking_part[:, None] & np.isin(network.home, planned)
