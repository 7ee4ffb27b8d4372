"""A sequence of channels that can be read in any order, and in blocks."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from multicell.arrays import ComplexArray, FloatArray, IntArray, squared, station_sums

_BLOCK_COEFFICIENTS = 2**20
_LOADED_COEFFICIENTS = 2**22


class Samples(Protocol):
    label: str
    samples: int
    subcarriers: int
    terminals: int
    terminal_antennas: int
    antennas: tuple[int, ...]

    def read(self, samples: IntArray) -> ComplexArray:
        """A new C-contiguous complex128 array, [sample, subcarrier, terminal, antenna].

        A terminal has a row for each of its antennas.
        """


class _Loaded:
    def __init__(self, source: Samples) -> None:
        self.label, self.antennas = source.label, source.antennas
        self._channels = source.read(np.arange(source.samples))
        self.samples, self.subcarriers = source.samples, source.subcarriers
        self.terminals, self.terminal_antennas = source.terminals, source.terminal_antennas

    def read(self, samples: IntArray) -> ComplexArray:
        return self._channels[samples]


def loaded_if_small(source: Samples) -> Samples:
    """A copy in memory if that takes at most 64 MiB, so that the file is read only once."""
    small = source.samples * _sample_size(source) <= _LOADED_COEFFICIENTS
    return _Loaded(source) if small else source


def in_blocks(source: Samples, samples: IntArray) -> Iterator[tuple[IntArray, ComplexArray]]:
    """Some of `samples` and their channels, in turn, about 16 MiB at a time."""
    step = max(1, _BLOCK_COEFFICIENTS // _sample_size(source))
    for first in range(0, len(samples), step):
        some = samples[first : first + step]
        yield some, source.read(some)


def link_power(channels: ComplexArray, antennas: tuple[int, ...]) -> FloatArray:
    """‖h_jk‖², with stations in place of the last axis of antennas."""
    if len(set(antennas)) == 1:
        parts = channels.view(np.float64).reshape(*channels.shape[:-1], len(antennas), -1)
        return np.einsum("...a,...a->...", parts, parts)
    return station_sums(squared(channels), antennas)


def terminal_means(values: FloatArray, source: Samples) -> FloatArray:
    """Over each terminal's antennas, whose rows are the first axis."""
    return values.reshape(source.terminals, -1, *values.shape[1:]).mean(axis=1)


def _sample_size(source: Samples) -> int:
    return source.subcarriers * source.terminals * source.terminal_antennas * sum(source.antennas)
