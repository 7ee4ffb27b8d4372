"""Rayleigh fading on given long-term gains: its samples, and its mean rate."""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np

from channel_server.randomness import random_stream
from multicell.arrays import ComplexArray, FloatArray, IntArray
from multicell.model.fading_kernels import (
    gauss_markov_step,
    scale_by_radius,
    sfc64_words,
    uniforms_and_angles,
)

_CACHED_VALUES = 2**15
# A station this far below a terminal's best changes its mean rate by under 0.0002 bit/s/Hz.
_NEGLIGIBLE = 1e-4


def rayleigh_fading(
    gain: FloatArray, antennas: Sequence[int], subcarriers: int, correlation: float, seed: int
) -> Iterator[ComplexArray]:
    """h_n = ρ h_{n−1} + √(1 − ρ²) w_n, with h_0 and every w_n drawn from CN(0, g_jk).

    Args:
        gain: g_jk, [station, terminal].
    """
    deviation = np.repeat(np.sqrt(gain.T / 2), 2 * np.array(antennas), axis=1).ravel()
    # A slot is made in pieces of a few subcarriers, which stay in the processor's cache.
    firsts = range(0, subcarriers, max(1, _CACHED_VALUES // deviation.size))
    sizes = [min(firsts.step, subcarriers - first) * deviation.size for first in firsts]
    normals = _normal_pieces(random_stream(seed, "fading"), sizes)
    shape = subcarriers, deviation.size

    def mixed(kept: float, previous: FloatArray | None, deviation: FloatArray) -> FloatArray:
        parts = np.zeros(shape) if previous is None else np.empty(shape)
        for first in firsts:
            piece = slice(first, first + firsts.step)
            normal = next(normals).reshape(-1, deviation.size)
            past = parts if previous is None else previous
            gauss_markov_step(kept, past[piece], deviation, normal, parts[piece])
        return parts

    parts, innovation = mixed(0.0, None, deviation), np.sqrt(1 - correlation**2) * deviation
    while True:
        yield parts.view(np.complex128).reshape(subcarriers, gain.shape[1], -1)
        if correlation < 1:
            parts = mixed(float(correlation), parts, innovation)


def _normal_pieces(random: np.random.Generator, sizes: list[int]) -> Iterator[FloatArray]:
    """Those sizes in turn, for ever. A small network's are drawn for many slots at once."""
    at_once = max(1, _CACHED_VALUES // sizes[0]) if len(sizes) == 1 else 1
    state = random.bit_generator.state["state"]["state"].copy()
    for size in cycle(sizes):
        yield from _normal(state, at_once, size)


def _normal(state: IntArray, pieces: int, size: int) -> FloatArray:
    """N(0, 1) values [piece, an even size] in single precision, by Box and Muller's transform.

    A large network spends its time here, and this vectorises where NumPy's own method does not.
    """
    bits = sfc64_words(state, pieces * size // 2).view(np.uint32)
    uniform, angle = uniforms_and_angles(bits.reshape(pieces, 2, -1))
    normal = np.empty((pieces, 2, size // 2), np.float32)
    np.cos(angle, out=normal[:, 0])
    np.sin(angle, out=normal[:, 1])
    scale_by_radius(normal, np.log(uniform, out=uniform))
    return normal.reshape(pieces, size)


def expected_rate(snr: FloatArray, antennas: Sequence[int]) -> FloatArray:
    """E log2(1 + max_j snr_jk X_j), for independent X_j ~ Gamma(N_j), [terminal].

    This is ∫ (1 − Π_j F_j(x / snr_jk)) / (1 + x) dx / ln 2, taken over ln x.

    Args:
        snr: the mean SNR from one antenna, [station, terminal].
    """
    mean = snr * np.array(antennas)[:, None]
    best = mean.max(axis=0)
    step = min(0.2, 0.5 / np.sqrt(max(antennas)))
    level = best[:, None] * np.exp(np.arange(-16, 3.5, step))
    all_below = np.ones_like(level)
    for station, shape in enumerate(antennas):
        near = mean[station] > _NEGLIGIBLE * best
        all_below[near] *= _erlang_cdf(level[near] / snr[station, near, None], shape)
    integral = np.trapezoid((1 - all_below) * level / (1 + level), dx=step, axis=1)
    return (np.log1p(level[:, 0]) + integral) / np.log(2)


def _erlang_cdf(x: FloatArray, shape: int) -> FloatArray:
    """1 − Σ_{n<N} e^{−x} x^n / n!. Importing SciPy's would take longer than a short run."""
    log_x, log_term = np.log(x), -x
    tail = np.zeros_like(x)
    for n in range(1, shape + 1):
        # The floor keeps exp off its slow path for underflow.
        tail += np.exp(np.maximum(log_term, -100))
        log_term = log_term + log_x - np.log(n)
    return 1 - tail
