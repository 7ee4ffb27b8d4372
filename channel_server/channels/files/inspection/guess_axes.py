"""Guess at a variable's axes from its shape and its values. Only `dvsinr inspect` guesses."""

import math
from dataclasses import dataclass

import numpy as np

from channel_server.channels.files.formats.stored import StoredArray
from channel_server.channels.files.layouts import LAYOUTS
from channel_server.scenario.channel import Axis
from multicell.arrays import squared

_SAMPLED_VALUES = 2**20
_LONG_ROUTE = 500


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
    """From a corner of the array, with about a million values."""
    lengths = list(array.shape)
    while math.prod(lengths) > _SAMPLED_VALUES:
        lengths[int(np.argmax(lengths))] //= 2
    values = array.take([np.arange(length) for length in lengths]).astype(complex)
    values /= max(np.abs(values).max(), np.finfo(float).tiny)
    found = []
    for axis, length in enumerate(array.shape):
        lines = np.moveaxis(values, axis, 0).reshape(lengths[axis], -1)
        power = squared(lines)
        gain = power.mean(axis=1)
        gain = gain[gain > 0] if gain.any() else np.ones(1)
        norm = np.sqrt(power[1:].sum() * power[:-1].sum())
        correlation = abs(np.vdot(lines[1:], lines[:-1])) / norm if norm else 0
        found.append(Evidence(length, correlation, 10 * np.ptp(np.log10(gain))))
    return found


def guess_axes(found: list[Evidence], is_complex: bool) -> list[Axis]:
    """The commonest order for this many axes, or none if there is no such order."""
    if not is_complex and len(found) > 2 and found[-1].length == 2:
        rest = guess_axes(found[:-1], is_complex=True)
        return rest and [*rest, "real-imaginary"]
    links: list[Axis] = ["terminal", "station", "antenna"]
    match found:
        case [_, _]:
            return ["terminal", "antenna"]
        case [first, _, _]:
            return ["position", "station", "antenna"] if first.length > _LONG_ROUTE else links
        case [first, _, _, last]:
            smooth_last = last.correlation > max(first.correlation, 0.7)
            return [*links, "subcarrier"] if smooth_last else ["slot", *links]
        case [_, second, _, _, last]:
            smooth_last = last.correlation > max(second.correlation, 0.7)
            return ["slot", *links, "subcarrier"] if smooth_last else ["slot", "subcarrier", *links]
        case [_, _, _, _, _, _]:
            return [*LAYOUTS["sionna"]]
        case [_, _, _, _, _, _, _]:
            return ["batch", *LAYOUTS["sionna"]]
    return []
