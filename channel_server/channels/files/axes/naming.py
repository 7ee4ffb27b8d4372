"""Name a variable's axes, from `channel.axes` or from a known tool's layout."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_server.channels.files.axes.cell_axes import cell_lengths, is_deepmimo_for_matlab
from channel_server.channels.files.axes.layouts import (
    TOOLS,
    layout_axes,
    likely_layout,
    stacked_stations,
    with_paths,
)
from channel_server.channels.files.doubts import toml_line
from channel_server.channels.files.formats.nested import object_array
from channel_server.channels.files.formats.stored import Cells, StoredArray, join_parts
from channel_server.errors import ScenarioError
from channel_server.scenario.channel.file import Axis, FileChannel
from multicell.arrays import ComplexArray, IntArray


@dataclass(frozen=True)
class NamedArray:
    """A stored array with a name for each axis, or None for one of length 1.

    An axis that it lacks has length 1.
    """

    stored: StoredArray
    axes: tuple[Axis | None, ...]

    def length(self, axis: Axis) -> int:
        return dict(zip(self.axes, self.stored.shape, strict=False)).get(axis, 1)

    @property
    def lengths(self) -> dict[Axis, int]:
        return {axis: self.length(axis) for axis in self.axes if axis}

    def read(self, indices: Mapping[Axis, IntArray]) -> ComplexArray:
        """The values at `indices`, with its keys as axes. One that the array lacks has length 1."""
        present = self.axes[: len(self.stored.shape)]
        values = self.stored.take(
            [
                indices[axis] if axis and axis in indices else np.arange(length)
                for axis, length in zip(present, self.stored.shape, strict=True)
            ]
        )
        order = [present.index(axis) for axis in indices if axis in present]
        order += [at for at, axis in enumerate(present) if axis not in indices]
        lengths = [len(index) if axis in present else 1 for axis, index in indices.items()]
        values = values.transpose(order).reshape(*lengths, -1)
        if "real-imaginary" in present:
            return join_parts(values[..., 0], values[..., 1])
        return values[..., 0]

    def __str__(self) -> str:
        return lengths_text(self.lengths)


@dataclass(frozen=True)
class NamedCells:
    """A variable with all its axes named. A single array is one cell, with no axes.

    Attributes:
        lengths: the axes of the cells, outermost first.
        arrays: the `NamedArray` in each cell, in that shape.
    """

    label: str
    lengths: dict[Axis, int]
    arrays: NDArray[Any]

    @property
    def first(self) -> NamedArray:
        return self.arrays.flat[0]


def name_axes(variable: StoredArray | Cells, channel: FileChannel) -> NamedCells:
    named = [name_array(array, variable, channel) for array in variable.arrays]
    lengths = cell_lengths(variable, channel, named[0].axes)
    for array in named:
        for axis in lengths:
            if array.length(axis) > 1:
                raise ScenarioError(
                    f'"{axis}" is an axis of the cells, but also of {array.stored.label} '
                    f"({array}). Change channel.cell_axes, or the arrays' axes."
                )
    return NamedCells(variable.label, lengths, object_array(named, tuple(lengths.values())))


def name_array(
    array: StoredArray, variable: StoredArray | Cells, channel: FileChannel
) -> NamedArray:
    """One of the variable's arrays."""
    rank = len(array.shape)
    if channel.layout is not None:
        per_terminal = "terminal" in channel.named_axes or is_deepmimo_for_matlab(variable, channel)
        axes = layout_axes(channel.layout, paths=bool(channel.delays), per_terminal=per_terminal)
        problem = f"{TOOLS[channel.layout]}'s layout has {len(axes)} axes"
        batched = channel.batch is not None and "batch" not in channel.named_axes
        if batched or (channel.layout == "sionna" and rank == len(axes) + 1):
            axes = ("batch", *axes)
        fewest = axes.index("antenna") + 1
    elif channel.axes is not None:
        axes = tuple(channel.axes)
        axes = with_paths(axes) if channel.delays and "path" not in axes else axes
        problem, fewest = f"channel.axes names {len(axes)} axes", len(axes)
    else:
        raise ScenarioError(
            f"nothing says what the axes of {variable.label} are. {_cure(variable, channel)}"
        )
    # MATLAB drops trailing axes of length 1, but pads a vector to two axes.
    named = NamedArray(array, axes)
    if array.from_matlab:
        fewest = 0
        if len(axes) < rank == 2 and array.shape.count(1) >= 2 - len(axes):
            padded = (*axes, None, None)[:2] if array.shape[1] == 1 else (None, *axes)
            named, rank = NamedArray(array, padded), len(axes)
    if not fewest <= rank <= len(axes):
        raise ScenarioError(
            f"{problem}, but {array.label} has {rank}: {array.shape}. {_cure(variable, channel)}"
        )
    if "real-imaginary" in axes and (array.is_complex or named.length("real-imaginary") != 2):
        raise ScenarioError(
            f'a "real-imaginary" axis needs real numbers and a length of 2, but {array.label} is '
            f"{'complex' if array.is_complex else 'real'}, with {named}."
        )
    return named


def lengths_text(lengths: Mapping[Axis, int]) -> str:
    return ", ".join(f"{axis} {length}" for axis, length in lengths.items())


def _cure(variable: StoredArray | Cells, channel: FileChannel) -> str:
    cure = "Name each axis in channel.axes; `dvsinr inspect FILE` lists the likely orders."
    if axes := stacked_stations(variable, channel):
        return (
            f"If it is a list of {variable.shape[0]} stations saved as one, replace layout with "
            f"{toml_line('axes', axes)}. {cure}"
        )
    if channel.layout is None and (layout := likely_layout(variable)):
        return f'{cure} If it is a downlink from {TOOLS[layout]}, set channel.layout = "{layout}".'
    return cure
