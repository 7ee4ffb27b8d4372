"""A good local optimum of the weighted sum, for networks too large for the global one."""

from dataclasses import replace

import numpy as np

from multicell.arrays import (
    ComplexArray,
    FloatArray,
    IntArray,
    antenna_slices,
    normalised,
    squared_norm,
)
from multicell.centralised.joint_prosched import joint_prosched
from multicell.centralised.robust_ascent import RobustAscent
from multicell.centralised.uplink_ascent import AscentResult, uplink_ascent
from multicell.centralised.virtual_uplink import VirtualUplink
from multicell.centralised.wmmse import station_budgets, wmmse_ascent
from multicell.local.beamforming import slnr_directions
from multicell.model.problem import Problem

_VARIANTS = 4
# A terminal with less than this share of its subcarrier's largest λ counts as not scheduled.
_SILENT = 1e-3
# Where all stations serve as one array, WMMSE falls far behind the search, and only seeds it.
_SEEDING_ITERATIONS = 10
# With an antenna for every terminal too, the search ends after so many rounds with no gain.
_PATIENCE = 2


def plain_wmmse(problem: Problem, starts: int = 4, iterations: int = 200) -> ComplexArray:
    """The textbook iteration, best of the starts: matched filter, SLNR, and then random beams."""
    first = _textbook_starts(problem, starts)
    return max(
        wmmse_ascent(problem, first, iterations, 1e-6, momentum=False), key=problem.expected_sum
    )


def wmmse_beams(
    problem: Problem, starts: int = 4, iterations: int = 200, rounds: int = 8
) -> ComplexArray:
    """The best local optimum found, as beams [subcarrier, terminal, antenna].

    WMMSE hardly changes its schedule or its powers at a high SNR. So its results, ProSched's sets
    and the set of all terminals seed a search over schedules. WMMSE then finishes the best.

    Args:
        problem: with one power limit per station.
        starts: of WMMSE.
        iterations: the most that one run of WMMSE takes.
        rounds: the most that the search over schedules takes.

    Example:
        >>> h, limit = np.eye(2, dtype=complex)[None], mc.PowerConstraints.total((2,), budget=6)
        >>> problem = mc.Problem(h, (2,), mc.Clusters.full(1, 2), limit, weights=np.ones(2))
        >>> round(problem.weighted_sum(mc.wmmse_beams(problem)), 3)
        4.0
    """
    if problem.error is not None and problem.error.any():
        return _under_error(problem, problem.error, starts, iterations, rounds)
    one_array = _is_one_array(problem)
    seeding = min(iterations, _SEEDING_ITERATIONS) if one_array else iterations
    found = wmmse_ascent(problem, _textbook_starts(problem, starts), seeding, 2e-4)
    leader = max(found, key=problem.weighted_sum)
    everyone = np.broadcast_to(problem.weights, problem.channel.shape[:2])
    seeds = np.array([_priority_of(problem, leader), everyone * joint_prosched(problem), everyone])
    _, terminals, antennas = problem.channel.shape
    patience = _PATIENCE if one_array and terminals <= antennas else rounds
    finalists = [leader, _search_schedules(problem, seeds, rounds, patience)]
    if one_array:
        finalists = [max(finalists, key=problem.weighted_sum)]
    finished = wmmse_ascent(problem, np.array(finalists), iterations, 1e-5)
    return max(finished, key=problem.weighted_sum)


def _under_error(
    problem: Problem, error: FloatArray, starts: int, iterations: int, rounds: int
) -> ComplexArray:
    """The first start is an ascent that knows the errors. The others take their noise as fixed, at
    full power. WMMSE finishes both."""
    ascent, errors = RobustAscent(problem), np.tile(error.T, (len(problem.channel), 1, 1))
    climbs = [ascent.climb(problem, lambda *_: errors, 20) for _ in range(rounds + 1)]
    finalists = [max(climbs, key=lambda each: each.value).beams]
    if starts > 1:
        noise = 1 + station_budgets(problem) / len(problem.channel) @ error
        whitened = replace(problem, channel=problem.channel / np.sqrt(noise)[:, None], error=None)
        finalists.append(wmmse_beams(whitened, starts - 1, iterations, rounds))
    finished = wmmse_ascent(problem, np.array(finalists), iterations, 1e-5)
    return max(finished, key=problem.expected_sum)


def _is_one_array(problem: Problem) -> bool:
    """Whether all of several stations serve each terminal that any serves, coherently."""
    serve = problem.clusters.serve
    return len(serve) > 1 and problem.reception == "coherent" and bool((serve == serve[0]).all())


def _priority_of(problem: Problem, beams: ComplexArray) -> FloatArray:
    """The λ at which the virtual uplink matches these beams, by a few fixed-point steps."""
    budgets, sinr = problem.constraints.budgets, problem.sinr(beams)
    uplink, priority = VirtualUplink(problem), np.zeros(sinr.shape)
    for _ in range(6):
        gain = uplink.receivers(1 / (len(budgets) * budgets), priority).gain
        priority = sinr / np.where(gain > 0, gain, np.inf)
        priority /= priority.sum() or 1
    return priority


def _search_schedules(
    problem: Problem, seeds: FloatArray, rounds: int, patience: int
) -> ComplexArray:
    """Climb from the seeds' λ, and then again and again from variants of the best schedule."""
    uplink, stations = VirtualUplink(problem), len(problem.antennas)
    random = np.random.default_rng(0)
    ascents = uplink_ascent(uplink, np.full((len(seeds), stations), 1 / stations), seeds, 40, 1e-4)
    best = ascents.beams[ascents.value.argmax()]
    records = [ascents.value.max()]
    for _ in range(rounds):
        shares = ascents.shares[[ascents.value.argmax()] * _VARIANTS]
        variants = _variants(_best_per_subcarrier(problem, ascents), problem, random)
        ascents = uplink_ascent(uplink, shares, variants, 10, 1e-4)
        best = max(best, ascents.beams[ascents.value.argmax()], key=problem.weighted_sum)
        records.append(max(records[-1], ascents.value.max()))
        if len(records) > patience and np.ptp(records[-1 - patience :]) < 1e-4 * abs(records[-1]):
            break
    return best


def _best_per_subcarrier(problem: Problem, ascents: AscentResult) -> FloatArray:
    """Only the budgets tie subcarriers together, so each can take the λ that did best on it."""
    winner = (problem.quality(ascents.sinr) @ problem.weights).argmax(axis=0)
    return ascents.priority[winner, np.arange(len(winner))]


def _variants(priority: FloatArray, problem: Problem, random: np.random.Generator) -> FloatArray:
    """λ itself, and copies in which about one terminal leaves each subcarrier and two join it."""
    scheduled = priority > _SILENT * priority.max(axis=1, keepdims=True)
    waiting = ~scheduled & (problem.weights > 0)
    draws = random.random((_VARIANTS, *priority.shape))[..., _places(problem)]
    leaves = scheduled & (draws * (scheduled.sum(axis=1, keepdims=True) + 1) < 1)
    joins = waiting & (draws * (waiting.sum(axis=1, keepdims=True) + 1) < 2)
    variants = np.where(joins, priority.sum() / max(scheduled.sum(), 1), priority * ~leaves)
    variants[0] = priority
    return variants


def _textbook_starts(problem: Problem, count: int) -> ComplexArray:
    channel = problem.known_channel
    draws = np.random.default_rng(0).standard_normal((max(count, 2), *channel.shape, 2))
    beams = draws.view(complex)[..., 0].take(_places(problem), axis=2)
    beams[0] = channel.conj()
    priority = np.broadcast_to(problem.weights, channel.shape[:2])
    for own, budget in zip(antenna_slices(problem.antennas), station_budgets(problem), strict=True):
        beams[1, ..., own] = slnr_directions(channel[..., own], priority, len(channel) / budget)
        directions = normalised(beams[..., own] * problem.serving[:, own])
        streams = squared_norm(directions).sum(axis=(1, 2)).clip(1)
        beams[..., own] = directions * np.sqrt(budget / streams)[:, None, None, None]
    return beams[:count]


def _places(problem: Problem) -> IntArray:
    """In order of strength. Random draws go by that, so the terminals' numbers decide nothing."""
    return squared_norm(problem.known_channel).sum(axis=0).argsort().argsort()
