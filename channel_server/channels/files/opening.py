"""From a scenario's keys to a checked source of recorded channels."""

from pathlib import Path
from typing import Any

from channel_server.channels.files.formats.detection import Contents, read_contents
from channel_server.channels.files.formats.memory import LABEL, python_variables
from channel_server.channels.files.formats.stored import StoredArray
from channel_server.channels.files.layouts import NamedArray
from channel_server.channels.files.moving_receiver import MovingReceiver
from channel_server.channels.files.recording import Recording
from channel_server.channels.files.replay import Replay
from channel_server.channels.files.samples import loaded_if_small
from channel_server.channels.files.value_checks import check_values, listed
from channel_server.channels.files.variables import choose_variable
from channel_server.errors import ScenarioError
from channel_server.scenario.channel import Channel
from channel_server.scenario.network import Network, check_size

# A route is long, and terminals that all go round it meet the same channels.
_DEFAULT_ROUTE_SLOTS = 200


def open_recorded(channel: Channel, network: Network, seed: int, array: Any) -> Replay:
    variable = choose_variable(_contents(channel, array), channel)
    recording = Recording(variable, channel)
    if channel.starts is not None and not recording.by_position:
        raise ScenarioError('channel.starts needs a "position" axis in channel.axes.')
    if isinstance(variable, StoredArray) and channel.select_stations is None:
        _split_into_stations(recording, network)
    _check_counts(recording, network)
    check_size(
        len(recording.antennas),
        list(recording.antennas),
        recording.terminals,
        recording.subcarriers,
    )
    samples = loaded_if_small(recording)
    warnings = (*layout_doubts(recording.first, channel), *check_values(samples).warnings)
    description = f"{recording.label}, read as {recording.first}"
    if not recording.by_position:
        replay = Replay(samples, channel, description, warnings)
        if replay.natural_slots is None:
            replay.description += "; static"
        return replay

    terminals = MovingReceiver(samples, channel, network, seed)
    description += f"; terminals start at positions {listed(terminals.starts.tolist())}"
    replay = Replay(terminals, channel, description, warnings)
    if replay.natural_slots is not None:
        replay.natural_slots = min(replay.natural_slots, _DEFAULT_ROUTE_SLOTS)
    return replay


def layout_doubts(array: NamedArray, channel: Channel) -> list[str]:
    """What a tool's layout may have got wrong."""
    doubts = []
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


def _contents(channel: Channel, array: Any) -> Contents:
    if array is None:
        if channel.path is None:
            raise ScenarioError('model "file" needs channel.path.')
        return read_contents(Path(channel.path))
    if channel.path is not None:
        raise ScenarioError("channels were given both as an array and in channel.path. Remove one.")
    if channel.model != "file" and channel.model_fields_set - {"gain_db"}:
        raise ScenarioError(
            f'channels were given as an array, but [channel] describes model "{channel.model}". '
            "Remove that model's keys, and give the array's axes or layout."
        )
    return Contents(LABEL, "memory", python_variables(array, channel))


def _split_into_stations(recording: Recording, network: Network) -> None:
    """With no station axis, `network.antennas` may divide the antenna axis, as for a trace."""
    antennas = network.antennas
    if isinstance(antennas, int):
        fills = network.stations and network.stations * antennas == sum(recording.antennas)
        antennas = [antennas] * (network.stations or 1) if fills else None
    one_station = len(recording.antennas) == 1 and "station" not in recording.first.axes
    if antennas and one_station and sum(antennas) == recording.antennas[0]:
        recording.antennas = tuple(antennas)


def _check_counts(recording: Recording, network: Network) -> None:
    antennas = list(recording.antennas)
    alike = len(set(antennas)) == 1 and not isinstance(network.antennas, list)
    for key, found in {
        "stations": len(antennas),
        "antennas": antennas[0] if alike else antennas,
        "terminals": None if recording.by_position else recording.terminals,
        "subcarriers": recording.subcarriers,
    }.items():
        wanted = getattr(network, key)
        if None not in (wanted, found) and wanted != found:
            raise ScenarioError(
                f"network.{key} is {wanted}, but {recording.label} gives {found} "
                f"({recording.first}). Check the axes, remove network.{key}, or choose with "
                f"channel.select_{key}."
            )
