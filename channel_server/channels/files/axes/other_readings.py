"""What else a file may hold when a tool's layout gives its terminals many antennas."""

import json
from collections.abc import Mapping

from channel_server.channels.files.axes.layouts import as_uplink, layout_axes
from channel_server.channels.files.formats.stored import Cells, StoredArray
from channel_server.scenario.channel import Axis, Channel


def stacked_stations(variable: StoredArray | Cells, channel: Channel) -> str | None:
    """numpy.save makes one array of DeepMIMO's list, with a station axis before its own."""
    if channel.layout != "deepmimo" or channel.batch is not None or isinstance(variable, Cells):
        return None
    if len(variable.shape) not in (5, 6):
        return None
    axes = ("station", *layout_axes("deepmimo", paths=bool(channel.delays)))[: len(variable.shape)]
    return (
        f"If it is a list of {variable.shape[0]} stations saved as one array, replace "
        f"channel.layout with channel.axes = {json.dumps(axes)}."
    )


def other_readings(
    variable: StoredArray | Cells,
    channel: Channel,
    cells: Mapping[Axis, int],
    inner: Mapping[Axis, int],
) -> list[str]:
    """Each a sentence with the keys that read the file so.

    Args:
        cells: the axes of the cells as the layout has them, with their lengths.
        inner: those of each array.
    """
    if channel.layout is None:
        return []
    stacked = stacked_stations(variable, channel)
    at_terminal, at_station = inner["terminal-antenna"], inner["antenna"]
    if stacked and (at_terminal > 1 or at_station == 1):
        return [stacked]
    if at_terminal == 1 or at_terminal < at_station:
        return []
    uplink = keys_text(variable, as_uplink(tuple(cells)), as_uplink(tuple(inner)))
    return [
        f"This may be an uplink, whose receivers are the stations. If so, replace channel.layout "
        f"with {uplink}."
    ]


def keys_text(
    variable: StoredArray | Cells, cells: tuple[Axis, ...], inner: tuple[Axis, ...]
) -> str:
    first = variable.arrays[0]
    keys = f"channel.axes = {json.dumps(inner if first.from_matlab else inner[: len(first.shape)])}"
    return f"{keys} and channel.cell_axes = {json.dumps(cells)}" if cells else keys
