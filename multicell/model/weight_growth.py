"""Which terminals are owed the most, where two cannot be served at once."""

import numpy as np

from multicell.arrays import FloatArray, frozen

# Weights that differ by less count as equal, so that rounding on the backhaul decides nothing.
_STEPS_PER_OCTAVE = 4
_LEAST_RATIO = 1e-30


class WeightGrowth:
    """log(μ_k / its long-term value), in whole steps. Fixed weights give 0 for all.

    Under fair weights the ratio is a terminal's expected rate over its throughput so far: the
    proportional-fair metric, as far as it can be known without CSI.

    Args:
        long_term: the weights that came with the clusters, [terminal].
    """

    def __init__(self, long_term: FloatArray) -> None:
        self._inverse = 1 / np.where(long_term > 0, long_term, np.inf)
        self._last: bytes | None = None

    def __call__(self, weights: FloatArray) -> FloatArray:
        # It is asked several times in a slot, and weights change once in a slot at most.
        if (asked := weights.tobytes()) != self._last:
            octaves, self._last = np.log2(weights * self._inverse + _LEAST_RATIO), asked
            self._growth = frozen(np.rint(_STEPS_PER_OCTAVE * octaves))
        return self._growth
