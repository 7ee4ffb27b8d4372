"""One station's part of the weighted sum, with the other stations' beams held fixed."""

from typing import NamedTuple

from multicell.arrays import ComplexArray, Float1D, Float2D, FloatArray, Mutable
from multicell.compilation import kernel
from multicell.linear_algebra import cholesky, times
from multicell.local.pricing.utility import Utility


class LocalProblem(NamedTuple):
    """Maximise Σ_c Σ_{k ∈ S ∪ A} μ_k u(P_k / I_k) within the budget.

    Powers at terminal k are over N_k, its noise plus the other stations' interference, so its
    channel is the row g_k = h_k^H / √N_k. I_k is 1 plus this station's interference. P_k is this
    station's signal in S, and given in A.

    Attributes:
        foreign: N_k, [subcarrier, terminal].
        signal: P_k in A and zero elsewhere, [subcarrier, terminal].
        weights: μ, [terminal].
        budget: q_j.
        utility: u.
    """

    foreign: Mutable[Float2D]
    signal: Mutable[Float2D]
    weights: Mutable[Float1D]
    budget: float
    utility: Utility


class Prices(NamedTuple):
    """Where the iteration on a local problem stands.

    Attributes:
        priority: λ in S and zero elsewhere, so it also names S; [subcarrier, terminal].
        interference: I, from which λ follows in A; with the same axes.
        power: ω.
    """

    priority: Mutable[Float2D]
    interference: Mutable[Float2D]
    power: float


@kernel
def factor_cost(
    channel: ComplexArray,
    foreign: FloatArray,
    priority: FloatArray,
    price: float,
    factor: ComplexArray,
) -> None:
    """The `cholesky` factor of Corollary 1's matrix, ω I + Σ_i λ_i g_i^H g_i, on one subcarrier.

    Solving with it, unlike multiplying by an inverse, keeps the nulls deep at any SNR.
    """
    antennas = len(factor)
    for m in range(antennas):
        for n in range(m + 1):
            factor[m, n] = 0
    for i in range(len(channel)):
        if priority[i] > 0:
            weight = priority[i] / foreign[i]
            for m in range(antennas):
                weighted = times(weight, channel[i, m].conjugate())
                for n in range(m + 1):
                    factor[m, n] += weighted * channel[i, n]
    trace = 0.0
    for n in range(antennas):
        trace += factor[n, n].real
    # The second term keeps the matrix regular where ω would vanish in its rounding.
    ridge = price + 1e-15 * trace
    for n in range(antennas):
        factor[n, n] += ridge
    cholesky(factor, ridge)
