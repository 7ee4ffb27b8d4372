"""Waterfilling when each stream also pays a tax on the interference that it causes."""

import math

from multicell.arrays import FloatArray
from multicell.compilation import kernel
from multicell.local.pricing.utility import Utility, demand

# The prices tried, as multiples of the last one: close together where the answer usually lies.
_TRIALS = tuple(math.exp(step) for step in (-8, -3, -1.2, -0.4, 0, 0.4, 1.2, 3, 8))


@kernel
def taxed_waterfill(
    gains: FloatArray,
    weights: FloatArray,
    taxes: FloatArray,
    budget: float,
    utility: Utility,
    price: float,
    least_price: float,
    powers: FloatArray,
) -> float:
    """One step to p = max(u′⁻¹((ω + t) / (μ ρ)) / ρ, 0), with the least ω that keeps Σ p ≤ q.

    The powers always keep the budget, and spend it unless ω falls as far as it can. Repeated
    from its own ω, the step converges on the maximum of Σ μ u(p ρ) − t p.

    Args:
        gains: ρ, [stream].
        weights: μ, [stream].
        taxes: t, [stream].
        price: the last ω.
        least_price: a floor under ω, above zero.
        powers: where to write them, [stream].

    Returns:
        The new ω.
    """
    # From the last price, go up or down until two neighbouring trials bracket the budget.
    trial, low, high, low_total, high_total = len(_TRIALS) // 2, 0.0, 0.0, 0.0, 0.0
    while 0 <= trial < len(_TRIALS) and not (low > 0 and high > 0):
        tried = max(_TRIALS[trial] * price, least_price)
        total = _total_demand(gains, weights, taxes, utility, tried)
        if total > budget:
            low, low_total, trial = tried, total, trial + 1
        else:
            high, high_total, trial = tried, total, trial - 1
    if low > 0 and high > 0:
        # At a low SNR the demand is so steep that a wide bracket would spread power too evenly.
        while low_total - high_total > budget and high > low * (1 + 1e-12):
            tried = math.sqrt(low * high)
            total = _total_demand(gains, weights, taxes, utility, tried)
            if total > budget:
                low, low_total = tried, total
            else:
                high, high_total = tried, total
        low_share = (budget - high_total) / (low_total - high_total)
        high_share, price = 1 - low_share, 1 / (low_share / low + (1 - low_share) / high)
    elif low > 0:
        low_share, high_share, price, high = budget / low_total, 0.0, low, low
    else:
        low_share, high_share, price, low = 0.0, 1.0, high, high
    for i in range(len(gains)):
        powers[i] = low_share * demand(utility, gains[i], weights[i] / (low + taxes[i]))
        powers[i] += high_share * demand(utility, gains[i], weights[i] / (high + taxes[i]))
    return price


@kernel
def _total_demand(
    gains: FloatArray, weights: FloatArray, taxes: FloatArray, utility: Utility, price: float
) -> float:
    total = 0.0
    for i in range(len(gains)):
        total += demand(utility, gains[i], weights[i] / (price + taxes[i]))
    return total
