"""Terminals that follow one another along the route of a single measuring receiver."""

import numpy as np

from channel_server.channels.counts import terminal_count
from channel_server.channels.files.samples import Samples, in_blocks, link_power
from channel_server.errors import ScenarioError
from channel_server.randomness import random_stream
from channel_server.scenario.channel.file import FileChannel
from channel_server.scenario.network import Network, check_size
from multicell.arrays import ComplexArray, IntArray


class MovingReceiver:
    """At sample n, terminal k is at position (start_k + n) mod the number of positions."""

    def __init__(self, route: Samples, channel: FileChannel, network: Network, seed: int) -> None:
        self._route, self.label = route, route.label
        self.samples, self.subcarriers = route.samples, route.subcarriers
        self.antennas, self.terminal_antennas = route.antennas, route.terminal_antennas
        self.terminals = terminal_count(channel, network, len(route.antennas))
        counts = self.terminals, self.subcarriers, self.terminal_antennas
        check_size(len(self.antennas), list(self.antennas), *counts)
        if channel.starts is None:
            self.starts = _balanced_starts(route, self.terminals, random_stream(seed, "starts"))
        elif max(channel.starts) < route.samples:
            self.starts = np.array(channel.starts)
        else:
            raise ScenarioError(
                f"channel.starts has position {max(channel.starts)}, but {route.label} has "
                f"{route.samples} positions, numbered from 0."
            )

    def read(self, samples: IntArray) -> ComplexArray:
        positions = (samples[:, None] + self.starts) % self.samples
        channels = self._route.read(positions.ravel())
        channels = channels.reshape(*positions.shape, self.subcarriers, -1).swapaxes(1, 2)
        return np.ascontiguousarray(channels).reshape(*channels.shape[:2], -1, sum(self.antennas))


def _balanced_starts(route: Samples, terminals: int, random: np.random.Generator) -> IntArray:
    """Distinct positions, with station k mod K_t the strongest at terminal k's (Scenario A)."""
    stations = len(route.antennas)
    strongest = np.empty(route.samples, int)
    for positions, channels in in_blocks(route, np.arange(route.samples)):
        power = link_power(channels, route.antennas).sum(axis=(1, 2))
        strongest[positions] = np.where(power.any(axis=1), power.argmax(axis=1), -1)

    shuffled = random.permutation(route.samples)
    starts = np.empty(terminals, int)
    for station in range(stations):
        own = starts[station::stations]
        available = shuffled[strongest[shuffled] == station]
        if len(available) < len(own):
            raise ScenarioError(
                f"station {station} is the strongest at {len(available)} positions of "
                f"{route.label}, but {len(own)} terminals must start there. "
                "Lower network.terminals, or give channel.starts."
            )
        own[:] = available[: len(own)]
    return starts
