"""Step 2 of DVSINR: power allocation (Lemma 5), and the threshold τ."""

import numpy as np

from multicell.arrays import FloatArray
from multicell.model.quality import Quality, Rate

_RATE = Rate()


def waterfill(
    gains: FloatArray, weights: FloatArray, budget: float, quality: Quality = _RATE
) -> FloatArray:
    """p = max(g̃′⁻¹(ν / (μ ρ)) / ρ, 0), which maximises Σ μ g̃(p ρ) under Σ p = q.

    Args:
        gains: ρ, of any shape, such as [subcarrier, terminal]; zero for no stream.
        weights: μ, broadcast against the gains.
        budget: q, shared by all the streams.
        quality: g̃.
    """
    weights = np.broadcast_to(weights, gains.shape)
    streams = gains * weights > np.finfo(float).tiny ** 0.5
    powers = np.zeros(gains.shape)
    if not streams.any():
        return powers
    slope, offset = quality.water_line(weights[streams], gains[streams])
    # A stream gets power once the level passes its onset. Measuring levels from the lowest onset
    # keeps a small budget from vanishing in the rounding of large onsets.
    onset = offset / slope
    onset = onset - onset.min()
    order = onset.argsort()
    levels = (budget + np.cumsum((slope * onset)[order])) / np.cumsum(slope[order])
    filled = slope * np.maximum(levels.min() - onset, 0)
    powers[streams] = filled * (budget / filled.sum())
    return powers


def drop_below(powers: FloatArray, threshold: float) -> FloatArray:
    """Zero the powers below τ, and hand what they had to the rest in proportion."""
    kept = np.where(powers < threshold, 0, powers)
    return kept * (powers.sum() / kept.sum()) if kept.any() else kept
