"""Waterfilling when each stream also pays a tax on the interference that it causes."""

import numpy as np

from multicell.arrays import FloatArray
from multicell.local.pricing.utility import Utility

# The prices tried, as multiples of the last one: close together where the answer usually lies.
_TRIALS = np.exp([-8, -3, -1.2, -0.4, 0, 0.4, 1.2, 3, 8])[:, None]


def taxed_waterfill(
    gains: FloatArray,
    weights: FloatArray,
    taxes: FloatArray,
    budget: float,
    utility: Utility,
    price: FloatArray,
    least_price: float,
) -> tuple[FloatArray, FloatArray]:
    """One step to p = max(u′⁻¹((ω + t) / (μ ρ)) / ρ, 0), with the least ω that keeps Σ p ≤ q.

    The powers always keep the budget, and spend it unless ω falls as far as it can. Repeated
    from its own ω, the step converges on the maximum of Σ μ u(p ρ) − t p.

    Args:
        gains: ρ, [plan, subcarrier, stream]. Each plan has the whole budget.
        weights: μ, with the same axes.
        taxes: t, with the same axes.
        price: the last ω, [plan].
        least_price: a floor under ω, above zero.

    Returns:
        Powers with the axes of the gains, and ω.
    """
    prices = np.maximum(_TRIALS * price, least_price)
    demands = utility.demand(gains, weights / (prices[..., None, None] + taxes))
    totals = demands.sum(axis=(2, 3))
    too_low, plans = (totals > budget).sum(axis=0), np.arange(len(price))
    below = np.maximum(too_low - 1, 0), plans
    above = np.minimum(too_low, len(prices) - 1), plans
    gap = totals[below] - totals[above]
    mix = (budget - totals[above]) / np.where(gap > 0, gap, np.inf)
    powers = demands[above] + mix[:, None, None] * (demands[below] - demands[above])
    powers *= (budget / np.maximum(totals[above], budget))[:, None, None]
    return powers, 1 / (mix / prices[below] + (1 - mix) / prices[above])
