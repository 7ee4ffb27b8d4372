"""Step 3 of DVSINR: beamforming directions (Corollary 1)."""

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray, normalised


def slnr_directions(
    channel: ComplexArray, priority: FloatArray, regulariser: float
) -> ComplexArray:
    """Unit-norm beams v_k ∝ (ω I + Σ_i λ_i h_i h_i^H)⁻¹ h_k (Corollary 1).

    That matrix is never formed: at an SNR of 114 dB its rounding would leave ω five digits.

    Args:
        channel: [subcarrier, terminal, antenna], rows h_k^H over the noise amplitude.
        priority: λ, [subcarrier, terminal]; zero outside S ∪ A.
        regulariser: ω, which the paper sets to K_c / q_j.

    Returns:
        [subcarrier, terminal, antenna]; zero where λ is zero.
    """
    return slnr_beams(channel, priority, regulariser, 1.0 * (priority > 0))


def slnr_beams(
    channel: ComplexArray, priority: FloatArray, regulariser: float, powers: FloatArray
) -> ComplexArray:
    """√p_k v_k for `powers` [subcarrier, terminal], with no work on those that are zero."""
    served = (powers > 0) & (priority > 0)
    active = np.flatnonzero(served.any(axis=1))[:, None]
    rank = (2 - served - (priority > 0))[active[:, 0]].astype(np.int8)
    streams, members = (int((rank <= r).sum(axis=1).max(initial=0)) for r in (0, 1))
    index = rank.argsort(axis=1, kind="stable")[:, :members]
    rows = channel[active, index] * np.sqrt(priority[active, index] / regulariser)[..., None]
    antennas = channel.shape[2]
    if members <= antennas:
        # (I + X^H X)⁻¹ X^H = X^H (I + X X^H)⁻¹, and the smaller matrix has full rank.
        conjugate = rows.conj()
        gram = rows @ conjugate.mT
        diagonal = np.arange(members)
        gram[:, diagonal, diagonal] = gram[:, diagonal, diagonal].real * (1 + 1e-15) + 1
        directions = np.linalg.solve(gram, np.eye(members, streams)).mT @ conjugate
    else:
        # With [X; I] = [Q_1; Q_2] R, the same product is Q_2 Q_1^H.
        identity = np.broadcast_to(np.eye(antennas), (len(active), antennas, antennas))
        basis = np.linalg.qr(np.concatenate([rows, identity], axis=1)).Q
        directions = basis[:, :streams].conj() @ basis[:, members:].mT
        directions *= rows[:, :streams].any(axis=2, keepdims=True)
    beams, own = np.zeros(channel.shape, complex), (active, index[:, :streams])
    beams[own] = normalised(directions) * np.sqrt(powers[own] * served[own])[..., None]
    return beams


def heuristic_priority(weights: FloatArray, members: BoolArray) -> FloatArray:
    """The paper's λ_kc = μ_k / mean of μ over S ∪ A; less its factor 1/σ².

    Args:
        weights: μ, [terminal].
        members: S ∪ A, [subcarrier, terminal].
    """
    chosen = weights * members
    total = chosen.sum(axis=1, keepdims=True)
    return chosen * members.sum(axis=1, keepdims=True) / np.where(total > 0, total, 1)
