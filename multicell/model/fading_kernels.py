"""The loops of Rayleigh fading: random bits, parts of the Box–Muller transform, and a step."""

import math

import numpy as np

from multicell.arrays import (
    Bits3D,
    Float1D,
    Float2D,
    FloatArray,
    IntArray,
    Mutable,
    Single2D,
    Single3D,
    Words1D,
)
from multicell.compilation import entry_kernel, long_loops

_HALF, _MINUS_TWO = np.float32(0.5), np.float32(-2)
_UNIT, _TURN = np.float32(2.0**-32), np.float32(2 * math.pi * 2.0**-32)


@entry_kernel
def sfc64_words(state: Mutable[Words1D], count: int) -> IntArray:
    """What NumPy's `SFC64.random_raw` gives from that state, without its call for each word."""
    if len(state) != 4:
        raise ValueError("the state of SFC64 is four words")
    words, (a, b, c, counter) = np.empty(count, np.uint64), state
    for n in range(count):
        words[n] = word = a + b + counter
        a, b, counter = b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), counter + np.uint64(1)
        c = ((c << np.uint64(24)) | (c >> np.uint64(40))) + word
    state[0], state[1], state[2], state[3] = a, b, c, counter
    return words


@long_loops
@entry_kernel
def uniforms_and_angles(bits: Bits3D) -> tuple[FloatArray, FloatArray]:
    """u in (0, 1] and θ in [0, 2π], each [piece, n], from 32 random bits each: [piece, 2, n]."""
    pieces, pair, size = bits.shape
    if pair != 2:
        raise ValueError("the bits must be [piece, 2, n]")
    uniform, angle = np.empty((pieces, size), np.float32), np.empty((pieces, size), np.float32)
    for piece in range(pieces):
        for n in range(size):
            uniform[piece, n] = (np.float32(bits[piece, 0, n]) + _HALF) * _UNIT
            angle[piece, n] = np.float32(bits[piece, 1, n]) * _TURN
    return uniform, angle


@long_loops
@entry_kernel
def scale_by_radius(phasors: Mutable[Single3D], log_uniform: Single2D) -> None:
    """Multiply cos θ and sin θ, [piece, 2, n], by √(−2 ln u)."""
    pieces, size = log_uniform.shape
    if phasors.shape != (pieces, 2, size):
        raise ValueError("the phasors must be [piece, 2, n]")
    for piece in range(pieces):
        logarithm, cosine, sine = log_uniform[piece], phasors[piece, 0], phasors[piece, 1]
        for n in range(size):
            radius = np.sqrt(_MINUS_TWO * logarithm[n])
            cosine[n] *= radius
            sine[n] *= radius


@long_loops
@entry_kernel
def gauss_markov_step(
    kept: float, previous: Float2D, deviation: Float1D, normal: Single2D, result: Mutable[Float2D]
) -> None:
    """kept · previous + deviation · normal. The deviation runs along each row."""
    if not previous.shape == normal.shape == result.shape == (len(result), len(deviation)):
        raise ValueError("the arrays of a Gauss–Markov step must have one shape")
    for row in range(len(result)):
        for n in range(len(deviation)):
            result[row, n] = kept * previous[row, n] + deviation[n] * normal[row, n]
