"""Step 1 of DVSINR: subcarrier allocation by ProSched, against the protected set."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from multicell.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    normalised,
    squared,
    squared_norm,
)
from multicell.local.set_search import ADDITIONS, EnumeratingSearch, SetSearch, track
from multicell.local.zero_forcing import DualBasis, project_away, rows_of, strongest
from multicell.model.quality import Quality


@dataclass(frozen=True)
class SchedulingMetric:
    """η_k = μ_k [g̃(q_j ρ_k / (K_c |S|)) − g̃(0)]: zero-forcing at equal power.

    Attributes:
        weights: μ, [terminal].
        power: q_j / K_c.
        quality: g̃.
    """

    weights: FloatArray
    power: float
    quality: Quality

    def __call__(self, terminals: IntArray, gains: FloatArray, size: IntArray) -> FloatArray:
        sinr = gains * (self.power / np.maximum(size, 1))
        return self.weights[terminals] * self.quality.gain(sinr)


def prosched(
    channel: ComplexArray,
    noise: FloatArray,
    previous: BoolArray,
    protected: BoolArray,
    servable: BoolArray,
    metric: SchedulingMetric,
    *,
    projection_order: int = 0,
    limit: int | None = None,
) -> BoolArray:
    """S_n, tracked from S_{n−1} under |S_n ∪ A_{n−1}| ≤ N_j.

    Where S_{n−1} no longer fits, its weakest members leave before the search.

    Args:
        channel: [subcarrier, terminal, antenna], rows h_k^H.
        noise: σ², [terminal].
        previous: S_{n−1}, [subcarrier, terminal].
        protected: A_{n−1}, [subcarrier, terminal].
        servable: D_j less the terminals that other stations serve, [subcarrier, terminal].
        projection_order: 0 for the exact projection, or p for `approximate_gains`.
        limit: a further cap on |S_n|.
    """
    scheduled = np.zeros_like(previous)
    capacity = np.minimum(channel.shape[2] - protected.sum(axis=1), limit or channel.shape[2])
    active, candidates = np.flatnonzero(capacity > 0), np.flatnonzero(servable.any(axis=0))
    if not (active.size and candidates.size):
        return scheduled
    own, capacity = (active[:, None], candidates), capacity[active]
    rows = channel[own] * (servable[own] / np.sqrt(noise[candidates]))[..., None]
    strength, nulled = squared_norm(rows), rows_of(channel, protected, active)
    metric = replace(metric, weights=metric.weights[candidates])
    start = strongest(previous[own] & (strength > 0), strength, capacity)
    search: SetSearch
    if projection_order == 0:
        places = min(capacity.max(), candidates.size, start.sum(axis=1).max() + ADDITIONS)
        search = _ExactSearch(DualBasis(project_away(rows, nulled), start, places), metric)
    else:
        evaluate = partial(_approximate_metric, rows, nulled, metric, projection_order)
        search = EnumeratingSearch(start, evaluate)
    scheduled[own] = track(search, capacity) & (strength > 0)
    return scheduled


class _ExactSearch(SetSearch):
    """Reads the gains of all neighbouring sets from one dual basis, with no new projection."""

    def __init__(self, basis: DualBasis, metric: SchedulingMetric) -> None:
        self._basis = basis
        self._metric = metric
        self.scheduled = self._basis.by_terminal(self._basis.used)

    def metric(self) -> FloatArray:
        basis = self._basis
        size = basis.used.sum(axis=1, keepdims=True)
        return self._metric(basis.members, basis.gains(), size).sum(axis=1)

    def after_dropping(self) -> FloatArray:
        """Without member m, ‖d_k‖² falls by |d_m^H d_k|² / ‖d_m‖²."""
        basis = self._basis
        overlap = squared(basis.duals @ basis.duals.conj().mT)
        norms = squared_norm(basis.duals)[:, None] - overlap * basis.gains()[..., None]
        stays = basis.used[:, None] & ~np.eye(norms.shape[1], dtype=bool) & (norms > 0)
        size = basis.used.sum(axis=1)[:, None, None] - 1
        terms = self._metric(basis.members[:, None], 1 / np.where(stays, norms, np.inf), size)
        return basis.by_terminal(terms.sum(axis=2), fill=-np.inf)

    def after_adding(self) -> FloatArray:
        """Newcomer a's gain is its residual power r_a, and ‖d_k‖² grows by |h_a^H d_k|² / r_a."""
        basis = self._basis
        residual = squared_norm(basis.residual)
        may_join = ~self.scheduled & (residual > basis.negligible)
        coupling = squared(basis.rows @ basis.duals.conj().mT)
        norms = np.where(basis.used, squared_norm(basis.duals), np.inf)[:, None]
        norms = norms + coupling / np.where(may_join, residual, np.inf)[..., None]
        size = basis.used.sum(axis=1, keepdims=True) + 1
        members = self._metric(basis.members[:, None], 1 / norms, size[..., None]).sum(axis=2)
        newcomer = self._metric(np.arange(residual.shape[1]), residual, size)
        return np.where(may_join, members + newcomer, -np.inf)

    def drop(self, terminal: IntArray, where: BoolArray) -> None:
        super().drop(terminal, where)
        self._basis.drop(terminal, where)

    def add(self, terminal: IntArray, where: BoolArray) -> None:
        super().add(terminal, where)
        self._basis.add(terminal, where)


def approximate_gains(rows: ComplexArray, nulled: ComplexArray, order: int) -> FloatArray:
    """ρ_k ≈ ‖h_k^H (Π_{i≠k} P_i)^p‖², where P_i projects away from channel i alone.

    It never understates the zero-forcing gain, and tends to it as the order p grows.

    Args:
        rows: the channels of S, [..., place, antenna]; zero in unused places.
        nulled: the channels of A, [..., place, antenna]; likewise.
    """
    members = rows.shape[-2]
    nulled = np.broadcast_to(nulled, (*rows.shape[:-2], *nulled.shape[-2:]))
    units = normalised(np.concatenate([rows, nulled], axis=-2))
    projected = rows
    for place in list(range(units.shape[-2])) * order:
        unit = units[..., place, None, :]
        overlap = np.vecdot(unit, projected) * (np.arange(members) != place)
        projected = projected - overlap[..., None] * unit
    return squared_norm(projected)


def _approximate_metric(
    rows: ComplexArray,
    nulled: ComplexArray,
    metric: SchedulingMetric,
    order: int,
    index: IntArray,
    used: BoolArray,
) -> FloatArray:
    # The product of projectors depends on their order, so each set is taken in terminal order.
    ordering = index.argsort(axis=2)
    index, used = np.take_along_axis(index, ordering, 2), np.take_along_axis(used, ordering, 2)
    members = rows[np.arange(len(rows))[:, None, None], index] * used[..., None]
    gains = approximate_gains(members, nulled[:, None], order)
    return metric(index, gains, used.sum(axis=2, keepdims=True)).sum(axis=2)
