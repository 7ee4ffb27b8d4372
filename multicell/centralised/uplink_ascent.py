"""A local search over Theorem 3's parameters, which keeps its pace at any SNR."""

from dataclasses import dataclass

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray
from multicell.centralised.virtual_uplink import Receivers, VirtualUplink
from multicell.local.waterfilling import waterfill

_WINDOW = 6
_DAMPING = 0.7
# An idle budget keeps this share of the largest ω_l q_l, so that its price can rise again.
_LEAST_PRICE = 1e-7


@dataclass
class PriceSearch:
    """Moves each ω_l up while its budget is the more used, and down while it is the less.

    Attributes:
        shares: ω_l q_l, which sum to 1, [batch, constraint].
        step: the exponent of the next move, [batch, constraint]. It grows while moves agree.
        move: the last change of log ω_l, [batch, constraint].
    """

    shares: FloatArray
    step: FloatArray
    move: FloatArray

    @classmethod
    def starting_at(cls, shares: FloatArray) -> "PriceSearch":
        return cls(shares, np.full(shares.shape, 0.5), np.zeros(shares.shape))

    def update(self, usage: FloatArray, longest: float) -> BoolArray:
        """Take one step, given the share of each budget in use, [batch, constraint].

        Returns:
            Whether the search is still gathering speed, [batch].
        """
        usage = usage + 1e-100
        excess = np.log(usage / np.vecdot(self.shares, usage)[:, None])
        agrees = excess * self.move
        advancing = ((agrees > 0) & (self.step < longest)).all(axis=1)
        self.step = (self.step * np.where(agrees < 0, 0.5, 1.3)).clip(0.1, longest)
        self.move = (self.step * excess).clip(-1.5, 1.5)
        shares = self.shares * np.exp(self.move)
        shares = np.maximum(shares, _LEAST_PRICE * shares.max(axis=1, keepdims=True))
        self.shares = shares / shares.sum(axis=1, keepdims=True)
        return advancing


@dataclass(frozen=True)
class UplinkPoint:
    """Theorem 3's solutions for a batch of (ω, λ), with Σ λ = Σ ω_l q_l = 1.

    Attributes:
        priority: λ, [batch, subcarrier, terminal].
        powers: Theorem 3's, with the same axes.
        usage: the share of each budget that they take, [batch, constraint].
        allowed: the powers, scaled until the tightest budget is just kept (Theorem 2).
        sinr: what the allowed powers give.
    """

    priority: FloatArray
    receivers: Receivers
    powers: FloatArray
    usage: FloatArray
    allowed: FloatArray
    sinr: FloatArray

    @classmethod
    def at(cls, uplink: VirtualUplink, shares: FloatArray, priority: FloatArray) -> "UplinkPoint":
        """From ω_l q_l, and from λ up to a factor."""
        budgets = uplink.problem.constraints.budgets
        priority = priority / priority.sum(axis=(1, 2), keepdims=True).clip(1e-300)
        receivers = uplink.receivers(shares / budgets, priority)
        couplings = receivers.couplings
        powers = couplings.powers(priority * receivers.gain).clip(0)
        usage = couplings.spent(powers) / budgets
        allowed = powers / usage.max(axis=1).clip(1e-300)[:, None, None]
        sinr = allowed * couplings.signal / couplings.interference(allowed)
        return cls(priority, receivers, powers, usage, allowed, sinr)

    @property
    def beams(self) -> ComplexArray:
        """At the allowed powers, [batch, subcarrier, terminal, antenna]."""
        return self.receivers.couplings.directions * np.sqrt(self.allowed)[..., None]


@dataclass(frozen=True)
class AscentResult:
    """The best point that each start reached.

    Attributes:
        value: Σ_k μ_k g_k, [start].
        beams: within the budgets, [start, subcarrier, terminal, antenna].
        shares: ω_l q_l, [start, constraint].
        priority: λ, [start, subcarrier, terminal].
        sinr: what the beams give, with the same axes.
    """

    value: FloatArray
    beams: ComplexArray
    shares: FloatArray
    priority: FloatArray
    sinr: FloatArray


def uplink_ascent(
    uplink: VirtualUplink,
    shares: FloatArray,
    priority: FloatArray,
    iterations: int,
    tolerance: float,
) -> AscentResult:
    """Iterate the optimality conditions of the weighted sum, from each (ω, λ).

    One more unit of λ_k costs the network I_k, terminal k's interference plus noise in the
    downlink. So each step waterfills λ against that cost, and moves ω towards the budgets in
    heaviest use. WMMSE has the same fixed points, but its steps shrink as 1 / SINR.

    Args:
        shares: ω_l q_l, which sum to 1, [start, constraint].
        priority: λ, up to a factor, [start, subcarrier, terminal].
        iterations: the most to take.
        tolerance: the relative gain per iteration below which the search ends.
    """
    problem, prices = uplink.problem, PriceSearch.starting_at(shares)
    best = AscentResult(
        np.full(len(shares), -np.inf),
        np.zeros((len(shares), *problem.channel.shape), complex),
        shares.copy(),
        priority.copy(),
        np.zeros(priority.shape),
    )
    history = []
    for _ in range(iterations):
        point = UplinkPoint.at(uplink, prices.shares, priority)
        value = problem.quality(point.sinr).mean(axis=1) @ problem.weights
        better = value > best.value
        best.value[better], best.beams[better] = value[better], point.beams[better]
        best.shares[better], best.priority[better] = prices.shares[better], point.priority[better]
        best.sinr[better] = point.sinr[better]
        history.append(value)
        change = np.ptp(history[-_WINDOW:], axis=0)
        if len(history) >= _WINDOW and (change <= _WINDOW * tolerance * abs(value)).all():
            break
        cost = point.receivers.couplings.interference(point.powers)
        outlays = (cost * point.priority).sum(axis=(1, 2))
        filled = [
            waterfill(gain, problem.weights, outlay, problem.quality) if outlay else 0 * gain
            for gain, outlay in zip(point.receivers.gain / cost, outlays, strict=True)
        ]
        priority = point.priority + _DAMPING * (np.array(filled) / cost - point.priority)
        prices.update(point.usage, longest=2)
    return best
