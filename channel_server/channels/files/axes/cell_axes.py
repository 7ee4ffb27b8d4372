"""Name the axes of cells, struct arrays or a list of variables."""

import math
from collections.abc import Collection

from channel_server.channels.files.formats.stored import Cells, StoredArray
from channel_server.errors import ScenarioError
from channel_server.scenario.channel.file import Axis, FileChannel

_EXAMPLES = '["station"], ["terminal"], ["slot"] or ["terminal", "station"]'


def cell_lengths(
    variable: StoredArray | Cells, channel: FileChannel, inner: Collection[Axis | None]
) -> dict[Axis, int]:
    """Each axis of the cells with its length, outermost first.

    Args:
        inner: the axes of the array in each cell.
    """
    if isinstance(variable, StoredArray):
        if channel.cell_axes:
            raise ScenarioError(
                f"channel.cell_axes is set, but {variable.label} is one array, with no cells. "
                "Name all its axes in channel.axes."
            )
        return {}
    if channel.cell_axes is not None:
        return _matched(variable, list(channel.cell_axes))
    if is_deepmimo_for_matlab(variable, channel):
        return _matched(variable, ["station", "terminal"])
    if len(variable.shape) == 2 and "station" not in inner:
        rows, columns = variable.shape
        is_quadriga = channel.layout == "quadriga" and rows > 1
        if {"terminal", "position"} & set(inner):
            if 1 in variable.shape and (variable.kind != "structs" or channel.layout):
                return {"station": rows * columns}
        elif variable.kind != "structs" or is_quadriga:
            return {"terminal": rows, "station": columns}
    if len(variable.arrays) == 1:
        return {}
    raise ScenarioError(
        f"{variable.label} has {variable.sizes}, and nothing says what they stand for. Name their "
        f"axes in channel.cell_axes, outermost first: for example {_EXAMPLES}."
    )


def is_deepmimo_for_matlab(variable: StoredArray | Cells, channel: FileChannel) -> bool:
    nested = isinstance(variable, Cells) and variable.kind == "structs" and len(variable.levels) > 1
    return nested and channel.layout == "deepmimo"


def _matched(cells: Cells, names: list[Axis]) -> dict[Axis, int]:
    """The names may stand for all axes, for the long ones, or for a row or column at each level."""
    long = [length for length in cells.shape if length > 1]
    by_level = [
        length
        for level in cells.levels
        for length in (level if math.prod(level) > max(level) else [max(level)])
    ]
    for lengths in (long, by_level, cells.shape):
        if len(lengths) == len(names):
            return dict(zip(names, lengths, strict=True))
    if not long:
        return dict.fromkeys(names, 1)
    raise ScenarioError(
        f"channel.cell_axes names {len(names)} axes, but {cells.label} has {cells.sizes}. "
        f"Name the {len(long)} longer than 1, outermost first."
    )
