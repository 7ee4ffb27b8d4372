"""Scheduling: three candidate sets near the present one, and the choice among the four."""

import math

import numpy as np

from multicell.arrays import (
    Bool1D,
    Bool2D,
    BoolArray,
    Complex3D,
    ComplexArray,
    Float2D,
    FloatArray,
    Int1D,
    IntArray,
)
from multicell.compilation import entry_kernel
from multicell.linear_algebra import norm_squared, set_multiple, solve_lower
from multicell.local.pricing.local_problem import LocalProblem, Prices, factor_cost
from multicell.local.pricing.refinement import Plan, refine, surplus
from multicell.local.pricing.uplink_search import UplinkSearch, start_search, sweep, uplink_metric
from multicell.local.pricing.utility import demand, interference_price
from multicell.local.set_search import ADDITIONS, copy_set, listed, size_of, track

# For each candidate:
# - Whether it may ask the neighbours for more nulls than they give now or have to spare.
# - The share of a new terminal's expected null depth, in dB, assumed where nulls are scarce.
# - A factor on the leakage. The loss in A is concave in it, so a plan that leaks far more can be a
#   better optimum.
_CANDIDATES = ((False, 0.5, 1.0), (True, 0.8, 1.0), (True, 0.8, 10.0))
_STEPS = 5


def best_plan(
    channel: ComplexArray,
    problem: LocalProblem,
    present: Prices,
    servable: BoolArray,
    protected: BoolArray,
    null_depth: FloatArray,
    limit: IntArray,
) -> Prices:
    """On each subcarrier, the best of the present plan and three candidates with nearby sets.

    Their sets come from a quick search under fixed prices. All four plans are then refined, and
    judged by the local problem's own objective.

    Args:
        servable: D_j, [terminal].
        protected: A, [subcarrier, terminal].
        null_depth: the factor by which N_k should fall if k is scheduled, [subcarrier, terminal].
        limit: on the size of a candidate's set, [subcarrier].
    """
    plans = [refine(channel, problem, present, _STEPS)]
    for candidate in _CANDIDATES:
        foreign, priority, interference = _candidate(
            channel, problem, present, servable, protected, null_depth, limit, *candidate
        )
        expected = LocalProblem(foreign, *problem[1:])
        plans.append(
            refine(channel, expected, Prices(priority, interference, present.power), _STEPS)
        )
    return _best_of(problem, plans)


@entry_kernel
def _candidate(
    channel: Complex3D,
    problem: LocalProblem,
    present: Prices,
    servable: Bool1D,
    protected: Bool2D,
    null_depth: Float2D,
    limit: Int1D,
    may_grow: bool,
    depth_share: float,
    leakage_factor: float,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The N_k that it expects, and the λ and I from which to refine it."""
    subcarriers, terminals, antennas = channel.shape
    shape, own, utility = (subcarriers, terminals), listed(servable), problem.utility
    foreign, priority, interference = np.empty(shape), np.zeros(shape), np.empty(shape)
    leakage, factor = np.empty(terminals), np.empty((antennas, antennas), np.complex128)
    whitened, members = np.empty((len(own), antennas), np.complex128), np.empty(len(own), np.bool_)
    swept, best = np.empty((len(own), len(own)), np.complex128), np.empty(len(own), np.bool_)
    search = UplinkSearch(swept, np.empty(len(own)), np.empty(len(own)), utility)
    # One round of tracking adds two terminals at most, which is too few for a first set.
    rounds = -(-antennas // ADDITIONS)
    for c in range(subcarriers):
        for k in range(terminals):
            if present.priority[c, k] > 0:
                rounds = 1

    for c in range(subcarriers):
        for k in range(terminals):
            foreign[c, k], interference[c, k], leakage[k] = problem.foreign[c, k], 1.0, 0.0
            if protected[c, k]:
                interference[c, k] = present.interference[c, k] * leakage_factor
                loss = interference_price(utility, problem.signal[c, k], interference[c, k])
                leakage[k] = problem.weights[k] * loss
        factor_cost(channel[c], foreign[c], leakage, present.power, factor)
        for i in range(len(own)):
            members[i] = present.priority[c, own[i]] > 0
        streams, spare = size_of(members), antennas - size_of(protected[c])
        # Where S ∪ A is nulled exactly, a spare null is sure. One more costs a neighbour a stream.
        share = depth_share if streams > spare else 0.0 if may_grow else 1.0
        for i in range(len(own)):
            k = own[i]
            search.weights[i], search.priority[i] = problem.weights[k], 0.0
            if not protected[c, k]:
                foreign[c, k] /= null_depth[c, k] ** share
                solve_lower(factor, channel[c, k], whitened[i])
                set_multiple(whitened[i], 1 / math.sqrt(foreign[c, k]), whitened[i])
                search.priority[i] = demand(utility, norm_squared(whitened[i]), problem.weights[k])
        capacity = min(antennas if may_grow else max(streams, spare), limit[c])
        for _ in range(rounds):
            start_search(search, whitened, members)
            track(search, members, best, capacity, uplink_metric, sweep)
            copy_set(members, best)
        for i in range(len(own)):
            if members[i]:
                priority[c, own[i]] = search.priority[i]
    return foreign, priority, interference


def _best_of(problem: LocalProblem, plans: list[Plan]) -> Prices:
    """On each subcarrier, the plan whose value most exceeds the cost of its power."""
    price = plans[0].prices.power
    gains = [surplus(problem, plan.powers, plan.sinr, price) for plan in plans]
    winner = np.array(gains).argmax(axis=0)
    priority, interference, power = map(
        np.array, zip(*(plan.prices for plan in plans), strict=True)
    )
    at = winner, np.arange(len(winner))
    return Prices(
        priority[at], interference[at], math.exp(np.log(power[winner]).sum() / len(winner))
    )
