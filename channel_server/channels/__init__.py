"""Every source of true channels: the models, and files or arrays that users bring."""

from os import PathLike
from typing import Any

from channel_server.channels.models.rayleigh import Rayleigh
from channel_server.channels.source import ChannelSource
from channel_server.errors import ScenarioError
from channel_server.scenario.channel.cell_free import CellFreeChannel
from channel_server.scenario.channel.file import FileChannel
from channel_server.scenario.channel.hexagonal import RayleighChannel, UrbanMacroChannel
from channel_server.scenario.channel.kind import Channel
from channel_server.scenario.channel.tr38901 import Tr38901Channel
from channel_server.scenario.network import Network

__all__ = ["inspect_file", "open_channels"]


def open_channels(
    channel: Channel, network: Network, seed: int, array: Any = None, *, slot_ms: float = 1
) -> ChannelSource:
    """The source that a scenario describes.

    Args:
        array: a user's channels in memory, read with the same keys as a file.
        slot_ms: the scenario's `backhaul.slot_ms`, which sets how far a terminal moves per slot.

    Raises:
        ScenarioError: if the keys, the counts or the data are at fault.
    """
    # Imported here, since a short run would otherwise spend its time on what it does not use.
    if isinstance(channel, FileChannel):
        from channel_server.channels.files.opening import open_recorded

        return open_recorded(channel, network, seed, array)
    if array is not None:
        raise ScenarioError(
            f'channels were given as an array, but [channel] describes model "{channel.model}". '
            "Remove that model's keys, and give the array's axes or layout."
        )
    if isinstance(channel, UrbanMacroChannel):
        from channel_server.channels.models.urban_macro import UrbanMacro

        return UrbanMacro(channel, network, seed, slot_ms)
    if isinstance(channel, Tr38901Channel):
        from channel_server.channels.models.tr38901.source import Tr38901

        return Tr38901(channel, network, seed, slot_ms)
    if isinstance(channel, CellFreeChannel):
        from channel_server.channels.models.cell_free import CellFree

        return CellFree(channel, network, seed)
    assert isinstance(channel, RayleighChannel)
    return Rayleigh(channel, network, seed)


def inspect_file(path: str | PathLike[str]) -> str:
    """What a channel file holds, and a [channel] table that reads it.

    Raises:
        ScenarioError: if the file cannot be read.
    """
    from channel_server.channels.files.inspection.report import file_report

    return file_report(path)
