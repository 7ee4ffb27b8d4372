"""Impulse responses: H(f_c) = Σ_p a_p exp(−2πi f_c τ_p), at f_c = c Δf for c = 0, 1, …"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from channel_server.channels.files.axes.naming import NamedArray, NamedCells
from channel_server.channels.files.formats.nested import object_array
from channel_server.channels.files.formats.stored import Cells, StoredArray
from channel_server.errors import ScenarioError
from channel_server.scenario.channel.file import Axis, FileChannel
from channel_server.scenario.network import DEFAULT_SUBCARRIERS, Network, check_size
from multicell.arrays import ComplexArray, IntArray

# 3,000 km. Delays in microseconds or nanoseconds are far above it.
_MAX_DELAY_S = 0.01
_VALUES_AT_ONCE = 2**20
_ANTENNAS = {"antenna", "terminal-antenna"}
# The axes of the coefficients that the delays may lack.
_SHARED_ALONG: dict[str | None, list[set[str]]] = {
    "sionna": [{"slot"}, {"slot", *_ANTENNAS}],
    "quadriga": [set(), _ANTENNAS],
    "deepmimo": [set(), {"slot"}, {"slot", *_ANTENNAS}],
    None: [set(), {"slot"}, _ANTENNAS, {"slot", *_ANTENNAS}],
}


@dataclass(frozen=True)
class PathArray(NamedArray):
    """Path coefficients and their delays, read as subcarriers."""

    delays: NamedArray
    subcarriers: int
    spacing_hz: float

    def length(self, axis: Axis) -> int:
        return self.subcarriers if axis == "subcarrier" else super().length(axis)

    def read(self, indices: Mapping[Axis, IntArray]) -> ComplexArray:
        along = [-1 if axis == "subcarrier" else 1 for axis in indices]
        turns = -2j * np.pi * self.spacing_hz * indices["subcarrier"].reshape(along)
        per_path = math.prod(len(index) for axis, index in indices.items() if axis != "subcarrier")
        paths, step = np.arange(self.length("path")), max(1, _VALUES_AT_ONCE // per_path)
        response = np.zeros((), complex)
        for first in range(0, len(paths), step):
            some: dict[Axis, IntArray] = {"path": paths[first : first + step], **indices}
            coefficients, delays = super().read(some), self.delays.read(some).astype(float)
            # Ray tracers pad with paths of no gain, whose delays mean nothing.
            longest = np.abs(np.where(coefficients != 0, delays, 0)).max()
            if longest > _MAX_DELAY_S:
                raise ScenarioError(
                    f"{self.delays.stored.label} holds a delay of {longest:.4g}, but "
                    f"channel.delays must be in seconds, up to {_MAX_DELAY_S}. Save them in "
                    "seconds, less any long delay that all paths share."
                )
            delays = delays.clip(-_MAX_DELAY_S, _MAX_DELAY_S)
            for coefficient, delay in zip(coefficients, delays, strict=True):
                response = response + coefficient * np.exp(turns * delay)
        return response


def as_subcarriers(
    paths: NamedCells, delays: StoredArray | Cells, channel: FileChannel, network: Network
) -> NamedCells:
    first = paths.first
    if "path" not in first.axes or "subcarrier" in (*first.axes, *paths.lengths):
        raise ScenarioError(
            f'with channel.delays, {paths.label} needs a "path" axis in channel.axes, and no '
            f'"subcarrier" axis. It is read as {first}.'
        )
    unsure = channel.axes is not None and "path" not in channel.axes
    if unsure and first.length("path") == first.length("slot") > 1:
        raise ScenarioError(
            f"either of two axes of {paths.label} could hold the paths ({first}). Name that one "
            '"path" in channel.axes.'
        )
    if delays.is_complex:
        raise ScenarioError(f"channel.delays must be real, but {delays.label} is complex.")
    each = delays.arrays
    if isinstance(delays, StoredArray) and (channel.delay_axes or len(_long(delays.shape)) < 2):
        each = each * paths.arrays.size
    elif _long(delays.shape if isinstance(delays, Cells) else ()) != _long(paths.arrays.shape):
        raise ScenarioError(
            f"{delays.label} does not have delays for each array of {paths.label}. Give "
            "channel.delays the same cells or as long a list, or one vector for all."
        )
    subcarriers = network.subcarriers or DEFAULT_SUBCARRIERS
    check_size(1, 1, 1, subcarriers)
    spacing_hz = 1e3 * network.subcarrier_khz
    arrays = [
        PathArray(array.stored, array.axes, _named(own, array, channel), subcarriers, spacing_hz)
        for array, own in zip(paths.arrays.flat, each, strict=True)
    ]
    return NamedCells(paths.label, paths.lengths, object_array(arrays, paths.arrays.shape))


def _named(delays: StoredArray, paths: NamedArray, channel: FileChannel) -> NamedArray:
    lengths = _long(delays.shape)
    matching = {
        axes
        for axes in _possible_axes(paths, channel)
        if tuple(map(paths.length, axes)) == lengths
        and ("path" in axes) == (paths.length("path") > 1)
    }
    # Only a layout, or an equal shape, shows that axes of equal length are in the same order.
    ordered = channel.layout or channel.delay_axes or delays.shape == paths.stored.shape
    if len(matching) != 1 or not (ordered or len(set(lengths)) == len(lengths)):
        fault = "can be matched in several ways to" if matching else "does not match"
        raise ScenarioError(
            f"{delays.label}, of shape {delays.shape}, {fault} {paths.stored.label} ({paths}). "
            "Check the axes of the paths, and name those of the delays in channel.delay_axes."
        )
    names = iter(matching.pop())
    return NamedArray(delays, tuple(next(names) if length > 1 else None for length in delays.shape))


def _possible_axes(paths: NamedArray, channel: FileChannel) -> Iterator[tuple[Axis, ...]]:
    """The delays' axes that are longer than 1."""
    if channel.delay_axes is not None:
        yield tuple(axis for axis in channel.delay_axes if paths.length(axis) > 1)
        return
    long = [axis for axis, n in paths.lengths.items() if n > 1 and axis != "real-imaginary"]
    yield tuple(axis for axis in long if axis == "path")
    for lacking in _SHARED_ALONG[channel.layout]:
        yield tuple(axis for axis in long if axis not in lacking)


def _long(shape: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(length for length in shape if length > 1)
