"""From a scenario's keys to a checked source of recorded channels."""

from pathlib import Path
from typing import Any

from channel_server.channels.files.axes.misreadings import (
    cell_doubts,
    dropped_axes_doubts,
    path_doubts,
    receiver_doubts,
)
from channel_server.channels.files.axes.naming import name_axes
from channel_server.channels.files.axes.paths import as_subcarriers
from channel_server.channels.files.doubts import Doubt, refuse_unaccepted
from channel_server.channels.files.formats.detection import read_contents
from channel_server.channels.files.formats.memory import LABEL, python_variables
from channel_server.channels.files.formats.stored import Contents, StoredArray
from channel_server.channels.files.gains import FadedGains, root_gains
from channel_server.channels.files.labels import label_doubts
from channel_server.channels.files.lookup import look_up
from channel_server.channels.files.moving_receiver import MovingReceiver
from channel_server.channels.files.recording import Recording
from channel_server.channels.files.replay import Replay
from channel_server.channels.files.samples import loaded_if_small
from channel_server.channels.files.value_checks import Survey, listed
from channel_server.channels.files.variables import (
    choose_variable,
    variable_name,
    within_unpack_limit,
)
from channel_server.channels.source import ChannelSource
from channel_server.errors import ScenarioError
from channel_server.scenario.channel.file import FileChannel
from channel_server.scenario.network import (
    MAX_ANTENNAS,
    MAX_STATIONS,
    MAX_SUBCARRIERS,
    Network,
    check_size,
)

# A route is long, and terminals that all go round it meet the same channels.
_DEFAULT_ROUTE_SLOTS = 200
_DEEPMIMO_SCALE = Doubt(
    "deepmimo-scale",
    "DeepMIMO divides each channel's power by its total number of OFDM subcarriers, which the file "
    "does not hold. channel.gain_db must be 10 log10 of that number.",
    "you have undone that in the file",
    {"the total was 512, whatever the number that you kept": {"gain_db": 27.09}},
)


def open_recorded(channel: FileChannel, network: Network, seed: int, array: Any) -> ChannelSource:
    contents = _contents(channel, array)
    recording, _ = read_as(contents, channel, network)
    if channel.starts is not None and not recording.by_position:
        raise ScenarioError('channel.starts needs a "position" axis in channel.axes.')
    if channel.select_stations is None and channel.values == "amplitude":
        _split_into_stations(recording, network)
    _check_counts(recording, channel, network)
    check_limits(recording)
    samples = loaded_if_small(recording)
    survey = Survey(recording, samples)
    refuse_unaccepted(survey.doubts(contents, channel, network), channel)
    warnings = survey.warnings()
    description = f"{recording.label}{contents.note}, read as {recording}"
    if channel.delays:
        description += f"; paths summed at subcarriers {network.subcarrier_khz:g} kHz apart"
    if recording.by_position:
        terminals = MovingReceiver(samples, channel, network, seed)
        description += f"; terminals start at positions {listed(terminals.starts.tolist())}"
        replay = Replay(terminals, channel, description, warnings)
        if replay.natural_slots is not None:
            replay.natural_slots = min(replay.natural_slots, _DEFAULT_ROUTE_SLOTS)
    else:
        replay = Replay(samples, channel, description, warnings)
        if replay.natural_slots is None:
            replay.description += "; static"
    return replay if channel.values == "amplitude" else FadedGains(replay, channel, network, seed)


def read_as(
    contents: Contents, channel: FileChannel, network: Network
) -> tuple[Recording, list[Doubt]]:
    """The recording that the keys describe, and the doubts of its form that they accept."""
    stored = choose_variable(contents, channel)
    variable = stored if channel.values == "amplitude" else root_gains(stored, channel)
    found = [array.doubt for array in variable.arrays if array.doubt][:1]
    # This comes before any advice to give up the layout, after which nothing shows the tool.
    if channel.layout == "deepmimo" and channel.gain_db == 0 and not channel.delays:
        found.append(_DEEPMIMO_SCALE)
    doubts = refuse_unaccepted(found, channel)
    cells = name_axes(variable, channel)
    # Fading is drawn for each antenna over the one gain of a link.
    terminal_antennas = network.terminal_antennas if channel.values == "amplitude" else 1
    found = [
        *path_doubts(contents, variable_name(contents, channel), cells, channel),
        *cell_doubts(variable, cells, channel),
        *dropped_axes_doubts(cells, channel),
        *receiver_doubts(variable, cells, channel, terminal_antennas),
    ]
    doubts += refuse_unaccepted(found, channel)
    if channel.delays:
        delays = within_unpack_limit(look_up(contents, channel.delays, "delays"))
        cells = as_subcarriers(cells, delays, channel, network)
    recording = Recording(cells, channel, terminal_antennas)
    if contents.format == "CSV" and isinstance(stored, StoredArray):
        doubts += refuse_unaccepted(label_doubts(stored, recording), channel)
    return recording, doubts


def check_limits(recording: Recording) -> None:
    antennas = list(recording.antennas)
    try:
        counts = recording.terminals, recording.subcarriers, recording.terminal_antennas
        check_size(len(antennas), antennas, *counts)
    except ScenarioError as error:
        excess = {
            "stations": len(antennas) > MAX_STATIONS,
            "antennas": max(antennas) > MAX_ANTENNAS,
            "subcarriers": recording.subcarriers > MAX_SUBCARRIERS,
        }
        things = next((things for things in excess if excess[things]), "terminals")
        raise ScenarioError(
            f"{error} Check the axes of {recording.label} ({recording}), or choose fewer with "
            f'channel.select_{things}, such as "0:64".'
        ) from None


def _contents(channel: FileChannel, array: Any) -> Contents:
    if array is None:
        if channel.path is None:
            raise ScenarioError('model "file" needs channel.path.')
        return read_contents(Path(channel.path))
    if channel.path is not None:
        raise ScenarioError("channels were given both as an array and in channel.path. Remove one.")
    return Contents(LABEL, "memory", python_variables(array, channel))


def _split_into_stations(recording: Recording, network: Network) -> None:
    """With no station axis, `network.antennas` may divide the antenna axis, as for a trace."""
    antennas = network.antennas
    if isinstance(antennas, int):
        fills = network.stations and network.stations * antennas == sum(recording.antennas)
        antennas = [antennas] * (network.stations or 1) if fills else None
    if antennas and "station" not in recording.axes and sum(antennas) == recording.antennas[0]:
        recording.antennas = tuple(antennas)


def _check_counts(recording: Recording, channel: FileChannel, network: Network) -> None:
    antennas = list(recording.antennas)
    alike = len(set(antennas)) == 1 and not isinstance(network.antennas, list)
    for key, found in {
        "stations": len(antennas),
        "antennas": antennas[0] if alike else antennas,
        "terminals": None if recording.by_position else recording.terminals,
        "subcarriers": recording.subcarriers,
    }.items():
        drawn = channel.values != "amplitude" and key in ("antennas", "subcarriers")
        wanted = None if drawn else getattr(network, key)
        if None not in (wanted, found) and wanted != found:
            raise ScenarioError(
                f"network.{key} is {wanted}, but {recording.label} gives {found} "
                f"({recording}). Check the axes, remove network.{key}, or choose with "
                f"channel.select_{key}."
            )
