"""What an array's values say about its axes."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_server.channels.files.doubts import Keys
from channel_server.channels.files.formats.stored import Box, StoredArray, complex_values
from multicell.arrays import ComplexArray, squared

_SAMPLED_VALUES = 2**20


@dataclass(frozen=True)
class Evidence:
    """What the values say about one axis.

    Attributes:
        correlation: |E h_n h*_{n+1}| / E|h|², high along time and frequency.
        spread_db: between the mean gains at its strongest and its weakest index that is not
            all zero, wide along terminals and stations.
    """

    length: int
    correlation: float
    spread_db: float


def evidence(array: StoredArray) -> list[Evidence]:
    values = _corner(array)
    parts = values.view(float)
    parts /= max(np.abs(parts).max(), np.finfo(float).tiny)
    found = []
    for axis, length in enumerate(array.shape):
        lines = np.moveaxis(values, axis, 0).reshape(values.shape[axis], -1)
        power = squared(lines)
        gain = power.mean(axis=1)
        gain = gain[gain > 0] if gain.any() else np.ones(1)
        norm = np.sqrt(power[1:].sum() * power[:-1].sum())
        correlation = abs(np.vdot(lines[1:], lines[:-1])) / norm if norm else 0
        found.append(Evidence(length, correlation, 10 * np.ptp(np.log10(gain))))
    return found


def gain_keys(array: StoredArray) -> Keys:
    """The keys that its values would suit, if it held long-term gains or losses."""
    if array.is_complex:
        return {}
    values = _corner(array).real
    values = values[values != 0]
    is_nan = replace(array, read=lambda box: np.isnan(array.read(box)))
    keys: Keys = {"no_link": math.nan} if _corner(is_nan).any() else {}
    if not values.size:
        return {}
    if values.min() > 0 and values.max() <= 1:
        return {"values": "gain"} | keys
    # The quartiles, since a few values may stand for no link. Amplitudes lie on both sides of 0.
    low, high = np.quantile(values, [0.25, 0.75])
    if high < 0 or low > 1:
        return {"values": "gain-db" if high < 0 else "loss-db"} | keys
    return {}


def _corner(array: StoredArray) -> ComplexArray:
    """About a million values. Those that are not finite are left to the checks, and count as 0."""
    lengths = list(array.shape)
    while math.prod(lengths) > _SAMPLED_VALUES:
        lengths[int(np.argmax(lengths))] //= 2

    def read(box: Box) -> NDArray[Any]:
        values = complex_values(array.read(box))
        return np.where(np.isfinite(values), values, 0)

    finite = replace(array, read=read)
    return np.ascontiguousarray(finite.take([np.arange(length) for length in lengths]))
