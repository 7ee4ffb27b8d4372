"""Beams and powers for given sets, by iterating the local problem's optimality conditions."""

import math
from typing import NamedTuple

import numpy as np

from multicell.arrays import (
    Bool2D,
    BoolArray,
    Complex3D,
    ComplexArray,
    Float2D,
    FloatArray,
    IntArray,
    Mutable,
)
from multicell.compilation import entry_kernel, kernel
from multicell.linear_algebra import (
    abs_squared,
    dot,
    factor_covariance,
    norm_squared,
    set_multiple,
    set_product,
    solve_lower,
    solve_upper,
)
from multicell.local.pricing.links import Links, links_of, resume, store_prices
from multicell.local.pricing.local_problem import LocalProblem, Prices
from multicell.local.pricing.taxed_waterfilling import taxed_waterfill
from multicell.local.pricing.utility import Utility, interference_price, rate_price
from multicell.local.set_search import largest_size

# A gain this small for a subcarrier's whole power counts as none. It puts a floor under ω.
_LEAST_GAIN = 1e-12
# No null avoids the leakage through errors, so its whole tax in A would have every station lower
# its power in turn, until noise limits them all. This share of that tax is left out.
_WAIVED_ERROR_TAX = 0.5
# Taxes up to this share of the cost of power are too slight to make ω swing.
_SLIGHT_TAX = 0.1
_NO_BEAMS = np.zeros((0, 0, 0), complex)


class Streams(NamedTuple):
    """The members of S, subcarrier after subcarrier. Unless noted, the arrays are [stream].

    Attributes:
        first: each subcarrier's first stream, and then the number of streams.
        directions: v_k, [stream, antenna].
        leakage: |g_i v_k|² at the other members i of S ∪ A, and ε_i / N_i at all;
            [stream, member].
        coupling: |g_k v_k|².
        gains: |g_k v_k|² / I_k.
        taxes: t_k, the sum of λ_i times that leakage.
        factor, solutions, row: to work in; [antenna, antenna], [antenna, stream] and [member].
    """

    first: IntArray
    directions: ComplexArray
    leakage: FloatArray
    coupling: FloatArray
    gains: FloatArray
    weights: FloatArray
    taxes: FloatArray
    powers: FloatArray
    factor: ComplexArray
    solutions: ComplexArray
    row: ComplexArray


def refine(
    channel: ComplexArray, problem: LocalProblem, last: Prices, scheduled: BoolArray, steps: int
) -> tuple[Prices, FloatArray, FloatArray]:
    """New prices, with the powers in mW and the SINRs of S; both [subcarrier, terminal]."""
    powers = np.zeros(scheduled.shape)
    found = _refine(channel, problem, last, scheduled, steps, powers, _NO_BEAMS)
    return Prices(*found[:3]), powers, found[3]


def beams_for(
    channel: ComplexArray, problem: LocalProblem, last: Prices, powers: FloatArray
) -> tuple[ComplexArray, Prices]:
    """One more step with the powers held: beams [subcarrier, terminal, antenna], and prices."""
    beams, held = np.zeros(channel.shape, complex), np.array(powers, float, order="C")
    return beams, Prices(*_refine(channel, problem, last, held > 0, 1, held, beams)[:3])


@entry_kernel
def _refine(
    channel: Complex3D,
    problem: LocalProblem,
    last: Prices,
    scheduled: Bool2D,
    steps: int,
    powers: Mutable[Float2D],
    beams: Mutable[Complex3D],
) -> tuple[FloatArray, FloatArray, float, FloatArray]:
    """It finds the powers; or, if there is room for beams, it holds the powers and finds those."""
    most_streams, holds = largest_size(scheduled), len(beams) > 0
    links = links_of(channel, problem, most_streams)
    streams = streams_for(links, most_streams)
    resume(links, channel, problem, last, scheduled)
    price = iterate(links, streams, problem, last.power, steps, powers if holds else powers[:0])
    priority, interference = np.empty(powers.shape), np.empty(powers.shape)
    sinr = np.zeros(powers.shape)
    for c in range(len(channel)):
        store_prices(links, c, priority[c], interference[c])
        for i in range(links.protected[c], links.members[c]):
            k, s = links.terminals[c, i], streams.first[c] + i - links.protected[c]
            powers[c, k] = streams.powers[s]
            sinr[c, k] = links.signal[c, i] / links.interference[c, i]
            if holds:
                set_multiple(beams[c, k], math.sqrt(powers[c, k]), streams.directions[s])
    return priority, interference, price, sinr


@kernel
def streams_for(links: Links, most_streams: int) -> Streams:
    """With room for that many on each subcarrier."""
    subcarriers, members, antennas = links.rows.shape
    total = subcarriers * most_streams
    return Streams(
        first=np.zeros(subcarriers + 1, np.int64),
        directions=np.empty((total, antennas), np.complex128),
        leakage=np.empty((total, members)),
        coupling=np.empty(total),
        gains=np.empty(total),
        weights=np.empty(total),
        taxes=np.empty(total),
        powers=np.empty(total),
        factor=np.empty((antennas, antennas), np.complex128),
        solutions=np.empty((antennas, most_streams), np.complex128),
        row=np.empty(max(members, antennas), np.complex128),
    )


@kernel
def iterate(
    links: Links,
    streams: Streams,
    problem: LocalProblem,
    price: float,
    steps: int,
    held_powers: FloatArray,
) -> float:
    """Set the directions by Corollary 1, the powers by taxed waterfilling, and then λ; repeat.

    A fixed point satisfies the Karush–Kuhn–Tucker conditions of the local problem.

    Args:
        price: the last ω. The new one is returned.
        held_powers: to use in place of waterfilling, [subcarrier, terminal]; or none.
    """
    subcarriers, total = len(links.members), 0
    for c in range(subcarriers):
        for i in range(links.protected[c], links.members[c]):
            streams.weights[total] = links.weights[c, i]
            if len(held_powers):
                streams.powers[total] = held_powers[c, links.terminals[c, i]]
            total += 1
        streams.first[c + 1] = total
    for _ in range(steps):
        for c in range(subcarriers):
            _steer(links, streams, c, price)
        if not len(held_powers):
            clearing = taxed_waterfill(
                streams.gains[:total],
                streams.weights,
                streams.taxes,
                problem.budget,
                problem.utility,
                price,
                _LEAST_GAIN * subcarriers / problem.budget,
                streams.powers,
            )
            # Where taxes outweigh ω, a full step would swing it over many decades.
            taxed = dot(streams.powers[:total], streams.taxes)
            settled = total > 0 and taxed < _SLIGHT_TAX * clearing * problem.budget
            price = clearing if settled else (price + clearing) / 2
        for c in range(subcarriers):
            _reprice(links, streams, c, problem.utility)
    return price


@kernel
def _steer(links: Links, streams: Streams, c: int, price: float) -> None:
    """Subcarrier c's directions by Corollary 1, with their leakage, gains and taxes."""
    protected, count = links.protected[c], links.members[c]
    if protected == count:
        return
    columns, priority, factor = links.columns[c], links.priority[c, :count], streams.factor
    errors = links.errors[c]
    factor_covariance(
        links.rows[c], columns, priority, price + dot(priority, errors), factor, streams.row
    )
    waived = _WAIVED_ERROR_TAX * dot(priority[:protected], errors)
    solutions, received = streams.solutions[:, : count - protected], streams.row[:count]
    for n in range(len(factor)):
        own = columns[n, protected:count]
        for place in range(len(own)):
            solutions[n, place] = own[place].conjugate()
    solve_lower(factor, solutions)
    solve_upper(factor, solutions)
    for place in range(count - protected):
        s, own_link = streams.first[c] + place, protected + place
        direction, leakage = streams.directions[s], streams.leakage[s]
        norm = norm_squared(solutions[:, place])
        set_multiple(direction, 1 / math.sqrt(norm) if norm > 0 else 0.0, solutions[:, place])
        set_product(received, direction, columns)
        for i in range(len(received)):
            leakage[i] = abs_squared(received[i]) + errors[i]
        streams.coupling[s], leakage[own_link] = abs_squared(received[own_link]), errors[own_link]
        streams.gains[s] = streams.coupling[s] / links.interference[c, own_link]
        streams.taxes[s] = dot(priority, leakage) - waived


@kernel
def _reprice(links: Links, streams: Streams, c: int, utility: Utility) -> None:
    """P, I and λ on subcarrier c, for the streams' new powers."""
    first, interference = streams.first[c], links.interference[c, : links.members[c]]
    signal, weights, priority = links.signal[c], links.weights[c], links.priority[c]
    for i in range(len(interference)):
        interference[i] = 1
    for s in range(first, streams.first[c + 1]):
        power, leakage = streams.powers[s], streams.leakage[s]
        signal[links.protected[c] + s - first] = streams.coupling[s] * power
        for i in range(len(interference)):
            interference[i] += leakage[i] * power
    if not utility.saturates:
        for i in range(len(interference)):
            priority[i] = weights[i] * rate_price(signal[i], interference[i])
        return
    for i in range(len(interference)):
        wanted = weights[i] * interference_price(utility, signal[i], interference[i])
        # A saturating quality's λ swings so widely that full steps would overshoot for ever.
        priority[i] = (wanted + priority[i]) / 2 if wanted > 0 else wanted
