"""The virtual uplink (Lemma 4), and Theorem 3: from (ω, λ) to beams and powers.

Every array may have leading batch axes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from multicell.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    normalised,
    pack,
    squared,
    squared_norm,
)
from multicell.centralised.couplings import Couplings, constraint_roots, interference_rows
from multicell.model.problem import Problem

# Theorem 3's pseudo-inverse is taken as a limit: ω_l q_l is at least this share of the largest.
_LEAST_PRICE = 1e-12


def parametrised_beams(problem: Problem, prices: ArrayLike, priority: ArrayLike) -> ComplexArray:
    """Theorem 3's beams √p_kc v_kc, [subcarrier, terminal, antenna].

    They use Σ_l ω_l tr(Q_l S) = Σ λ_kc, so they keep to the budgets only for some (ω, λ).
    `PowerConstraints.rescaled` makes any of them do so. Where an inactive constraint has ω_l = 0,
    the parameters may not determine the beams. So those from P2's dual variables can miss its
    targets, which its own beams never do.

    Args:
        prices: ω_l, [constraint].
        priority: λ_kc σ²_kc, as the channel is over the noise amplitude; [subcarrier, terminal].

    Example:
        >>> h, limit = np.eye(2, dtype=complex)[None], mc.PowerConstraints.total((2,), budget=6)
        >>> problem = mc.Problem(h, (2,), mc.Clusters.full(1, 2), limit, weights=np.ones(2))
        >>> solution = mc.meet_targets(problem, targets=[1, 2])
        >>> beams = mc.parametrised_beams(problem, solution.prices, solution.priority)
        >>> problem.sinr(beams).round(3)
        array([[1., 2.]])
    """
    prices, priority = np.asarray(prices, float), np.asarray(priority, float)
    budgets = problem.constraints.budgets
    for name, values, shape in [
        ("prices", prices, budgets.shape),
        ("priority", priority, problem.channel.shape[:2]),
    ]:
        if values.shape != shape or not (np.isfinite(values) & (values >= 0)).all():
            raise ValueError(f"{name} must be finite, not negative, and of shape {shape}")
    if not prices.any():
        raise ValueError("at least one price ω_l must be positive (Theorem 2)")
    prices = np.maximum(prices, _LEAST_PRICE * (prices * budgets).max() / budgets)
    receivers = VirtualUplink(problem).receivers(prices, priority)
    return receivers.couplings.beams(priority * receivers.gain)


@dataclass(frozen=True)
class Receivers:
    """The best receivers of the virtual uplink at one (ω, λ).

    Attributes:
        couplings: their directions v_kc, and what those do as downlink beams.
        noise: v^H (Σ_l ω_l Q_l) v, [subcarrier, terminal].
        gain: γ_kc / λ_kc, which does not depend on λ_kc itself, [subcarrier, terminal].
    """

    couplings: Couplings
    noise: FloatArray
    gain: FloatArray

    def power_control(self, sinr: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(F, s) such that these receivers reach the SINRs with λ = F λ + s."""
        signal = self.couplings.signal
        need = sinr / np.where(signal > 0, signal, np.inf)
        return need[..., None] * self.couplings.leakage.mT, need * self.noise


class VirtualUplink:
    """Terminal k sends with power λ_kc to the antennas that serve it, in noise Σ_l ω_l Q_l.

    Its best receiver is v_k ∝ (X^H X)⁻¹ h_k, where X stacks the rows √λ_i h_i^H and the roots of
    the ω_l Q_l. Terminals with the same serving stations share one X, and so form a group.
    X^H X is never formed, as its rounding would hide ω at a high SNR.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._channel = problem.known_channel
        self._heard = interference_rows(problem)
        self._roots = constraint_roots(problem.constraints)
        terminals = len(problem.weights)
        patterns, group = np.unique(problem.serving, axis=0, return_inverse=True)
        if self._heard.shape[2] > 1:
            # Incoherent reception splits every row by station but the terminal's own.
            patterns, group = problem.serving, np.arange(terminals)
        self._groups = np.arange(len(patterns))[:, None]
        self._members, _ = pack(group == self._groups)
        self._rows, self._multiplier = self._stack(patterns)
        place = (self._members[group] == np.arange(terminals)[:, None]).argmax(axis=1)
        column = (problem.serving.cumsum(axis=1) - 1).clip(0)
        self._entry = group[:, None], column, place[:, None]
        self._serving = problem.serving

    def receivers(self, prices: FloatArray, priority: FloatArray) -> Receivers:
        """For ω > 0 [constraint] and λ ≥ 0 [subcarrier, terminal]."""
        couplings = Couplings.of(
            self._directions(prices, priority), self._channel, self._heard, self._roots
        )
        noise = np.vecdot(couplings.power, prices[..., None, None, :])
        disturbance = noise + (priority[..., None, :] @ couplings.leakage)[..., 0, :]
        gain = couplings.signal / np.where(disturbance > 0, disturbance, np.inf)
        return Receivers(couplings, noise, gain)

    def lone_gain(self, prices: FloatArray) -> FloatArray:
        """γ_kc / λ_kc when no other terminal sends: h_k^H D_k (Σ_l ω_l Q_l)⁻¹ D_k h_k."""
        shapes = self.problem.constraints.shapes
        if shapes.ndim == 2:
            strength = squared(self._channel) * self._serving
            return np.vecdot(strength, 1 / (prices @ shapes)[..., None, None, :])
        return self.receivers(prices, np.zeros((*prices.shape[:-1], *self._channel.shape[:2]))).gain

    def _directions(self, prices: FloatArray, priority: FloatArray) -> ComplexArray:
        """With X = Q R, v_k ∝ R⁻¹ (h_k^H R⁻¹)^H, and h_k^H R⁻¹ is along row k of Q."""
        multipliers = np.ones((*priority.shape[:-1], priority.shape[-1] + prices.shape[-1] + 1))
        multipliers[..., : priority.shape[-1]] = priority
        multipliers[..., priority.shape[-1] : -1] = prices[..., None, :]
        basis, triangle = np.linalg.qr(
            self._rows * np.sqrt(multipliers)[..., self._multiplier, None]
        )
        own = basis[..., self._groups, self._members, :]
        faint = squared_norm(own) < 1e-6
        if faint.any():
            rows = self._rows[:, self._groups, self._members]
            own = np.where(faint[..., None], np.linalg.solve(triangle.mT, rows.mT).mT, own)
        packed = np.linalg.solve(triangle, own.conj().mT)
        return normalised(packed[(..., *self._entry)] * self._serving)

    def _stack(self, patterns: BoolArray) -> tuple[ComplexArray, IntArray]:
        """Each group's X at unit multipliers, [subcarrier, group, row, serving antenna], and each
        row's index into (λ, ω, 1), [group, row]. Row k is h_k^H.
        """
        subcarriers, terminals, parts, antennas = self._heard.shape
        roots, constraint = self._roots.rows, self._roots.constraint
        rows = [self._channel, np.broadcast_to(roots, (subcarriers, *roots.shape))]
        index = [np.arange(terminals), terminals + constraint]
        if parts > 1:
            rows.append(self._heard.reshape(subcarriers, -1, antennas))
            index.append(np.arange(terminals).repeat(parts))
        every_row, multiplier = np.concatenate(rows, axis=1), np.concatenate(index)
        whole = np.arange(len(multiplier)) < terminals
        counts = squared(every_row).sum(axis=0) @ patterns.T > 0
        if parts > 1:
            own = multiplier[:, None] == np.arange(terminals)
            counts &= (multiplier >= terminals)[:, None] | (whole[:, None] == own)
        kept, _ = pack(counts.T | whole)
        columns, used = pack(patterns, max(patterns.sum(axis=1).max(), 1))
        stack = every_row[:, kept[..., None], columns[:, None]]
        stack *= counts.T[self._groups, kept, None] & used[:, None]
        if used.all():
            return stack, multiplier[kept]
        # Unit rows keep R invertible where a group has fewer antennas than the widest.
        width = used.shape[1]
        filler = np.broadcast_to(np.eye(width) * ~used[:, None], (*stack.shape[:2], width, width))
        return (
            np.concatenate([stack, filler], axis=2),
            np.pad(multiplier[kept], [(0, 0), (0, width)], constant_values=-1),
        )
