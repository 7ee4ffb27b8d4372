"""Scheduling: three candidate sets near the present one, and the choice among the four."""

from dataclasses import replace

import numpy as np

from multicell.arrays import BoolArray, FloatArray, IntArray, gather, pack
from multicell.local.pricing.antenna_load import nulls_are_scarce
from multicell.local.pricing.local_problem import LocalProblem, priced_beams
from multicell.local.pricing.refinement import Plans, Prices, refine
from multicell.local.pricing.uplink_search import UplinkSearch
from multicell.local.set_search import ADDITIONS, track

# Each array has an entry per candidate. The first asks the neighbours for no more nulls than they
# give now or have to spare. The others may ask for more.
_MAY_GROW = np.array([False, True, True])
# The share of a new terminal's expected null depth, in dB, that is assumed where nulls are scarce.
_ASSUMED_DEPTH_SHARE = np.array([0.5, 0.8, 0.8])
# The loss in A is concave in the leakage, so a plan that leaks far more can be a better optimum.
_LEAKAGE_FACTOR = np.array([1, 1, 10])
_STEPS = 5


def best_plan(
    problem: LocalProblem,
    present: Prices,
    allowed: BoolArray,
    null_depth: FloatArray,
    limit: IntArray,
) -> Prices:
    """On each subcarrier, the best of the present plan and three candidates with nearby sets.

    Their sets come from a quick search under fixed prices. All four plans are then refined, and
    judged by the local problem's own objective.

    Args:
        present: one plan.
        allowed: who may be served, [subcarrier, terminal].
        null_depth: the factor by which N_k should fall if k is scheduled, [subcarrier, terminal].
        limit: on the size of a candidate's set, [subcarrier].
    """
    # Where S ∪ A is nulled exactly, a spare null is sure, and one more costs a neighbour a stream.
    scarce = nulls_are_scarce(present.streams[0], problem.protected, problem.channel.shape[3])
    share = np.where(scarce, _ASSUMED_DEPTH_SHARE[:, None], ~_MAY_GROW[:, None])
    factors = np.concatenate(
        [np.ones((1, *null_depth.shape)), null_depth ** (share[..., None] / 2)]
    )
    channels = problem.channel * factors[..., None]
    candidates = _candidates(replace(problem, channel=channels[1:]), present, allowed, limit)
    plans = Prices(*map(np.concatenate, zip(present, candidates, strict=True)))
    return _best_of(refine(replace(problem, channel=channels), plans, _STEPS))


def _candidates(
    problem: LocalProblem, present: Prices, allowed: BoolArray, limit: IntArray
) -> Prices:
    plans, subcarriers, _, antennas = problem.channel.shape
    eligible = allowed.any(axis=0)
    interference = np.where(
        problem.protected, present.interference * _LEAKAGE_FACTOR[:, None, None], 1
    )
    leakage = problem.weights * problem.utility.price(problem.signal, interference)
    index, _ = pack(problem.protected)
    rows = problem.channel[:, :, eligible] * allowed[:, eligible, None]
    coupling = rows @ priced_beams(
        gather(problem.channel[0], index),
        np.take_along_axis(leakage, index[None], axis=2),
        present.power,
        rows,
    )
    coupling = coupling.reshape(plans * subcarriers, *coupling.shape[2:])
    weights = problem.weights[eligible]
    alone = problem.utility.demand(np.einsum("cii->ci", coupling).real, weights)

    scheduled = present.streams[0][:, eligible]
    spare = antennas - problem.protected.sum(axis=1)
    capacity = np.where(_MAY_GROW[:, None], antennas, np.maximum(scheduled.sum(axis=1), spare))
    capacity = np.minimum(capacity, limit)
    sets = np.tile(scheduled, (plans, 1))
    # One round of tracking adds two terminals at most, which is too few for a first set.
    for _ in range(1 if scheduled.any() else -(-antennas // ADDITIONS)):
        sets = track(
            UplinkSearch(coupling, alone, sets, weights, problem.utility), capacity.ravel()
        )
    priority = np.zeros(interference.shape)
    priority[..., eligible] = (alone * sets).reshape(plans, subcarriers, -1)
    return Prices(priority, interference, present.power.repeat(plans))


def _best_of(plans: Plans) -> Prices:
    """On each subcarrier, the plan whose value most exceeds the cost of its power."""
    prices = plans.prices
    winner = (plans.value - prices.power[0] * plans.powers.sum(axis=2)).argmax(axis=0)
    at = winner[None], np.arange(len(winner))
    power = np.exp(np.log(prices.power[winner]).mean(keepdims=True))
    return Prices(prices.priority[at], prices.interference[at], power)
