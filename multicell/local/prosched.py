"""Step 1 of DVSINR: subcarrier allocation by ProSched, against the protected set.

A set's metric is Σ_k μ_k [g̃(q_j ρ_k / (K_c |S|)) − g̃(0)]: zero-forcing at equal power.
"""

from typing import NamedTuple

import numpy as np

from multicell.arrays import (
    Bool1D,
    Bool2D,
    BoolArray,
    Complex3D,
    ComplexArray,
    Float1D,
    FloatArray,
    IntArray,
)
from multicell.compilation import entry_kernel, kernel
from multicell.linear_algebra import abs_squared, inner, norm_squared
from multicell.local.approximate_projection import approximate_gain
from multicell.local.set_search import NO_CHANGE, keep_strongest, listed, size_of, track
from multicell.local.zero_forcing import (
    DualBasis,
    add_member,
    drop_member,
    dual_basis,
    residual_power,
    start_basis,
)
from multicell.model.quality import QualityCurve, gain_at


class Metric(NamedTuple):
    """What rates a set of one subcarrier's candidates.

    Attributes:
        weights: μ, [candidate].
        power: q_j / (K_c σ²_k), [candidate].
    """

    weights: FloatArray
    power: FloatArray
    quality: QualityCurve


@entry_kernel
def prosched(
    channel: Complex3D,
    previous: Bool2D,
    protected: Bool2D,
    taken: Bool2D,
    servable: Bool1D,
    noise: Float1D,
    weights: Float1D,
    power: float,
    quality: QualityCurve,
    projection_order: int,
    limit: int,
) -> BoolArray:
    """S_n, tracked from S_{n−1} under |S_n ∪ A_{n−1}| ≤ N_j.

    Where S_{n−1} no longer fits, its weakest members leave before the search.

    Args:
        channel: [subcarrier, terminal, antenna], rows h_k^H.
        previous: S_{n−1}, [subcarrier, terminal].
        protected: A_{n−1}, [subcarrier, terminal].
        taken: the terminals that other stations serve, [subcarrier, terminal].
        servable: D_j, [terminal].
        noise: σ², [terminal].
        weights: μ, [terminal].
        power: q_j / K_c.
        projection_order: 0 for the exact projection, or p for `approximate_gain`.
        limit: a further cap on |S_n|.
    """
    scheduled, candidates = np.zeros(previous.shape, np.bool_), listed(servable)
    count = len(candidates)
    metric = Metric(np.empty(count), np.empty(count), quality)
    start, best, strength = np.empty(count, np.bool_), np.empty(count, np.bool_), np.empty(count)
    basis, members = dual_basis(len(noise), channel.shape[2]), np.empty(count, np.bool_)
    for c in range(len(channel)):
        capacity = min(channel.shape[2] - size_of(protected[c]), limit)
        if capacity <= 0:
            continue
        for i in range(count):
            k = candidates[i]
            strength[i] = 0.0 if taken[c, k] else norm_squared(channel[c, k]) / noise[k]
            start[i] = previous[c, k] and strength[i] > 0
            metric.weights[i] = weights[k]
            metric.power[i] = power / noise[k] if strength[i] > 0 else 0.0
        keep_strongest(start, strength, capacity)
        if projection_order == 0:
            start_basis(basis, members, channel[c], candidates, protected[c])
            _track_exactly((basis, metric), members, start, best, capacity)
        else:
            nulled = listed(protected[c])
            _track_approximately(
                channel[c], candidates, nulled, projection_order, start, best, capacity, metric
            )
        for i in range(count):
            scheduled[c, candidates[i]] = best[i]
    return scheduled


@kernel
def _term(metric: Metric, candidate: int, gain: float, size: int) -> float:
    """η_k, for the zero-forcing gain ρ_k in a set of that size."""
    sinr = gain * metric.power[candidate] / size
    return metric.weights[candidate] * gain_at(metric.quality, sinr)


@kernel
def _track_exactly(
    search: tuple[DualBasis, Metric],
    members: BoolArray,
    start: BoolArray,
    best: BoolArray,
    capacity: int,
) -> None:
    """Reads the gains of all neighbouring sets from one dual basis, with no new projection."""
    for k in range(len(start)):
        if start[k]:
            add_member(search[0], members, k)
    track(search, members, best, capacity, _exact_metric, _toggle_in_basis)


@kernel
def _exact_metric(search: tuple[DualBasis, Metric], members: BoolArray, change: int) -> float:
    """Without member m, ‖d_k‖² falls by |d_m^H d_k|² / ‖d_m‖².

    Newcomer a's gain is its residual power r_a, and ‖d_k‖² grows by |h_a^H d_k|² / r_a.
    """
    basis, metric = search
    size, total, factor, vectors = size_of(members), 0.0, 0.0, basis.duals
    if change != NO_CHANGE and members[change]:
        size, factor = size - 1, -1 / norm_squared(basis.duals[change])
    elif change != NO_CHANGE:
        residual = residual_power(basis, change)
        if residual == 0 or metric.power[change] == 0:
            return -np.inf
        size, factor, vectors = size + 1, 1 / residual, basis.rows
        total = _term(metric, change, residual, size)
    for k in range(len(members)):
        if members[k] and k != change:
            norm = norm_squared(basis.duals[k])
            if change != NO_CHANGE:
                norm += factor * abs_squared(inner(vectors[change], basis.duals[k]))
            if norm > 0:
                total += _term(metric, k, 1 / norm, size)
    return total


@kernel
def _toggle_in_basis(search: tuple[DualBasis, Metric], members: BoolArray, change: int) -> None:
    if members[change]:
        drop_member(search[0], members, change)
    else:
        add_member(search[0], members, change)


class _Approximation(NamedTuple):
    """The arguments of `approximate_gain`, with room for those that change."""

    channel: ComplexArray
    candidates: IntArray
    nulled: IntArray
    order: int
    metric: Metric
    terminals: IntArray
    projected: ComplexArray


@kernel
def _track_approximately(
    channel: ComplexArray,
    candidates: IntArray,
    nulled: IntArray,
    order: int,
    start: BoolArray,
    best: BoolArray,
    capacity: int,
    metric: Metric,
) -> None:
    terminals = np.empty(len(candidates) + len(nulled), np.int64)
    projected = np.empty(channel.shape[1], np.complex128)
    search = _Approximation(channel, candidates, nulled, order, metric, terminals, projected)
    track(search, start, best, capacity, _approximate_metric, _toggle)


@kernel
def _approximate_metric(search: _Approximation, members: BoolArray, change: int) -> float:
    """The product of projectors depends on their order: S in terminal order, and then A."""
    if change != NO_CHANGE and search.metric.power[change] == 0:
        return -np.inf
    terminals, size = search.terminals, 0
    for i in range(len(members)):
        if members[i] != (i == change):
            terminals[size] = search.candidates[i]
            size += 1
    for place in range(len(search.nulled)):
        terminals[size + place] = search.nulled[place]
    terminals, total = terminals[: size + len(search.nulled)], 0.0
    for i in range(len(members)):
        if members[i] != (i == change):
            k = search.candidates[i]
            gain = approximate_gain(search.channel, k, terminals, search.order, search.projected)
            total += _term(search.metric, i, gain, size)
    return total


@kernel
def _toggle(search: _Approximation, members: BoolArray, change: int) -> None:
    members[change] = not members[change]
