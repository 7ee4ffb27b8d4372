"""The rates of terminals that know only the mean of their effective channel g_kk.

    SINR_k = |E g_kk|² / (Σ_i E|g_ki|² − |E g_kk|² + σ²)

The means are over slots and subcarriers. Samples that are few, or alike, hide a part of the
fading, which makes the bound too high.
"""

import numpy as np

from multicell.arrays import ComplexArray, FloatArray, IntArray
from multicell.model.sinr import Received

FEWEST_SAMPLES = 100
# The run is cut into so many spans of time, and into as many bands. Where neighbouring ones are
# alike, the count of samples comes to about their number, which is well below the least.
_PARTS = 8


class HardeningBound:
    """Sums in constant memory, over as many as `slots` slots."""

    def __init__(self, slots: int, subcarriers: int, terminals: int) -> None:
        self._planned, self._slots = slots, np.zeros(_PARTS, np.int64)
        self._amplitude = np.zeros((_PARTS, subcarriers, terminals), complex)
        self._signal, self._interference = np.zeros((2, subcarriers, terminals))

    def add(self, received: Received) -> None:
        span = _PARTS * sum(self._slots.tolist()) // self._planned
        self._slots[span] += 1
        self._amplitude[span] += received.amplitude
        self._signal += received.signal
        self._interference += received.interference

    def sinr(self) -> FloatArray | None:
        """[terminal], or None if the samples are too few."""
        if self.independent_samples() < FEWEST_SAMPLES:
            return None
        amplitude, signal, interference = (
            sums.mean(axis=0) / self._slots.sum()
            for sums in (self._amplitude.sum(axis=0), self._signal, self._interference)
        )
        known = np.abs(amplitude) ** 2
        return known / (np.maximum(signal - known, 0) + interference)

    def independent_samples(self) -> float:
        """Var g_kk / Var(its mean), as a harmonic mean over the terminals whose g_kk varies.

        The second variance comes from the scatter of the spans, and from that of the bands. Each
        is too low if its parts are alike, so the higher one counts.
        """
        slots, subcarriers = int(self._slots.sum()), self._amplitude.shape[1]
        if not (count := slots * subcarriers):
            return 0
        mean, power = self._amplitude.sum(axis=(0, 1)) / count, self._signal.sum(axis=0) / count
        variance = power - np.abs(mean) ** 2
        if not (fading := variance > 1e-9 * power).any():
            return 0
        bands = np.array_split(self._amplitude.sum(axis=0), _PARTS)
        cuts = [
            (self._amplitude.sum(axis=1), self._slots * subcarriers),
            (np.array([b.sum(axis=0) for b in bands]), np.array([slots * len(b) for b in bands])),
        ]
        shares = [(_error(*cut, mean)[fading] / variance[fading]).mean() for cut in cuts]
        return float(1 / max(*shares, 1 / count))


def _error(sums: ComplexArray, sizes: IntArray, mean: ComplexArray) -> FloatArray:
    """The variance of the mean, [terminal], from the sums of independent parts of these sizes."""
    parts = np.count_nonzero(sizes)
    scatter = (np.abs(sums - sizes[:, None] * mean) ** 2).sum(axis=0)
    return scatter / sizes.sum() ** 2 * parts / max(parts - 1, 1)
