"""Beams and powers for given sets, by iterating the local problem's optimality conditions."""

from typing import NamedTuple

import numpy as np

from multicell.arrays import (
    Bool2D,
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
    amplitude,
    norm_squared,
    set_multiple,
    set_power,
    solve_lower,
    solve_upper,
)
from multicell.local.pricing.local_problem import LocalProblem, Prices, factor_cost
from multicell.local.pricing.taxed_waterfilling import taxed_waterfill
from multicell.local.pricing.utility import interference_price, utility_at

# A stream with no price yet is priced as if it had this SINR, or less if it cannot reach it.
_NEWCOMER_SINR = 3.0
# A gain this small for a subcarrier's whole power counts as none. It puts a floor under ω.
_LEAST_GAIN = 1e-12
_FREE_POWERS, _NO_BEAMS = np.zeros((0, 0)), np.zeros((0, 0, 0), complex)


class Plan(NamedTuple):
    """The outcome of the iteration.

    Attributes:
        prices: from which to go on.
        powers: in mW, [subcarrier, terminal].
        sinr: P_k / I_k in S ∪ A, [subcarrier, terminal].
    """

    prices: Prices
    powers: FloatArray
    sinr: FloatArray


class _Streams(NamedTuple):
    """The members of S, subcarrier after subcarrier. All but `first` are [stream, ...].

    Attributes:
        first: each subcarrier's first stream, and then the number of streams.
        coupling: |g_i v_k|² at each terminal i of S ∪ A, [stream, terminal].
        gains: |g_k v_k|² / I_k.
        taxes: t_k = Σ_{i≠k} λ_i |g_i v_k|².
    """

    first: IntArray
    terminals: IntArray
    directions: ComplexArray
    coupling: FloatArray
    gains: FloatArray
    weights: FloatArray
    taxes: FloatArray
    powers: FloatArray


def refine(channel: ComplexArray, problem: LocalProblem, start: Prices, steps: int) -> Plan:
    """Set the directions by Corollary 1, the powers by taxed waterfilling, and then λ; repeat.

    A fixed point satisfies the Karush–Kuhn–Tucker conditions of the local problem.
    """
    priority, interference, price, powers, sinr = _iterate(
        channel, problem, start, steps, _FREE_POWERS, _NO_BEAMS
    )
    return Plan(Prices(priority, interference, price), powers, sinr)


def beams_for(
    channel: ComplexArray, problem: LocalProblem, start: Prices, powers: FloatArray
) -> tuple[ComplexArray, Prices]:
    """One more step with the powers held: beams [subcarrier, terminal, antenna], and prices."""
    beams = np.zeros(channel.shape, complex)
    return beams, Prices(*_iterate(channel, problem, start, 1, powers, beams)[:3])


@entry_kernel
def resumed_priority(
    channel: Complex3D, problem: LocalProblem, last: Mutable[Float2D], scheduled: Bool2D
) -> FloatArray:
    """The last λ for this set, and a first one for its newcomers."""
    subcarriers, terminals, antennas = channel.shape
    priority, power = np.zeros(scheduled.shape), problem.budget / (subcarriers * antennas)
    for c in range(subcarriers):
        for k in range(terminals):
            if scheduled[c, k] and last[c, k] > 0:
                priority[c, k] = last[c, k]
            elif scheduled[c, k]:
                snr = min(
                    power * norm_squared(channel[c, k]) / problem.foreign[c, k], _NEWCOMER_SINR
                )
                priority[c, k] = problem.weights[k] * interference_price(problem.utility, snr, 1.0)
    return priority


@entry_kernel
def surplus(problem: LocalProblem, powers: Float2D, sinr: Float2D, price: float) -> FloatArray:
    """Σ_k μ_k u(SINR_k) less the cost of the power, [subcarrier]."""
    total = np.zeros(len(sinr))
    for c in range(len(sinr)):
        for k in range(sinr.shape[1]):
            if sinr[c, k] > 0:
                total[c] += problem.weights[k] * utility_at(problem.utility, sinr[c, k])
            total[c] -= price * powers[c, k]
    return total


@entry_kernel
def _iterate(
    channel: Complex3D,
    problem: LocalProblem,
    start: Prices,
    steps: int,
    held_powers: Float2D,
    beams: Mutable[Complex3D],
) -> tuple[FloatArray, FloatArray, float, FloatArray, FloatArray]:
    subcarriers, terminals, antennas = channel.shape
    shape, price = (subcarriers, terminals), start.power
    streams = _streams_of(start.priority, problem.weights, antennas)
    priority, interference, signal = np.empty(shape), np.empty(shape), np.empty(shape)
    for c in range(subcarriers):
        for k in range(terminals):
            priority[c, k], signal[c, k] = start.priority[c, k], problem.signal[c, k]
            interference[c, k] = start.interference[c, k]
            if signal[c, k] > 0:
                loss = interference_price(problem.utility, signal[c, k], interference[c, k])
                priority[c, k] = problem.weights[k] * loss
    factor = np.empty((antennas, antennas), np.complex128)
    for _ in range(steps):
        for c in range(subcarriers):
            if streams.first[c] < streams.first[c + 1]:
                factor_cost(channel[c], problem.foreign[c], priority[c], price, factor)
                _steer(channel[c], c, problem, factor, priority[c], interference[c], streams)
        if len(held_powers):
            for c in range(subcarriers):
                for s in range(streams.first[c], streams.first[c + 1]):
                    k = streams.terminals[s]
                    streams.powers[s] = held_powers[c, k]
                    set_multiple(beams[c, k], np.sqrt(held_powers[c, k]), streams.directions[s])
        else:
            least = _LEAST_GAIN * subcarriers / problem.budget
            clearing = taxed_waterfill(
                streams.gains,
                streams.weights,
                streams.taxes,
                problem.budget,
                problem.utility,
                price,
                least,
                streams.powers,
            )
            # Where taxes outweigh ω, a full step would swing it over many decades.
            price = (price + clearing) / 2
        for c in range(subcarriers):
            _reprice(c, problem, streams, signal[c], interference[c], priority[c])
    powers, sinr = np.zeros(shape), np.zeros(shape)
    for c in range(subcarriers):
        for s in range(streams.first[c], streams.first[c + 1]):
            powers[c, streams.terminals[s]] = streams.powers[s]
        for k in range(terminals):
            if signal[c, k] > 0:
                sinr[c, k] = signal[c, k] / interference[c, k]
            else:
                interference[c, k] = 1
            if not start.priority[c, k] > 0:
                priority[c, k] = 0
    return priority, interference, price, powers, sinr


@kernel
def _streams_of(priority: FloatArray, weights: FloatArray, antennas: int) -> _Streams:
    subcarriers, terminals = priority.shape
    first, members = np.zeros(subcarriers + 1, np.int64), np.empty(priority.size, np.int64)
    count = 0
    for c in range(subcarriers):
        for k in range(terminals):
            if priority[c, k] > 0:
                members[count] = k
                count += 1
        first[c + 1] = count
    own_weights = np.empty(count)
    for s in range(count):
        own_weights[s] = weights[members[s]]
    return _Streams(
        first=first,
        terminals=members,
        directions=np.empty((count, antennas), np.complex128),
        coupling=np.zeros((count, terminals)),
        gains=np.empty(count),
        weights=own_weights,
        taxes=np.empty(count),
        powers=np.empty(count),
    )


@kernel
def _steer(
    channel: ComplexArray,
    c: int,
    problem: LocalProblem,
    factor: ComplexArray,
    priority: FloatArray,
    interference: FloatArray,
    streams: _Streams,
) -> None:
    """Subcarrier c's directions by Corollary 1, with their couplings, gains and taxes."""
    first, end = streams.first[c], streams.first[c + 1]
    for s in range(first, end):
        solve_lower(factor, channel[streams.terminals[s]], streams.directions[s])
        solve_upper(factor, streams.directions[s])
        set_power(streams.directions[s], 1.0)
        streams.taxes[s] = 0
    next_stream = first
    for i in range(len(channel)):
        served = next_stream < end and streams.terminals[next_stream] == i
        next_stream += served
        if served or problem.signal[c, i] > 0:
            scale = 1 / problem.foreign[c, i]
            for s in range(first, end):
                coupling = scale * abs_squared(amplitude(channel[i], streams.directions[s]))
                streams.coupling[s, i] = coupling
                if streams.terminals[s] == i:
                    streams.gains[s] = coupling / interference[i]
                else:
                    streams.taxes[s] += priority[i] * coupling


@kernel
def _reprice(
    c: int,
    problem: LocalProblem,
    streams: _Streams,
    signal: FloatArray,
    interference: FloatArray,
    priority: FloatArray,
) -> None:
    """P, I and λ on subcarrier c, for the streams' new powers."""
    for i in range(len(interference)):
        interference[i] = 1
    for s in range(streams.first[c], streams.first[c + 1]):
        k, power = streams.terminals[s], streams.powers[s]
        signal[k], from_others = streams.coupling[s, k] * power, interference[k]
        for i in range(len(interference)):
            interference[i] += streams.coupling[s, i] * power
        interference[k] = from_others
    for i in range(len(interference)):
        wanted = 0.0
        if signal[i] > 0:
            wanted = problem.weights[i] * interference_price(
                problem.utility, signal[i], interference[i]
            )
        # A saturating quality's λ swings so widely that full steps would overshoot for ever.
        damped = problem.utility.saturates and wanted > 0
        priority[i] = (wanted + priority[i]) / 2 if damped else wanted
