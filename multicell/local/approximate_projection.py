"""ProSched's approximation of a zero-forcing gain, by a product of projectors."""

import numpy as np

from multicell.arrays import Complex3D, ComplexArray, FloatArray, IntArray
from multicell.compilation import entry_kernel, kernel
from multicell.linear_algebra import add_multiple, inner, norm_squared, set_multiple


@kernel
def approximate_gain(
    channel: ComplexArray, terminal: int, among: IntArray, order: int, projected: ComplexArray
) -> float:
    """ρ_k ≈ ‖h_k^H (Π_{i≠k} P_i)^p‖², where P_i projects away from channel i alone.

    It never understates the zero-forcing gain, and tends to it as the order p grows.

    Args:
        channel: [terminal, antenna].
        among: the terminals i, in the order of the product.
        projected: where to write that row, [antenna].
    """
    set_multiple(projected, 1.0, channel[terminal])
    for _ in range(order):
        for place in range(len(among)):
            row = channel[among[place]]
            power = norm_squared(row)
            if among[place] != terminal and power > 0:
                add_multiple(projected, -(1 / power) * inner(row, projected), row)
    return norm_squared(projected)


@entry_kernel
def approximate_gains(sets: Complex3D, order: int) -> FloatArray:
    """Each member's, [set, place], from the channels [set, place, antenna]; zero if unused."""
    gains, places = np.empty(sets.shape[:2]), np.empty(sets.shape[1], np.int64)
    projected = np.empty(sets.shape[2], np.complex128)
    for place in range(len(places)):
        places[place] = place
    for each in range(len(sets)):
        for place in range(len(places)):
            gains[each, place] = approximate_gain(sets[each], place, places, order, projected)
    return gains
