"""Where the keys give a reading that the file speaks against: refuse it, or warn of it."""

from pathlib import Path

from channel_server.channels.files.axes.naming import NamedCells
from channel_server.channels.files.axes.other_readings import keys_text, other_readings
from channel_server.channels.files.axes.path_signs import delays_beside, is_named_as_paths
from channel_server.channels.files.formats.stored import Cells, Contents, StoredArray
from channel_server.channels.files.selection import receiver_is_chosen
from channel_server.errors import ScenarioError
from channel_server.scenario.channel import Channel


def path_doubts(
    contents: Contents, names: str | list[str], cells: NamedCells, channel: Channel
) -> list[str]:
    """Refuse what the file shows to be paths, and doubt what is only named so."""
    name = names if isinstance(names, str) else names[0]
    otherwise = "If it is a frequency response after all, set channel.delays = false."
    if delays := delays_beside(contents, name, cells.first):
        one_for_all = isinstance(names, str) and "*" not in name
        key = f'Set channel.delays = "{delays}"' if one_for_all else "Name each in channel.delays"
        axis = "" if channel.layout else ', and name the axis of paths "path"'
        raise ScenarioError(
            f'{cells.label} seems to hold paths, since the delays "{delays}" lie beside it. '
            f"{key}{axis}, to turn the paths into subcarriers. {otherwise}"
        )
    spans = cells.first.length("slot") * cells.first.length("subcarrier")
    if isinstance(names, str) and is_named_as_paths(name or Path(contents.name).stem) and spans > 1:
        return [
            f"{cells.label} is named as path coefficients are, but is read as subcarriers and "
            f"slots. Paths need their delays, in channel.delays. {otherwise}"
        ]
    return []


def receiver_doubts(
    variable: StoredArray | Cells, cells: NamedCells, channel: Channel, terminal_antennas: int
) -> list[str]:
    """Where a layout may not apply, ask before advising what to do with a terminal's antennas."""
    inner = cells.first.lengths
    if not (others := other_readings(variable, channel, cells.lengths, inner)):
        return []
    at_terminal, at_station = inner["terminal-antenna"], inner["antenna"]
    must_choose = at_terminal > 1 == terminal_antennas and not receiver_is_chosen(channel)
    if not must_choose and at_terminal <= at_station > 1:
        return []
    message = (
        f"the layout reads {cells.label} as {cells.first}: each terminal has {at_terminal} "
        f"antennas, and each station {at_station}. {' '.join(others)} If the reading is right, "
        f"replace channel.layout with {keys_text(variable, tuple(cells.lengths), tuple(inner))}."
    )
    if must_choose:
        raise ScenarioError(message)
    return [message]


def layout_doubts(cells: NamedCells, channel: Channel) -> list[str]:
    """What a tool's layout may have got wrong."""
    doubts, array = [], cells.first
    missing = array.axes[len(array.stored.shape) :]
    usual = channel.layout == "deepmimo" and missing == ("slot",)
    if missing and not usual and not array.stored.from_matlab:
        doubts.append(
            f"{array.stored.label} has fewer axes than its layout, and is read as {array}. "
            "If other axes than the last were dropped, name them all in channel.axes."
        )
    if channel.layout == "deepmimo" and channel.gain_db == 0:
        doubts.append(
            "DeepMIMO divides each channel's power by its total number of OFDM subcarriers. "
            "To undo that, set channel.gain_db to 10 log10 of that number: 27.09 for 512."
        )
    return doubts
