"""The utility in a box of SINRs under one linear constraint, Σ cost_kc γ_kc ≤ 1.

This is a waterfilling problem. Arrays are [box, subcarrier, terminal] unless they say otherwise.
"""

from dataclasses import dataclass

import numpy as np

from multicell.arrays import FloatArray
from multicell.centralised.optimum.utility import Utility
from multicell.model.quality import Quality

_TINY = 1e-100


@dataclass(frozen=True)
class Relaxation:
    """What the linear constraint says about each box.

    Attributes:
        bound: on the utility of the box's feasible points, [box].
        point: the cheapest SINRs in the box that reach the goal.
        low, high: the corners of a smaller box that holds every feasible point above the goal.
    """

    bound: FloatArray
    point: FloatArray
    low: FloatArray
    high: FloatArray


def relax(
    utility: Utility, goal: float, cost: FloatArray, low: FloatArray, high: FloatArray
) -> Relaxation:
    """Bound and reduce boxes by Lagrangian duality.

    For any θ ≥ 0, one per sum of the utility, a feasible point has
    f Σθ ≤ 1 + Σ_kc (θ_k g̃(γ_kc) − cost_kc γ_kc). The terms are concave and separate. Their maxima
    give the bound, and no term can fall further below its maximum than the bound exceeds the goal.
    """
    quality = utility.quality
    spare = 1 - (cost * low).sum(axis=(1, 2))
    high = np.minimum(high, low + spare.clip(0)[:, None, None] / cost)
    multipliers, point = _reach(utility, goal, cost, low, high)
    worth = (multipliers @ utility.terms.T)[:, None]
    surplus = np.vecdot(multipliers, utility.sums(point) - goal)
    slack = surplus + 1 - (cost * point).sum(axis=(1, 2))
    bound = np.minimum(goal + slack / multipliers.sum(axis=1), utility(high))
    level = worth * quality(point) - cost * point - slack.clip(0)[:, None, None]
    for _ in range(3):
        # Newton's steps towards where a concave term meets its level never pass that place.
        # Each end steps in the variable in which its term is nearly linear.
        short = (level - worth * quality(high) + cost * high).clip(0)
        high = np.maximum(high - short / (cost - worth * quality.slope(high)).clip(_TINY), point)
        short = (level - worth * quality(low) + cost * low).clip(0)
        rise = short / (worth - cost / quality.slope(low).clip(_TINY)).clip(_TINY)
        gain = np.minimum(quality.gain(low) + rise, quality.gain(point))
        low = np.where(short > 0, quality.sinr_for(gain).clip(low, point), low)
    return Relaxation(np.where(spare < 0, -np.inf, bound), point, low, high)


def _reach(
    utility: Utility, goal: float, cost: FloatArray, low: FloatArray, high: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """θ [box, sum] at which the terms' maxima bring each sum near the goal, and those maxima."""
    member = utility.terms > 0
    scale = utility.coefficients.clip(_TINY) / cost

    def maxima(log_multipliers: FloatArray) -> FloatArray:
        worth = np.exp(log_multipliers @ member.T)[:, None] * scale
        return _balanced_sinr(utility.quality, worth).clip(low, high)

    def onset(sinr: FloatArray) -> FloatArray:
        return -np.log(scale * utility.quality.slope(sinr).clip(_TINY))[..., None]

    free = member & (high > 0)[..., None]
    left = onset(low).repeat(free.shape[-1], -1).min(axis=(1, 2), where=free, initial=250) - 1
    right = onset(high).repeat(free.shape[-1], -1).max(axis=(1, 2), where=free, initial=-250)
    below, above = utility.sums(low) - goal, utility.sums(high) - goal
    needy = below < 0
    for _ in range(8):
        middle = (left + right) / 2
        excess = utility.sums(maxima(middle)) - goal
        short = excess < 0
        left, below = np.where(short, middle, left), np.where(short, excess, below)
        right, above = np.where(short, right, middle), np.where(short, above, excess)
    crossing = left + (right - left) * (-below / (above - below).clip(_TINY)).clip(0, 1)
    crossing = np.where(needy, crossing, np.log(_TINY))
    return np.exp(crossing), maxima(crossing)


def _balanced_sinr(quality: Quality, worth: FloatArray) -> FloatArray:
    """The x with worth · g̃′(x) = 1, read from the water line at the level where g̃′(0) gives 0."""
    one = np.ones(())
    slope, offset = quality.water_line(one, one)
    level = offset / slope
    slope, offset = quality.water_line((worth * quality.slope(0 * one)).clip(_TINY), one)
    return slope * level - offset
