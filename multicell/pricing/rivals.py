"""The plans that challenge the station's present one, and the choice among them."""

from dataclasses import replace

import numpy as np

from multicell.arrays import BoolArray, FloatArray, IntArray, gather, pack
from multicell.pricing.local_problem import LocalProblem, priced_beams
from multicell.pricing.refinement import Plans, Prices, refine
from multicell.pricing.uplink import UplinkSearch
from multicell.tracking import ADDITIONS, track

# The three rivals. The first asks the neighbours for no more nulls than they give now or have to
# spare. The others may ask for more.
_MAY_GROW = np.array([False, True, True])
# The part of a newcomer's relief, in dB, that each rival counts on where nulls are scarce.
_HOPE = np.array([0.5, 0.8, 0.8])
# The loss in A is concave in the leakage, so a plan that leaks far more can be a better optimum.
_LEAKAGE = np.array([1, 1, 10])
_STEPS = 5


def challenge(
    problem: LocalProblem, present: Prices, allowed: BoolArray, relief: FloatArray, limit: IntArray
) -> Prices:
    """On each subcarrier, the best of the present plan and three rivals with nearby sets.

    The rivals' sets come from a quick search under fixed prices. All four are then refined, and
    judged by the local problem's own objective.

    Args:
        present: one plan.
        allowed: who may be served, [subcarrier, terminal].
        relief: the factor by which N_k should fall if k is scheduled, [subcarrier, terminal].
        limit: on the size of a rival's set, [subcarrier].
    """
    # Where S ∪ A is nulled exactly, a spare null is sure, and one more costs a neighbour a stream.
    exact = ((present.priority[0] > 0) | problem.protected).sum(axis=1) <= problem.channel.shape[3]
    hope = np.where(exact, ~_MAY_GROW[:, None], _HOPE[:, None])
    factors = np.concatenate([np.ones((1, *relief.shape)), relief ** (hope[..., None] / 2)])
    channels = problem.channel * factors[..., None]
    rivals = _rivals(replace(problem, channel=channels[1:]), present, allowed, limit)
    everyone = Prices(*map(np.concatenate, zip(present, rivals, strict=True)))
    return _best_of(refine(replace(problem, channel=channels), everyone, _STEPS))


def _rivals(problem: LocalProblem, present: Prices, allowed: BoolArray, limit: IntArray) -> Prices:
    rivals, subcarriers, _, antennas = problem.channel.shape
    candidates = allowed.any(axis=0)
    interference = np.where(problem.protected, present.interference * _LEAKAGE[:, None, None], 1)
    leakage = problem.weights * problem.utility.price(problem.signal, interference)
    index, _ = pack(problem.protected)
    rows = problem.channel[:, :, candidates] * allowed[:, candidates, None]
    coupling = rows @ priced_beams(
        gather(problem.channel[0], index),
        np.take_along_axis(leakage, index[None], axis=2),
        present.power,
        rows,
    )
    coupling = coupling.reshape(rivals * subcarriers, *coupling.shape[2:])
    weights = problem.weights[candidates]
    alone = problem.utility.demand(np.einsum("cii->ci", coupling).real, weights)

    scheduled = present.priority[0][:, candidates] > 0
    spare = antennas - problem.protected.sum(axis=1)
    capacity = np.where(_MAY_GROW[:, None], antennas, np.maximum(scheduled.sum(axis=1), spare))
    capacity = np.minimum(capacity, limit)
    sets = np.tile(scheduled, (rivals, 1))
    # One round of tracking adds two terminals at most, which is too few for a first set.
    for _ in range(1 if scheduled.any() else -(-antennas // ADDITIONS)):
        sets = track(
            UplinkSearch(coupling, alone, sets, weights, problem.utility), capacity.ravel()
        )
    priority = np.zeros(interference.shape)
    priority[..., candidates] = (alone * sets).reshape(rivals, subcarriers, -1)
    return Prices(priority, interference, present.power.repeat(rivals))


def _best_of(plans: Plans) -> Prices:
    """On each subcarrier, the plan whose value most exceeds the cost of its power."""
    prices = plans.prices
    winner = (plans.value - prices.power[0] * plans.powers.sum(axis=2)).argmax(axis=0)
    at = winner[None], np.arange(len(winner))
    power = np.exp(np.log(prices.power[winner]).mean(keepdims=True))
    return Prices(prices.priority[at], prices.interference[at], power)
