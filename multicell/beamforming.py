"""Step 3 of DVSINR: beamforming directions (Corollary 1)."""

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray, gather, normalised, pack, scatter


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
    index, _ = pack(priority > 0)
    rows = gather(channel, index) * np.sqrt(gather(priority, index) / regulariser)[..., None]
    subcarriers, members, antennas = rows.shape
    if members <= antennas:
        # (I + X^H X)⁻¹ X^H = X^H (I + X X^H)⁻¹, and the smaller matrix has full rank.
        gram = rows @ rows.conj().mT
        diagonal = np.arange(members)
        gram[:, diagonal, diagonal] = gram[:, diagonal, diagonal].real * (1 + 1e-15) + 1
        directions = (np.linalg.inv(gram) @ rows).conj()
    else:
        # With [X; I] = [Q_1; Q_2] R, the same product is Q_2 Q_1^H.
        identity = np.broadcast_to(np.eye(antennas), (subcarriers, antennas, antennas))
        basis = np.linalg.qr(np.concatenate([rows, identity], axis=1)).Q
        directions = basis[:, :members].conj() @ basis[:, members:].mT
        directions *= rows.any(axis=2, keepdims=True)
    return scatter(normalised(directions), index, channel.shape[1])


def heuristic_priority(weights: FloatArray, members: BoolArray) -> FloatArray:
    """The paper's λ_kc = μ_k / mean of μ over S ∪ A; its 1/σ² is already in the channel.

    Args:
        weights: μ, [terminal].
        members: S ∪ A, [subcarrier, terminal].
    """
    chosen = weights * members
    total = chosen.sum(axis=1, keepdims=True)
    return chosen * members.sum(axis=1, keepdims=True) / np.where(total > 0, total, 1)
