"""Files of long-term power gains, over which Rayleigh fading is drawn."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_server.channels.fading import expected_rate, rayleigh_fading
from channel_server.channels.files.formats.stored import Box, Cells, StoredArray, complex_values
from channel_server.channels.files.replay import Replay
from channel_server.channels.source import ChannelSource, LongTerm
from channel_server.errors import ScenarioError
from channel_server.scenario.channel.file import FileChannel
from channel_server.scenario.network import (
    DEFAULT_ANTENNAS,
    DEFAULT_SUBCARRIERS,
    Network,
    check_size,
)
from multicell.arrays import ComplexArray, FloatArray

_LINK_AXES = {"terminal", "station", "slot", "position", "batch"}
_ROOTS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "gain": np.sqrt,
    "gain-db": lambda gain: 10 ** (gain / 20),
    "loss-db": lambda loss: 10 ** (-loss / 20),
}
_NOUNS = {"gain": "power gains", "gain-db": "power gains in dB", "loss-db": "path losses in dB"}
_MAX_ROOT = 1e15


def root_gains(variable: StoredArray | Cells, channel: FileChannel) -> StoredArray | Cells:
    """√g_jk, which is then read as a channel of one antenna and one subcarrier."""
    if others := sorted(channel.named_axes - _LINK_AXES):
        raise ScenarioError(
            f'long-term gains have one value for each link, so they cannot have the axis "'
            f'{others[0]}". Set the counts with network.antennas and network.subcarriers.'
        )
    arrays = [_root(array, channel) for array in variable.arrays]
    return replace(variable, arrays=arrays) if isinstance(variable, Cells) else arrays[0]


def _root(array: StoredArray, channel: FileChannel) -> StoredArray:
    def read(box: Box) -> NDArray[Any]:
        stored = array.read(box)
        parts = complex_values(stored)
        if (abs(parts.imag) > 0).any():
            raise ScenarioError(
                f'channel.values = "{channel.values}" needs real numbers, but {array.label} is '
                "complex. For amplitudes, remove channel.values."
            )
        values = parts.real
        with np.errstate(over="ignore", invalid="ignore"):
            roots = _ROOTS[channel.values](values)
            if (mark := channel.no_link) is not None:
                # The mark must be rounded as the file rounded it.
                rounded = stored.dtype.type(mark) if stored.dtype.kind == "f" else mark
                roots[np.isnan(values) if np.isnan(mark) else values == rounded] = 0
        # NaN is refused later, with its index.
        if (wrong := values[~(roots <= _MAX_ROOT) & ~np.isnan(values)]).size:
            in_db = ' For gains in dB, set channel.values = "gain-db".' * (channel.values == "gain")
            raise ScenarioError(
                f"{array.label} holds {wrong[0]:g}, which no link has with values = "
                f'"{channel.values}".{in_db} If it stands for a link with no channel, set '
                f"channel.no_link = {wrong[0]}."
            )
        return roots

    return replace(array, dtype=np.dtype(float), read=read)


class FadedGains(ChannelSource):
    """h_jk = √g_jk w_jk, where w fades as in the model "rayleigh", with unit variance."""

    def __init__(self, roots: Replay, channel: FileChannel, network: Network, seed: int) -> None:
        self._roots, self._correlation, self._seed = roots, channel.slot_correlation, seed
        stations, antennas = len(roots.antennas), network.antennas or DEFAULT_ANTENNAS
        self.terminals, self.terminal_antennas = roots.terminals, network.terminal_antennas
        self.subcarriers = network.subcarriers or DEFAULT_SUBCARRIERS
        check_size(stations, antennas, self.terminals, self.subcarriers, self.terminal_antennas)
        self.antennas = (antennas,) * stations if isinstance(antennas, int) else tuple(antennas)
        if len(self.antennas) != stations:
            raise ScenarioError(
                f"network.antennas lists {len(self.antennas)} stations, but the gains are for "
                f"{stations}. Check the axes, or change the list."
            )
        self.slots, self.natural_slots = roots.slots, roots.natural_slots
        self.warnings = roots.warnings
        self.description = (
            f"{roots.description} {_NOUNS[channel.values]}, with "
            f"Rayleigh fading correlated {self._correlation:g} from slot to slot"
        )

    def stream(self) -> Iterator[ComplexArray]:
        unit = np.ones((len(self.antennas), self.terminals * self.terminal_antennas))
        fading = rayleigh_fading(
            unit, self.antennas, self.subcarriers, self._correlation, self._seed
        )
        for roots, faded in zip(self._roots.stream(), fading, strict=False):
            yield faded * roots.real.repeat(self.terminal_antennas, 1).repeat(self.antennas, 2)

    def recorded(self) -> Iterator[FloatArray]:
        return (roots.real**2 for roots in self._roots.stream())

    def long_term(self, first: int, count: int, scale: FloatArray) -> LongTerm:
        gain, rate = np.zeros(scale.shape), np.zeros(self.terminals)
        for shares, block in self._roots.played(first, count):
            for share, roots in zip(shares, block, strict=True):
                sample = roots[0].real.T ** 2 * self._roots.power_gain
                gain += share * sample
                rate += share * expected_rate(scale * sample, self.antennas)
        return LongTerm(gain, rate)
