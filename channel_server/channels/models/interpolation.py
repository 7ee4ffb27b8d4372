"""Slowly changing channels, computed at a few slots and interpolated between them."""

from collections.abc import Callable, Iterator
from itertools import count

import numpy as np

from multicell.arrays import ComplexArray

# With knots this close, the error is about 10⁻⁷ of a link's amplitude: that of single precision.
KNOT_SPACING_WAVELENGTHS = 0.1
KNOTS = 16


def interpolated(at_slot: Callable[[int], ComplexArray], spacing: int) -> Iterator[ComplexArray]:
    """Lagrange's polynomial through the `KNOTS` nearest multiples of `spacing`, from slot 0 on."""
    offsets = np.arange(1 - KNOTS // 2, 1 + KNOTS // 2)
    others = np.array([np.delete(offsets, knot) for knot in range(KNOTS)])
    shares = np.arange(spacing)[:, None, None] / spacing
    weights = ((shares - others) / (offsets[:, None] - others)).prod(axis=2)
    ring = np.array([at_slot(int(offset) * spacing) for offset in offsets])
    parts = ring.reshape(KNOTS, -1).view(float)
    for interval in count():
        for each in np.roll(weights, interval, axis=1):
            yield (each @ parts).view(complex).reshape(ring.shape[1:])
        ring[interval % KNOTS] = at_slot((interval + 1 + KNOTS // 2) * spacing)
