"""Step 2 of DVSINR: power allocation (Lemma 5), and the threshold τ."""

import numpy as np

from multicell.arrays import Float1D, Float2D, FloatArray, Mutable
from multicell.compilation import entry_kernel, kernel
from multicell.model.quality import Quality, QualityCurve, Rate, water_line

_RATE = Rate()
_LEAST_WORTH = float(np.finfo(float).tiny) ** 0.5


def waterfill(
    gains: FloatArray, weights: FloatArray, budget: float, quality: Quality = _RATE
) -> FloatArray:
    """p = max(g̃′⁻¹(ν / (μ ρ)) / ρ, 0), which maximises Σ μ g̃(p ρ) under Σ p = q.

    Args:
        gains: ρ, of any shape, such as [subcarrier, terminal]; zero for no stream.
        weights: μ, broadcast against the gains.
        budget: q, shared by all the streams.
        quality: g̃.

    Example:
        >>> mc.waterfill(gains=np.array([1, 0.5, 0.1]), weights=np.ones(3), budget=3)
        array([2., 1., 0.])
    """
    weights = np.broadcast_to(weights, gains.shape)
    streams = gains * weights > _LEAST_WORTH
    # The quality may be a user's own, so its lines are drawn here and not in a kernel.
    lines = quality.water_line(weights[streams], gains[streams])
    slope, offset = (np.array(each, float) for each in np.broadcast_arrays(*lines))
    powers = np.zeros(gains.shape)
    powers[streams] = _fill(slope, offset, float(budget))
    return powers


@entry_kernel
def allocate_power(
    gains: Float2D,
    noise: Float1D,
    weights: Float1D,
    budget: float,
    quality: QualityCurve,
    threshold: float,
) -> FloatArray:
    """`waterfill` on gains [subcarrier, terminal] over the noise, and then `drop_below` τ."""
    slope, offset = np.empty(gains.size), np.empty(gains.size)
    places, count = np.empty((gains.size, 2), np.int64), 0
    for c in range(len(gains)):
        for k in range(len(noise)):
            gain = gains[c, k] / noise[k]
            if gain * weights[k] > _LEAST_WORTH:
                slope[count], offset[count] = water_line(quality, weights[k], gain)
                places[count, 0], places[count, 1], count = c, k, count + 1
    filled = fill_to_level(slope[:count], offset[:count], budget)
    drop_below(filled, threshold)
    powers = np.zeros(gains.shape)
    for stream in range(count):
        powers[places[stream, 0], places[stream, 1]] = filled[stream]
    return powers


@entry_kernel
def _fill(slope: Mutable[Float1D], offset: Mutable[Float1D], budget: float) -> FloatArray:
    return fill_to_level(slope, offset, budget)


@kernel
def fill_to_level(slope: FloatArray, offset: FloatArray, budget: float) -> FloatArray:
    """p = max(a · level − b, 0), at the level where Σ p = q. A slope a of zero is no stream."""
    # A stream gets power once the level passes its onset. Measuring levels from the lowest onset
    # keeps a small budget from vanishing in the rounding of large onsets.
    onset, lowest = np.empty(len(slope)), np.inf
    for i in range(len(slope)):
        onset[i] = offset[i] / slope[i] if slope[i] > 0 else np.inf
        lowest = min(lowest, onset[i])
    powers = np.zeros(len(slope))
    if lowest == np.inf or budget <= 0:
        return powers
    # Spreading the budget over the streams below the level lowers it, until none drops out.
    level = np.inf
    while True:
        width, volume = 0.0, budget
        for i in range(len(slope)):
            if slope[i] > 0 and onset[i] - lowest <= level:
                width += slope[i]
                volume += slope[i] * (onset[i] - lowest)
        if not volume / width < level:
            break
        level = volume / width
    for i in range(len(slope)):
        powers[i] = slope[i] * max(level - (onset[i] - lowest), 0.0)
    scale_to(powers, budget)
    return powers


@kernel
def drop_below(powers: FloatArray, threshold: float) -> None:
    """Zero the powers below τ, and hand what they had to the rest in proportion."""
    total = 0.0
    for i in range(len(powers)):
        total += powers[i]
        if powers[i] < threshold:
            powers[i] = 0
    scale_to(powers, total)


@kernel
def scale_to(powers: FloatArray, total: float) -> None:
    """Powers that are all zero stay so."""
    present = 0.0
    for i in range(len(powers)):
        present += powers[i]
    if present > 0:
        for i in range(len(powers)):
            powers[i] *= total / present
