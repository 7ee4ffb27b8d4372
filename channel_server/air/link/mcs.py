"""The modulation and coding schemes of NR's PDSCH, and how often a block of each is lost.

A block is decoded if the mutual information that its symbols gather exceeds its bits. Their sum
is taken as normal (Polyanskiy, Poor and Verdú, 2010), with the mean and the variance of
bit-interleaved QAM at each symbol's own SINR. That is the mutual-information effective SINR
mapping (MIESM), with a block's length in it.
"""

from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from multicell.arrays import FloatArray

# 3GPP TS 38.214, Table 5.1.3.1-2: by bits per symbol, the code rates × 1024 of MCS 0 to 27.
_TABLE = {
    2: (120, 193, 308, 449, 602),
    4: (378, 434, 490, 553, 616, 658),
    6: (466, 517, 567, 616, 666, 719, 772, 822, 873),
    8: (682.5, 711, 754, 797, 841, 885, 916.5, 948),
}
# By MCS: its modulation's place in that table, and its information bits per symbol.
MODULATION = np.array([place for place, rates in enumerate(_TABLE.values()) for _ in rates])
EFFICIENCY = np.array([bits * rate / 1024 for bits, rates in _TABLE.items() for rate in rates])
# TS 38.212, clause 5.2.2: a longer block is cut into code blocks, and lost if any of them is.
CODE_BLOCK_BITS = 8448
# What a real LDPC code needs beyond the best code of its length. It is the model's one constant.
CODING_GAP_DB = 1.0

_LOWEST_DB, _HIGHEST_DB, _STEP_DB = -50, 40, 0.25
_NOISE_NODES = 24


def information(sinr: FloatArray) -> FloatArray:
    """The mean and the variance of a symbol's information in bits, [..., modulation, 2]."""
    table = _information_table()
    level_db = 10 * np.log10(np.maximum(sinr, 1e-30)) - CODING_GAP_DB
    place = ((level_db - _LOWEST_DB) / _STEP_DB).clip(0, len(table) - 1.001)
    below = place.astype(int)
    return table[below] + (place - below)[..., None, None] * (table[below + 1] - table[below])


def error_chance(bits: ArrayLike, mean: ArrayLike, variance: ArrayLike) -> FloatArray:
    """Of a block of that many bits, whose symbols' information has that sum and variance."""
    code_blocks = np.ceil(np.maximum(bits, 1) / CODE_BLOCK_BITS)
    margin = np.subtract(mean, bits) / np.sqrt(code_blocks * variance + 1e-12)
    return -np.expm1(code_blocks * log_ndtr(margin))


@cache
def _information_table() -> FloatArray:
    """[SNR, modulation, 2]. Square QAM is two independent PAMs, each at the symbol's SNR."""
    snr = 10 ** (np.arange(_LOWEST_DB, _HIGHEST_DB + _STEP_DB, _STEP_DB) / 10)
    return 2 * np.stack([_pam_information(bits // 2, snr) for bits in _TABLE], axis=1)


def _pam_information(bits: int, snr: FloatArray) -> FloatArray:
    """The moments of Σ_b log2(p(y | bit b) / p(y)) for Gray labels, by Gauss–Hermite; [SNR, 2]."""
    indices = np.arange(2**bits)
    points = indices - indices.mean()
    points /= points.std()
    labels = (indices ^ indices >> 1) >> np.arange(bits)[:, None] & 1
    noise, chance = np.polynomial.hermite_e.hermegauss(_NOISE_NODES)
    chance /= chance.sum() * len(points)
    # [SNR, point sent, noise, point supposed]
    apart = np.sqrt(snr)[:, None, None, None] * (points[:, None] - points)[:, None]
    likelihood = np.exp(-np.minimum((apart + noise[:, None]) ** 2 / 2, 600))
    alike = (labels[:, :, None] == labels[:, None]).transpose(1, 2, 0).astype(float)
    density = np.log2(2 * (likelihood @ alike) / likelihood.sum(axis=3, keepdims=True)).sum(axis=3)
    mean, square = ((each @ chance).sum(axis=1) for each in (density, density**2))
    return np.stack([mean, np.maximum(square - mean**2, 0)], axis=1)
