"""The orders of axes that Sionna, QuaDRiGa and DeepMIMO write."""

from channel_server.channels.files.formats.stored import Cells, StoredArray
from channel_server.scenario.channel.file import Axis, FileChannel

LAYOUTS: dict[str, tuple[Axis, ...]] = {
    "sionna": ("terminal", "terminal-antenna", "station", "antenna", "slot", "subcarrier"),
    "quadriga": ("terminal-antenna", "antenna", "subcarrier", "slot"),
    "deepmimo": ("terminal", "terminal-antenna", "antenna", "subcarrier", "slot"),
}
TOOLS = {"sionna": "Sionna", "quadriga": "QuaDRiGa", "deepmimo": "DeepMIMO"}
# DeepMIMO for MATLAB gives dataset{station}.user{terminal}.channel.
DEEPMIMO_FIELDS = ".user.channel"

_OTHER_END: dict[Axis, Axis] = {
    "terminal": "station",
    "station": "terminal",
    "terminal-antenna": "antenna",
    "antenna": "terminal-antenna",
}


def layout_axes(
    layout: str, *, paths: bool = False, per_terminal: bool = False
) -> tuple[Axis, ...]:
    """A tool's axes.

    Args:
        paths: for an impulse response, in place of a frequency response.
        per_terminal: for cells that hold one terminal each.
    """
    axes = LAYOUTS[layout]
    if layout == "deepmimo" and per_terminal:
        axes = axes[1:-1]
    if layout == "sionna" and paths:
        return (*axes[:-2], "path", "slot")
    return with_paths(axes) if paths else axes


def with_paths(axes: tuple[Axis, ...]) -> tuple[Axis, ...]:
    return tuple("path" if axis == "subcarrier" else axis for axis in axes)


def as_uplink(axes: tuple[Axis, ...]) -> tuple[Axis, ...]:
    """The same axes, where the stations receive and the terminals send."""
    return tuple(_OTHER_END.get(axis, axis) for axis in axes)


def stacked_stations(variable: StoredArray | Cells, channel: FileChannel) -> tuple[Axis, ...]:
    """The axes, if this may be DeepMIMO's list of stations that numpy.save made one array of."""
    if channel.layout != "deepmimo" or channel.batch is not None or isinstance(variable, Cells):
        return ()
    axes: tuple[Axis, ...] = ("station", *layout_axes("deepmimo", paths=bool(channel.delays)))
    return axes[: len(variable.shape)] if len(variable.shape) in (5, 6) else ()


def likely_layout(variable: StoredArray | Cells) -> str | None:
    """The tool that a shape points to, if any."""
    shape = variable.arrays[0].shape
    if isinstance(variable, StoredArray):
        if len(shape) in (6, 7):
            return "sionna"
        return "deepmimo" if len(shape) in (4, 5) and shape[1] == 1 else None
    if len(variable.shape) == 2 and min(variable.shape) > 1 and len(shape) <= 4:
        return "quadriga"
    return None
