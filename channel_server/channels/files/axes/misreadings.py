"""Where a file's shape or names speak against the axes that its keys give."""

from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

from channel_server.channels.files.axes.layouts import as_uplink, stacked_stations
from channel_server.channels.files.axes.naming import NamedCells, lengths_text
from channel_server.channels.files.axes.path_signs import delays_beside, is_named_as_paths
from channel_server.channels.files.doubts import Doubt, Keys
from channel_server.channels.files.formats.stored import Cells, Contents, StoredArray
from channel_server.channels.files.selection import receiver_is_chosen
from channel_server.scenario.channel.file import Axis, FileChannel

_OFTEN_SQUEEZED: tuple[Axis, ...] = ("slot", "subcarrier", "path", "terminal-antenna", "station")
_CELLS_MAY_BE: tuple[Axis, ...] = ("terminal", "station", "slot", "batch")


def path_doubts(
    contents: Contents, names: str | list[str], cells: NamedCells, channel: FileChannel
) -> Iterator[Doubt]:
    """Paths have as many axes as a frequency response, so only their company or name shows them."""
    if channel.delays is not None or channel.values != "amplitude":
        return
    name, array = names if isinstance(names, str) else names[0], cells.first
    readings: dict[str, Keys] = {}
    spans = array.length("subcarrier") * (array.length("slot") if channel.layout else 1)
    if delays := delays_beside(contents, name, array):
        finding = f'{cells.label} seems to hold paths, since the delays "{delays}" lie beside it.'
        if name == names and "*" not in name:
            readings["they are its delays"] = {"delays": delays}
        else:
            finding += " If so, name those of each array in channel.delays."
    elif name == names and is_named_as_paths(name or Path(contents.name).stem) and spans > 1:
        finding = (
            f"{cells.label} is named as path coefficients are, but is read as {array}. If it holds "
            "paths, save their delays in the same file, and name them in channel.delays."
        )
    else:
        return
    yield Doubt("paths", finding, "it is a frequency response, and holds no paths", readings)


def cell_doubts(
    variable: StoredArray | Cells, cells: NamedCells, channel: FileChannel
) -> Iterator[Doubt]:
    """Cells that were taken for stations or terminals, though no key says so."""
    long = {axis: length for axis, length in cells.lengths.items() if length > 1}
    as_the_tool_writes = channel.layout == "deepmimo" or (channel.layout and "terminal" in long)
    if isinstance(variable, StoredArray) or variable.kind == "list":
        return
    if channel.cell_axes is not None or as_the_tool_writes or not long:
        return
    orders = [list(long)[::-1], list(long)]
    if len(long) == 1:
        taken = {"terminal", "slot"} if "position" in cells.first.axes else set()
        orders = [[a] for a in _CELLS_MAY_BE if cells.first.length(a) == 1 and a not in taken]
    counts = [lengths_text(dict(zip(axes, long.values(), strict=True))) for axes in orders]
    yield Doubt(
        "cells",
        f"{variable.label} does not say what its {variable.sizes} stand for.",
        f"they are {lengths_text(long)}, as they are read now",
        {f"they are {n}": {"cell_axes": axes} for n, axes in zip(counts, orders, strict=True)},
    )


def dropped_axes_doubts(cells: NamedCells, channel: FileChannel) -> Iterator[Doubt]:
    """MATLAB drops only the last axes of length 1, but numpy.squeeze drops any."""
    array, shape = cells.first, cells.first.stored.shape
    missing = array.axes[len(shape) :]
    usual = channel.layout == "deepmimo" and missing == ("slot",)
    if not missing or usual or array.stored.from_matlab:
        return
    readings = {}
    for dropped in combinations([a for a in _OFTEN_SQUEEZED if a in array.axes], len(missing)):
        axes = tuple(axis for axis in array.lengths if axis not in dropped)
        lengths = lengths_text(dict(zip(axes, shape, strict=True)))
        readings[f"it has {lengths}, in place of layout"] = _keys(axes, tuple(cells.lengths))
    yield Doubt(
        "fewer-axes",
        f"{array.stored.label} has fewer axes than its layout, and nothing says which are gone.",
        f"it has {array}, as it is read now",
        readings,
    )


def receiver_doubts(
    variable: StoredArray | Cells, cells: NamedCells, channel: FileChannel, terminal_antennas: int
) -> Iterator[Doubt]:
    """A layout that gives terminals many antennas, or stations one, may not be the file's."""
    if channel.layout is None:
        return
    array = cells.first
    at_terminal, at_station = array.length("terminal-antenna"), array.length("antenna")
    must_choose = at_terminal > 1 == terminal_antennas and not receiver_is_chosen(channel)
    if not must_choose and at_terminal <= at_station > 1:
        return
    finding = (
        f"the layout reads {cells.label} as {array}: each terminal has {at_terminal} antennas, "
        f"and each station {at_station}."
    )
    if (stacked := stacked_stations(variable, channel)) and (at_terminal > 1 or at_station == 1):
        condition = f"it is a list of {variable.shape[0]} stations saved as one, in place of layout"
        yield Doubt("stacked-stations", finding, "that is so", {condition: _keys(stacked, ())})
    elif 1 < at_terminal >= at_station:
        axes = tuple(array.lengths)[: None if array.stored.from_matlab else len(array.stored.shape)]
        condition = "it is an uplink, whose receivers are the stations, in place of layout"
        uplink = _keys(as_uplink(axes), as_uplink(tuple(cells.lengths)))
        yield Doubt("uplink", finding, "that is so, and it is a downlink", {condition: uplink})


def _keys(axes: tuple[Axis, ...], cell_axes: tuple[Axis, ...]) -> Keys:
    return {"axes": axes, "cell_axes": cell_axes} if cell_axes else {"axes": axes}
