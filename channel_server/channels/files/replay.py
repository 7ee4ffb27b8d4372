"""Recorded samples, played slot by slot."""

from collections.abc import Iterator
from itertools import count as count_from

import numpy as np

from channel_server.channels.files.samples import Samples, in_blocks, link_power, terminal_means
from channel_server.channels.source import ChannelSource, LongTerm
from channel_server.scenario.channel.file import FileChannel
from multicell.arrays import ComplexArray, FloatArray


class Replay(ChannelSource):
    """Each sample lasts `hold` slots.

    A single sample is a static channel, which never ends, unless `axes` name a slot axis.
    """

    def __init__(
        self, samples: Samples, channel: FileChannel, description: str, warnings: tuple[str, ...]
    ) -> None:
        self._samples = samples
        self._hold = channel.hold
        self._amplitude = 10 ** (channel.gain_db / 20)
        self.power_gain = self._amplitude**2
        self.antennas = samples.antennas
        self.terminals, self.terminal_antennas = samples.terminals, samples.terminal_antennas
        self.subcarriers = samples.subcarriers
        self.description = description
        self.warnings = warnings
        if samples.samples > 1 or "slot" in channel.named_axes:
            self.natural_slots = samples.samples * channel.hold
            self.slots = None if channel.repeat else self.natural_slots

    def stream(self) -> Iterator[ComplexArray]:
        if self._samples.samples == 1 and self.slots is None:
            static = next(self._once_through())
            while True:
                yield static
        for _ in count_from() if self.slots is None else range(1):
            yield from self._once_through()

    def _once_through(self) -> Iterator[ComplexArray]:
        for _, block in in_blocks(self._samples, np.arange(self._samples.samples)):
            block *= self._amplitude
            for sample in block:
                for _ in range(self._hold):
                    yield sample

    def long_term(self, first: int, count: int, scale: FloatArray) -> LongTerm:
        scale = scale.repeat(self.terminal_antennas, axis=1)
        power: FloatArray = np.zeros(scale.T.shape)
        nats: FloatArray = np.zeros(len(power))
        for shares, channels in self.played(first, count):
            links = link_power(channels, self.antennas)
            power += np.einsum("s,skj->kj", shares, links.mean(axis=1))
            links *= self.power_gain * scale.T
            nats += np.einsum("s,sk->k", shares, np.log1p(links.max(axis=3)).mean(axis=1))
        power, nats = terminal_means(power, self._samples), terminal_means(nats, self._samples)
        return LongTerm((self.power_gain * power / self.antennas).T, nats / np.log(2))

    def played(self, first: int, count: int) -> Iterator[tuple[FloatArray, ComplexArray]]:
        """The samples of `count` slots from `first`, before `gain_db`, and each one's share."""
        stop = first + count
        if self.slots is not None:
            first, stop = min(first, self.slots - 1), min(stop, self.slots)
        share = (self._slots_before(stop) - self._slots_before(first)) / (stop - first)
        for samples, channels in in_blocks(self._samples, np.flatnonzero(share)):
            yield share[samples], channels

    def _slots_before(self, slot: int) -> FloatArray:
        """For how many of the slots before this one each sample has been played."""
        laps, into_lap = divmod(slot, self._samples.samples * self._hold)
        begins = np.arange(self._samples.samples) * float(self._hold)
        return float(laps * self._hold) + np.clip(into_lap - begins, 0, float(self._hold))
