"""The ascent over Theorem 3's parameters, on channels with errors that change from slot to slot.

An error of the variance ε_jk adds ε_jk times station j's power to the noise at terminal k. In the
virtual uplink, that adds Σ_k λ_k ε_jk to station j's ω.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from multicell.arrays import ComplexArray, FloatArray, IntArray, squared, station_sums
from multicell.centralised.partial_mmse import PartialMmse
from multicell.centralised.uplink_ascent import PriceSearch
from multicell.centralised.wmmse import station_budgets
from multicell.local.waterfilling import waterfill
from multicell.model.problem import Problem

# From ω [station] and λ [subcarrier, terminal] to ε, [subcarrier, terminal, station].
ErrorAt = Callable[[FloatArray, FloatArray], FloatArray]

_DAMPING = 0.85
# The ascent ends once an iteration changes the value by less than this share.
_TOLERANCE = 2e-3
# A stream below this SINR counts as ended.
_FAINT = 0.05


@dataclass(frozen=True)
class Solution:
    """
    Attributes:
        value: Σ_k μ_k (g_k − g̃(0)), with the errors as noise.
        beams: within the budgets, [subcarrier, terminal, antenna].
        prices: ω, [station].
        priority: λ, [subcarrier, terminal].
        sinr: likewise.
    """

    value: float
    beams: ComplexArray
    prices: FloatArray
    priority: FloatArray
    sinr: FloatArray


class RobustAscent:
    """Each call goes on from where the last one ended. Reception is taken as coherent.

    Attributes:
        priority: λ, up to a factor; [subcarrier, terminal].
    """

    def __init__(self, problem: Problem) -> None:
        stations = len(problem.antennas)
        self.priority = np.broadcast_to(problem.weights, problem.channel.shape[:2]).astype(float)
        self._prices = PriceSearch.starting_at(np.full((1, stations), 1 / stations))
        self._receivers = PartialMmse(problem.serving)

    def resume(self, other: "RobustAscent", before: IntArray, after: IntArray) -> None:
        """From where another ended, whose terminals at `before` are at `after` here.

        The other terminals start with the mean λ of its streams.
        """
        self._prices, kept = other._prices, other.priority[:, before]
        if kept.any():
            self.priority[:] = kept[kept > 0].mean()
            self.priority[:, after] = kept

    def climb(self, problem: Problem, error_at: ErrorAt, iterations: int) -> Solution:
        """The best point within that many iterations. It stops once the value has settled."""
        channel, budgets = problem.known_channel, station_budgets(problem)
        terminals, before = np.arange(len(problem.weights)), -np.inf
        best: Solution | None = None
        if not self.priority.any():
            self.priority = self.priority + problem.weights
        for iteration in range(iterations):
            priority = self.priority / max(self.priority.sum(), 1e-300)
            prices = self._prices.shares[0] / budgets
            error = error_at(prices, priority)
            ridge = prices + (priority[:, None] @ error)[:, 0]
            directions = self._receivers.directions(
                channel, priority, np.repeat(ridge, problem.antennas, axis=1)
            )
            # Each direction's power by station, and what it brings to each terminal.
            shares = station_sums(squared(directions), problem.antennas)
            leakage = squared(channel @ directions.mT)
            signal, leakage[:, terminals, terminals] = leakage[:, terminals, terminals], 0
            through_error = error @ shares.mT
            leakage += through_error

            # The downlink powers that give the virtual uplink's SINRs.
            disturbance = shares @ prices + (priority[:, None] @ leakage)[:, 0]
            inverse = 1 / np.where(disturbance > 0, disturbance, np.inf)
            need = (priority * (disturbance > 0))[..., None]
            # Each column's diagonal outweighs the rest of it, so elimination meets no zero pivot.
            # The margin keeps that so in rounding, where errors drown ω.
            matrix = -need * leakage
            matrix[:, terminals, terminals] += np.where(need[..., 0], (1 + 1e-12) * disturbance, 1)
            powers = np.linalg.solve(matrix, need).clip(0)
            usage = (powers.mT @ shares).sum(axis=(0, 1)) / budgets
            allowed = powers / max(usage.max(), 1e-300)
            sinr = allowed[..., 0] * signal / (1 + leakage @ allowed)[..., 0]
            value = float(problem.quality.gain(sinr).mean(axis=0) @ problem.weights)
            if best is None or value > best.value:
                best = Solution(value, directions * np.sqrt(allowed), prices, priority, sinr)

            gain, cost = signal * inverse, 1 + (leakage @ powers)[..., 0]
            self.priority = _reallocated(problem, priority, gain, cost)
            if iteration == 0:
                self._revive(problem, gain, cost, 1 + (through_error @ powers)[..., 0])
            self._prices.update(usage[None], longest=2)
            if abs(value - before) <= _TOLERANCE * value:
                break
            before = value
        assert best is not None
        return best

    def _revive(
        self, problem: Problem, gain: FloatArray, cost: FloatArray, least_cost: FloatArray
    ) -> None:
        """On each subcarrier, start the stream that promises most once the others avoid it.

        Nobody avoids a terminal with no λ. So it looks costly, and would never come back by itself.
        """
        ended = self.priority * gain < _FAINT
        if not ended.any():
            return
        hoped = np.where(ended, least_cost, cost)
        wanted = _waterfilled(problem, gain, hoped, float((cost * self.priority).sum()))
        promise = ended * problem.weights * problem.quality.gain(wanted * gain)
        best = np.arange(len(gain)), promise.argmax(axis=1)
        self.priority[best] = np.where(promise[best] > 0, wanted[best], self.priority[best])


def _reallocated(
    problem: Problem, priority: FloatArray, gain: FloatArray, cost: FloatArray
) -> FloatArray:
    """One more unit of λ_k costs the network I_k, terminal k's interference plus noise."""
    wanted = _waterfilled(problem, gain, cost, float((cost * priority).sum()))
    moved = priority + _DAMPING * (wanted - priority)
    return np.where((wanted > 0) | (moved * gain >= _FAINT), moved, 0)


def _waterfilled(problem: Problem, gain: FloatArray, cost: FloatArray, outlay: float) -> FloatArray:
    return waterfill(gain / cost, problem.weights, outlay, problem.quality) / cost
