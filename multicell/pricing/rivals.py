"""The plans that challenge the station's present one, and the choice among them."""

import numpy as np

from multicell.arrays import BoolArray, gather, pack
from multicell.pricing.local_problem import LocalProblem, leakage_price, priced_beams
from multicell.pricing.power import demand
from multicell.pricing.refinement import Plans, Prices
from multicell.pricing.uplink import UplinkSearch
from multicell.tracking import track

# Each rival prices A as if it already bore this multiple of the present interference.
_TOLERANCES = np.array([1.0, 10.0])


def with_rivals(problem: LocalProblem, present: Prices, allowed: BoolArray) -> Prices:
    """The present plan, followed by the best nearby sets at its prices and at lower ones.

    Args:
        present: one plan.
        allowed: who may be served, [subcarrier, terminal].
    """
    subcarriers, _, antennas = problem.channel.shape
    candidates, rivals = allowed.any(axis=0), len(_TOLERANCES)
    interference = np.where(problem.protected, present.interference * _TOLERANCES[:, None, None], 1)
    leakage = leakage_price(problem.weights, problem.signal, interference, problem.quality)
    index, _ = pack(problem.protected)
    rows = problem.channel[:, candidates] * allowed[:, candidates, None]
    coupling = rows @ priced_beams(
        gather(problem.channel, index),
        np.take_along_axis(leakage, index[None], axis=2),
        present.power,
        rows,
    )
    coupling = coupling.reshape(rivals * subcarriers, *coupling.shape[2:])
    weights = problem.weights[candidates]
    alone = demand(np.einsum("cii->ci", coupling).real, weights, problem.quality)
    scheduled = np.tile(present.priority[0][:, candidates] > 0, (rivals, 1))
    for _ in range(1 if scheduled.any() else 2):
        search = UplinkSearch(coupling, alone, scheduled, weights, problem.quality)
        scheduled = track(search, np.full(len(scheduled), antennas))
    priority = np.zeros(interference.shape)
    priority[..., candidates] = (alone * scheduled).reshape(rivals, subcarriers, -1)
    return Prices(
        np.concatenate([present.priority, priority]),
        np.concatenate([present.interference, interference]),
        present.power.repeat(1 + rivals),
    )


def best_of(plans: Plans) -> Prices:
    """On each subcarrier, the plan whose value most exceeds the cost of its power."""
    prices = plans.prices
    winner = (plans.value - prices.power[0] * plans.powers.sum(axis=2)).argmax(axis=0)
    at = winner[None], np.arange(len(winner))
    power = np.exp(np.log(prices.power[winner]).mean(keepdims=True))
    return Prices(prices.priority[at], prices.interference[at], power)
