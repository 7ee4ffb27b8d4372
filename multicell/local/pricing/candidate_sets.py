"""Scheduling: three candidate sets near the present one, and the choice among the four."""

import math
from typing import NamedTuple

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
from multicell.compilation import entry_kernel, kernel
from multicell.linear_algebra import dot, factor_covariance, norm_squared, set_multiple, solve_lower
from multicell.local.pricing.links import (
    Links,
    add_link,
    clear_streams,
    links_of,
    resume,
    store_prices,
)
from multicell.local.pricing.local_problem import LocalProblem, Prices
from multicell.local.pricing.refinement import Streams, iterate, streams_for
from multicell.local.pricing.uplink_search import UplinkSearch, start_search, sweep, uplink_metric
from multicell.local.pricing.utility import Utility, demand, utility_at
from multicell.local.set_search import ADDITIONS, copy_set, largest_size, listed, size_of, track

# For each candidate:
# - Whether it may ask the neighbours for more nulls than they give now or have to spare.
# - The share of a new terminal's expected null depth, in dB, assumed where nulls are scarce.
# - A factor on the leakage. The loss in A is concave in it, so a plan that leaks far more can be a
#   better optimum.
_CANDIDATES = ((False, 0.5, 1.0), (True, 0.8, 1.0), (True, 0.8, 10.0))
_STEPS = 5
# A plan must lead by this share, or rounding would choose between two that are the same.
_TIE = 1e-9


class _Scheduler(NamedTuple):
    """What the search for a candidate's set knows. Its terminal axis runs over D_j.

    Attributes:
        own: the places of D_j in C_j.
        present: the streams of the present plan, [subcarrier, terminal].
        rounds: of tracking.
        whitened, foreign, members, best: to work in; [antenna, terminal], and the rest [terminal].
    """

    own: IntArray
    present: BoolArray
    rounds: int
    search: UplinkSearch
    whitened: ComplexArray
    foreign: FloatArray
    members: BoolArray
    best: BoolArray


@entry_kernel
def best_plan(
    channel: Complex3D,
    problem: LocalProblem,
    last: Prices,
    scheduled: Bool2D,
    servable: Bool1D,
    null_depth: Float2D,
    limit: Int1D,
) -> tuple[FloatArray, FloatArray, float]:
    """The fields of `Prices`: on each subcarrier, of the present plan or of a candidate.

    The candidates' sets come from a quick search under fixed prices. All four plans are refined,
    and the one wins whose value most exceeds the cost of its power.

    Args:
        scheduled: the present S ⊆ D_j, [subcarrier, terminal].
        servable: D_j, [terminal].
        null_depth: by how much ln N_k should fall if k is scheduled, [subcarrier, terminal].
        limit: on the size of a candidate's set, [subcarrier].
    """
    subcarriers, _, antennas = channel.shape
    most_streams = max(largest_size(scheduled), min(antennas, size_of(servable)))
    links = links_of(channel, problem, most_streams)
    streams = streams_for(links, most_streams)
    resume(links, channel, problem, last, scheduled)
    scheduler = _scheduler(links, streams, problem, listed(servable))
    priority, interference = np.empty(scheduled.shape), np.empty(scheduled.shape)
    best, log_price, present_price = np.empty(subcarriers), np.empty(subcarriers), 0.0
    for plan in range(1 + len(_CANDIDATES)):
        for c in range(subcarriers if plan else 0):
            may_grow, depth_share, leakage_factor = _CANDIDATES[plan - 1]
            clear_streams(links, c, problem, last, leakage_factor)
            size, spare = size_of(scheduler.present[c]), antennas - links.protected[c]
            # Where nulls are exact, a spare one is sure, and one more costs a neighbour a stream.
            share = depth_share if size > spare else 0.0 if may_grow else 1.0
            for i in range(len(scheduler.own)):
                k = scheduler.own[i]
                scheduler.foreign[i] = problem.foreign[c, k] / math.exp(share * null_depth[c, k])
            capacity = min(antennas if may_grow else max(size, spare), limit[c])
            _price_candidates(scheduler, links, c, channel[c], problem, last, streams.factor)
            _choose(scheduler, links, c, channel[c], problem, capacity)
        price = iterate(links, streams, problem, last.power, _STEPS, priority[:0])
        if plan == 0:
            present_price = price
            if _priced_out(streams, problem.utility, last.power):
                last = Prices(last.priority, last.interference, price)
        for c in range(subcarriers):
            surplus = _surplus(links, streams, c, problem.utility, present_price)
            if plan == 0 or surplus > best[c] + _TIE * abs(best[c]):
                best[c], log_price[c] = surplus, math.log(price)
                store_prices(links, c, priority[c], interference[c])
    total = 0.0
    for c in range(subcarriers):
        total += log_price[c]
    return priority, interference, math.exp(total / subcarriers)


@kernel
def _scheduler(links: Links, streams: Streams, problem: LocalProblem, own: IntArray) -> _Scheduler:
    subcarriers, _, antennas = links.rows.shape
    count = len(own)
    present, weights = np.zeros((subcarriers, count), np.bool_), np.empty(count)
    # One round of tracking adds two terminals at most, which is too few for a first set.
    rounds = -(-antennas // ADDITIONS)
    for i in range(count):
        weights[i] = problem.weights[own[i]]
        for c in range(subcarriers):
            for link in range(links.protected[c], links.members[c]):
                if links.terminals[c, link] == own[i]:
                    present[c, i], rounds = True, 1
    swept = np.empty((count, count), np.complex128)
    return _Scheduler(
        own=own,
        present=present,
        rounds=rounds,
        search=UplinkSearch(swept, np.empty(count), weights, problem.utility, streams.row),
        whitened=np.empty((antennas, count), np.complex128),
        foreign=np.empty(count),
        members=np.empty(count, np.bool_),
        best=np.empty(count, np.bool_),
    )


@kernel
def _price_candidates(
    scheduler: _Scheduler,
    links: Links,
    c: int,
    channel: ComplexArray,
    problem: LocalProblem,
    last: Prices,
    factor: ComplexArray,
) -> None:
    """The λ that each terminal would ask for beside A alone, and its vector for `start_search`."""
    own, search, whitened = scheduler.own, scheduler.search, scheduler.whitened
    leakage_prices = links.priority[c, : links.protected[c]]
    ridge = last.power + dot(leakage_prices, links.errors[c])
    # The errors towards the new set count too. The present set stands in for it.
    for i in range(len(own)):
        ridge += last.priority[c, own[i]] * problem.error[own[i]] / scheduler.foreign[i]
    factor_covariance(links.rows[c], links.columns[c], leakage_prices, ridge, factor, search.row)
    for i in range(len(own)):
        for n in range(len(whitened)):
            whitened[n, i] = channel[own[i], n].conjugate()
    solve_lower(factor, whitened)
    for i in range(len(own)):
        search.priority[i], vector, foreign = 0.0, whitened[:, i], scheduler.foreign[i]
        if not problem.signal[c, own[i]] > 0:
            gain = norm_squared(vector) / foreign
            search.priority[i] = demand(problem.utility, gain, search.weights[i])
        set_multiple(vector, math.sqrt(search.priority[i] / foreign), vector)


@kernel
def _choose(
    scheduler: _Scheduler,
    links: Links,
    c: int,
    channel: ComplexArray,
    problem: LocalProblem,
    capacity: int,
) -> None:
    """Track from the present set, and list what is found as S."""
    search, members, best = scheduler.search, scheduler.members, scheduler.best
    copy_set(best, scheduler.present[c])
    for _ in range(scheduler.rounds):
        copy_set(members, best)
        start_search(search, scheduler.whitened, members)
        track(search, members, best, capacity, uplink_metric, sweep)
    for i in range(len(best)):
        if best[i]:
            k = scheduler.own[i]
            link = add_link(links, c, k, channel[k], scheduler.foreign[i], problem)
            links.priority[c, link], links.interference[c, link] = search.priority[i], 1.0


@kernel
def _priced_out(streams: Streams, utility: Utility, price: float) -> bool:
    """Whether all the streams have faded below that ω, which would then bar better ones too."""
    for s in range(streams.first[-1]):
        if demand(utility, streams.gains[s], streams.weights[s] / price) > 0:
            return False
    return bool(streams.first[-1] > 0)


@kernel
def _surplus(links: Links, streams: Streams, c: int, utility: Utility, price: float) -> float:
    """Σ_k μ_k u(SINR_k) on subcarrier c, less the cost of its power."""
    total = 0.0
    for i in range(links.members[c]):
        sinr = links.signal[c, i] / links.interference[c, i]
        total += links.weights[c, i] * utility_at(utility, sinr)
    for s in range(streams.first[c], streams.first[c + 1]):
        total -= price * streams.powers[s]
    return total
