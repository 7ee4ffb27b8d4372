"""Rayleigh fading, independent between antennas and subcarriers, on fixed long-term gains."""

from collections.abc import Iterator

from channel_server.channels.counts import model_counts
from channel_server.channels.fading import expected_rate, rayleigh_fading
from channel_server.channels.models.geometry import Area, as_points
from channel_server.channels.source import ChannelSource, LongTerm, Positions
from channel_server.randomness import random_stream
from channel_server.scenario.channel.hexagonal import RayleighChannel
from channel_server.scenario.network import Network
from multicell.arrays import ComplexArray, FloatArray


class Rayleigh(ChannelSource):
    """h_n = ρ h_{n−1} + √(1 − ρ²) w_n, with h_0 and every w_n drawn from CN(0, g_jk)."""

    def __init__(self, channel: RayleighChannel, network: Network, seed: int) -> None:
        self.antennas, self.terminals, self.subcarriers = model_counts(channel, network)
        stations, self.terminal_antennas = len(self.antennas), network.terminal_antennas
        area = Area(channel, stations)
        shadowing = random_stream(seed, "shadowing")
        places, gain_db = area.drop(
            self.terminals,
            lambda places: shadowing.normal(0, channel.shadowing_db, (len(places), stations)),
            random_stream(seed, "drop"),
        )
        self._gain = 10 ** (gain_db.T / 10)
        self._positions = Positions(as_points(area.stations), as_points(places))
        self._correlation = channel.slot_correlation
        self._seed = seed
        self.description = (
            f"Rayleigh fading, correlated {channel.slot_correlation:g} from slot to slot, "
            f"with {channel.shadowing_db:g} dB shadowing"
        )

    def stream(self) -> Iterator[ComplexArray]:
        gain = self._gain.repeat(self.terminal_antennas, axis=1)
        return rayleigh_fading(gain, self.antennas, self.subcarriers, self._correlation, self._seed)

    def long_term(self, first: int, count: int, scale: FloatArray) -> LongTerm:
        return LongTerm(self._gain, expected_rate(scale * self._gain, self.antennas))

    def positions(self, slot: int) -> Positions:
        return self._positions
