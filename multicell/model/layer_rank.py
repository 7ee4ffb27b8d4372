"""Rank adaptation, for strategies that would otherwise serve every layer of a terminal."""

import numpy as np

from multicell.arrays import FloatArray

# A layer with this share of the strongest one's gain is served at any SNR, as that one is.
_FAIR_SHARE = 0.1


def layer_shares(strength: FloatArray, floor: FloatArray, layers: int) -> FloatArray:
    """A factor on each layer's power, [terminal × layer]. Its mean at each terminal is 1.

    A layer gets nothing if it is far weaker than the terminal's best and also below the floor. Its
    row is then mostly noise or rounding, and a beam along it would only jam the other layers.

    Args:
        strength: the mean of ‖h‖² over the subcarriers, [terminal × layer].
        floor: the strength at which the layer would have an SINR of 1, with the same axis.
    """
    strength, floor = strength.reshape(-1, layers), floor.reshape(-1, layers)
    used = strength >= np.minimum(_FAIR_SHARE * strength.max(axis=1, keepdims=True), floor)
    return (used / used.mean(axis=1, keepdims=True)).ravel()
