"""Name a variable's axes, from `channel.axes` or from a known tool's layout."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from channel_server.channels.files.formats.stored import Cells, StoredArray, join_parts
from channel_server.errors import ScenarioError
from channel_server.scenario.channel import Axis, Channel
from multicell.arrays import ComplexArray, IntArray

LAYOUTS: dict[str, tuple[Axis, ...]] = {
    "sionna": ("terminal", "terminal-antenna", "station", "antenna", "slot", "subcarrier"),
    "quadriga": ("terminal-antenna", "antenna", "subcarrier", "slot"),
    "deepmimo": ("terminal", "terminal-antenna", "antenna", "subcarrier", "slot"),
}
TOOLS = {"sionna": "Sionna", "quadriga": "QuaDRiGa", "deepmimo": "DeepMIMO"}


@dataclass(frozen=True)
class NamedArray:
    """A stored array with a name for each axis. An axis that it lacks has length 1."""

    stored: StoredArray
    axes: tuple[Axis, ...]

    def length(self, axis: Axis) -> int:
        return dict(zip(self.axes, self.stored.shape, strict=False)).get(axis, 1)

    def read(self, indices: Mapping[Axis, IntArray]) -> ComplexArray:
        """The values at `indices`, with its keys as axes. One that the array lacks has length 1."""
        present = self.axes[: len(self.stored.shape)]
        values = self.stored.take(
            [indices[axis] if axis in indices else np.arange(self.length(axis)) for axis in present]
        )
        order = [axis for axis in indices if axis in present]
        order += [axis for axis in present if axis not in indices]
        values = values.transpose([present.index(axis) for axis in order])
        lengths = [len(index) if axis in present else 1 for axis, index in indices.items()]
        values = values.reshape(*lengths, -1)
        if "real-imaginary" in present:
            return join_parts(values[..., 0], values[..., 1])
        return values[..., 0]

    def __str__(self) -> str:
        return ", ".join(f"{axis} {self.length(axis)}" for axis in self.axes)


def name_axes(variable: StoredArray | Cells, channel: Channel) -> list[list[NamedArray]]:
    """Rows of terminals and columns of stations. A single array is one row and one column."""
    if channel.axes is None and channel.layout is None:
        raise ScenarioError(
            f"nothing says what the axes of {variable.label} are. {_cure(variable)}"
        )
    rows = variable.rows if isinstance(variable, Cells) else [[variable]]
    named = [[_name(array, variable, channel) for array in row] for row in rows]
    axes = set(named[0][0].axes)
    if isinstance(variable, Cells):
        if "station" in axes:
            raise ScenarioError(
                f"{variable.label} has an array for each station, so these cannot have a station "
                f"axis too. {_cure(variable)}"
            )
        if axes & {"terminal", "position"}:
            if len(named) > 1 and len(named[0]) > 1:
                raise ScenarioError(
                    f"{variable.label} has rows and columns of cells, not one cell for each "
                    f"station. {_cure(variable)}"
                )
            return [[array for row in named for array in row]]
    return named


def fits(variable: StoredArray | Cells, channel: Channel) -> bool:
    """Whether it has the axes, but for two dropped ones. With more, any small array would fit."""
    try:
        array = name_axes(variable, channel)[0][0]
    except ScenarioError:
        return False
    stored = array.stored.shape
    is_vector = array.stored.from_matlab and len(stored) == 2 and 1 in stored
    return len(array.axes) - (1 if is_vector else len(stored)) <= 2


def likely_layout(variable: StoredArray | Cells) -> str | None:
    """The tool that a shape points to, if any. Terminals seldom have over four antennas."""
    if isinstance(variable, Cells):
        rows, columns = len(variable.rows), len(variable.rows[0])
        shape = variable.rows[0][0].shape
        many_terminals = len(shape) > 2 and (shape[1] == 1 or shape[0] > max(shape[1], 4))
        per_station = min(rows, columns) == 1 and many_terminals
        return "deepmimo" if per_station or len(shape) == 5 else "quadriga"
    if len(variable.shape) in (6, 7):
        return "sionna"
    return "deepmimo" if len(variable.shape) in (4, 5) and variable.shape[1] == 1 else None


def _name(array: StoredArray, variable: StoredArray | Cells, channel: Channel) -> NamedArray:
    rank = len(array.shape)
    if channel.layout is None:
        axes = tuple(channel.axes or ())
        problem = f"channel.axes names {len(axes)} axes"
        fewest = len(axes)
    else:
        axes = LAYOUTS[channel.layout]
        problem = f"{TOOLS[channel.layout]}'s layout has {len(axes)} axes"
        if channel.batch is not None or (channel.layout == "sionna" and rank == len(axes) + 1):
            axes = ("batch", *axes)
        fewest = axes.index("antenna") + 1
    # MATLAB drops trailing axes of length 1, but pads a vector to two axes.
    if array.from_matlab:
        fewest, rank = 0, 1 if array.shape[1:] == (1,) else rank
    if not fewest <= rank <= len(axes):
        raise ScenarioError(
            f"{problem}, but {array.label} has {len(array.shape)}: {array.shape}. "
            + _cure(variable, channel.layout)
        )
    named = NamedArray(array, axes if len(array.shape) <= len(axes) else (*axes, "batch"))
    if "real-imaginary" in axes and (array.is_complex or named.length("real-imaginary") != 2):
        raise ScenarioError(
            f'a "real-imaginary" axis needs real numbers and a length of 2, but {array.label} is '
            f"{'complex' if array.is_complex else 'real'}, with {named}."
        )
    return named


def _cure(variable: StoredArray | Cells, tried: str | None = None) -> str:
    layout = likely_layout(variable)
    if layout not in (None, tried):
        return f'This looks like {TOOLS[layout]}\'s layout: set channel.layout = "{layout}".'
    return "Name each axis in channel.axes; `dvsinr inspect FILE` helps to tell them apart."
