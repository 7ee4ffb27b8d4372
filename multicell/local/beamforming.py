"""Step 3 of DVSINR: beamforming directions (Corollary 1)."""

import math

import numpy as np

from multicell.arrays import Bool2D, Complex3D, ComplexArray, Float1D, Float2D, FloatArray, IntArray
from multicell.compilation import entry_kernel, kernel
from multicell.linear_algebra import orthonormalise, set_power, times
from multicell.model.axes import check_axes


def slnr_directions(
    channel: ComplexArray, priority: FloatArray, regulariser: float
) -> ComplexArray:
    """Unit-norm beams v_k ∝ (ω I + Σ_i λ_i h_i h_i^H)⁻¹ h_k (Corollary 1).

    That matrix is never formed: at an SNR of 114 dB its rounding would leave ω five digits.

    Args:
        channel: [subcarrier, terminal, antenna], rows h_k^H over the noise amplitude.
        priority: λ, [subcarrier, terminal]; zero outside S ∪ A.
        regulariser: ω, one positive number. The paper sets it to K_c / q_j.

    Returns:
        [subcarrier, terminal, antenna]; zero where λ is zero.

    Example:
        >>> channel = np.array([[[1, 1], [0, 1]]], complex)
        >>> abs(mc.slnr_directions(channel, np.ones((1, 2)), regulariser=1e-9)[0, 0]).round(3)
        array([1., 0.])
    """
    check_axes(channel, priority=priority)
    if not regulariser > 0:
        raise ValueError(f"the regulariser ω must be positive, not {regulariser}")
    channel, priority = (
        np.ascontiguousarray(channel, complex),
        np.ascontiguousarray(priority, float),
    )
    return slnr_beams(channel, priority, float(regulariser), np.ones(priority.shape))


@entry_kernel
def slnr_beams(
    channel: Complex3D, priority: Float2D, regulariser: float, powers: Float2D
) -> ComplexArray:
    """√p_k v_k for `powers` [subcarrier, terminal], with no work on those that are zero."""
    subcarriers, terminals, antennas = channel.shape
    beams = np.zeros(channel.shape, np.complex128)
    members = np.empty(terminals, np.int64)
    room = np.empty((min(terminals, antennas), terminals + antennas), np.complex128)
    for c in range(subcarriers):
        count, transmits = 0, False
        for k in range(terminals):
            if priority[c, k] > 0:
                members[count], count = k, count + 1
                transmits |= powers[c, k] > 0
        if transmits:
            _subcarrier_beams(
                channel[c], members[:count], priority[c], regulariser, powers[c], room, beams[c]
            )
    return beams


@kernel
def _subcarrier_beams(
    channel: ComplexArray,
    members: IntArray,
    priority: FloatArray,
    regulariser: float,
    powers: FloatArray,
    room: ComplexArray,
    beams: ComplexArray,
) -> None:
    """With the rows √(λ_i / ω) h_i^H as X, the directions are the columns of (I + X^H X)⁻¹ X^H.

    Making the rows of [X, I] orthonormal gives [Q_1, Q_2], and that product is Q_1^H Q_2. With
    more members than antennas, [X^H, I] is the smaller matrix, and the product is Q_2^H Q_1.
    """
    count, antennas = len(members), channel.shape[1]
    few = count <= antennas
    basis = room[: min(count, antennas), : count + antennas]
    for i in range(count):
        weight = math.sqrt(priority[members[i]] / regulariser)
        for n in range(antennas):
            entry = times(weight, channel[members[i], n])
            if few:
                basis[i, n] = entry
            else:
                basis[n, i] = entry.conjugate()
    for i in range(len(basis)):
        for column in range(len(basis)):
            basis[i, max(count, antennas) + column] = 1.0 if column == i else 0.0
    orthonormalise(basis)
    first_antenna, first_member = (0, antennas) if few else (count, 0)
    for i in range(count):
        k = members[i]
        if powers[k] > 0:
            for row in range(len(basis)):
                for n in range(antennas):
                    beams[k, n] += (
                        basis[row, first_antenna + n].conjugate() * basis[row, first_member + i]
                    )
            set_power(beams[k], powers[k])


@entry_kernel
def heuristic_priority(weights: Float1D, members: Bool2D) -> FloatArray:
    """The paper's λ_kc = μ_k / mean of μ over S ∪ A; less its factor 1/σ².

    Args:
        weights: μ, [terminal].
        members: S ∪ A, [subcarrier, terminal].
    """
    priority = np.zeros(members.shape)
    for c in range(len(members)):
        total, count = 0.0, 0
        for k in range(len(weights)):
            if members[c, k]:
                total, count = total + weights[k], count + 1
        for k in range(len(weights)):
            if members[c, k] and total > 0:
                priority[c, k] = weights[k] * count / total
    return priority
