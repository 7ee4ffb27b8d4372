"""One station's part of the weighted sum, with the other stations' beams held fixed."""

from dataclasses import dataclass

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray
from multicell.local.pricing.utility import Utility


@dataclass(frozen=True)
class LocalProblem:
    """Maximise Σ_c Σ_{k ∈ S ∪ A} μ_k u(P_k / I_k) within the budget.

    Powers at terminal k are over N_k, its noise plus the other stations' interference. I_k is 1
    plus this station's interference. P_k is this station's signal in S, and given in A.

    Attributes:
        channel: rows g_k = h_k^H / √N_k, [plan, subcarrier, terminal, antenna]. Candidate plans
            may expect different N_k outside A.
        weights: μ, [terminal].
        protected: A, [subcarrier, terminal].
        signal: P_k in A and zero elsewhere, [subcarrier, terminal].
        budget: q_j.
        utility: u.
    """

    channel: ComplexArray
    weights: FloatArray
    protected: BoolArray
    signal: FloatArray
    budget: float
    utility: Utility

    @property
    def least_price(self) -> float:
        """A floor under ω: a gain this small for a subcarrier's whole power counts as none."""
        return 1e-12 * len(self.signal) / self.budget


def priced_beams(
    listeners: ComplexArray, priority: FloatArray, price: FloatArray, targets: ComplexArray
) -> ComplexArray:
    """(ω I + Σ_i λ_i g_i^H g_i)⁻¹ g_k^H for each target k: Corollary 1's beams, not normalised.

    Solving, unlike multiplying by an inverse, keeps the nulls deep at any SNR.

    Args:
        listeners: the rows g_i, [..., listener, antenna].
        priority: λ, [..., listener].
        price: ω, broadcast against the leading axes.
        targets: the rows g_k, [..., target, antenna].

    Returns:
        [..., antenna, target].
    """
    cost = listeners.conj().mT @ (listeners * priority[..., None])
    diagonal = np.einsum("...ii->...i", cost)
    # The second term keeps the matrix regular where ω would vanish in its rounding.
    diagonal += price[..., None] + 1e-15 * diagonal.real.sum(axis=-1, keepdims=True)
    return np.linalg.solve(cost, targets.conj().mT)
