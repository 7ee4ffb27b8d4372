"""A drop of TR 38.901 as a source of channels for a run."""

from collections.abc import Iterator
from functools import cached_property
from itertools import count as count_from

import numpy as np

from channel_server.channels.counts import model_counts
from channel_server.channels.models.geometry import as_points
from channel_server.channels.models.interpolation import KNOT_SPACING_WAVELENGTHS, interpolated
from channel_server.channels.models.phasors import phasor
from channel_server.channels.models.tr38901.antenna import Panel, TerminalArray
from channel_server.channels.models.tr38901.drop import Drop
from channel_server.channels.source import ChannelSource, LongTerm, Positions
from channel_server.errors import ScenarioError
from channel_server.randomness import random_stream
from channel_server.scenario.channel.tr38901 import (
    SCENARIOS,
    SECTOR_BEARINGS_DEG,
    SLANTS_DEG,
    Tr38901Channel,
)
from channel_server.scenario.network import Network
from multicell.arrays import ComplexArray, FloatArray, squared

# Clause 7.6.2: the band is at most a tenth of the carrier, and 2 GHz.
_WIDEST_SHARE, _WIDEST_GHZ = 0.1, 2
# The long-term rate: draws of the rays' phases, and how many of its strongest sectors compete for
# a terminal.
_DRAWS = 512
_STRONGEST_SECTORS = 4
_CACHED_COEFFICIENTS = 2**18
# Interpolation keeps many slots, so it is only for those with up to this many coefficients.
_INTERPOLATED_COEFFICIENTS = 2**18
_WIDEST_KNOT_SLOTS = 100


class Tr38901(ChannelSource):
    """The rays of a drop stay as they are, and only their phases turn as the terminals move."""

    def __init__(
        self, channel: Tr38901Channel, network: Network, seed: int, slot_ms: float
    ) -> None:
        self.antennas, self.terminals, self.subcarriers = model_counts(channel, network)
        self.terminal_antennas = network.terminal_antennas
        band_mhz = self.subcarriers * network.subcarrier_khz / 1000
        _check_band(band_mhz, channel.carrier_ghz)
        step_m = channel.speed_mps * slot_ms / 1000
        if step_m > (farthest := SCENARIOS[channel.scenario].distance_m[1]):
            raise ScenarioError(
                f"terminals would go {step_m:.4g} m in a slot, but the model's links are at most "
                f"{farthest:,} m long. Lower channel.speed_mps or backhaul.slot_ms."
            )
        drop = Drop(channel, self.terminals, seed)
        rows, columns = channel.panel
        slants = SLANTS_DEG[channel.polarisation]
        panel = Panel(rows, columns, slants, channel.port_elements, tilt_deg=channel.tilt_deg)
        from_centre = np.arange(self.subcarriers) - (self.subcarriers - 1) / 2
        frequency_hz = from_centre * network.subcarrier_khz * 1e3
        receiver = TerminalArray(self.terminal_antennas)
        self._groups = [
            drop.coefficients(rays, panel, receiver, frequency_hz) for rays in drop.rays()
        ]
        self._seed, self._sites = seed, channel.sites
        self.site = tuple(site for site in range(channel.sites) for _ in SECTOR_BEARINGS_DEG)
        self._wavelengths_per_slot = step_m / drop.parameters.wavelength_m
        self._rate: tuple[FloatArray, FloatArray] | None = None
        self._positions = Positions(
            as_points(np.repeat(drop.layout.sites, len(SECTOR_BEARINGS_DEG))),
            as_points(drop.links.terminals.place),
            bearings_deg=np.tile(SECTOR_BEARINGS_DEG, channel.sites),
            copies=as_points(drop.layout.copies[1:]),
        )
        self.description = (
            f"3GPP TR 38.901 V16.1 {SCENARIOS[channel.scenario].title}, {band_mhz:g} MHz at "
            f"{channel.carrier_ghz:g} GHz, with terminals moving at {channel.speed_mps:g} m/s"
        )

    def stream(self) -> Iterator[ComplexArray]:
        """With several terminal antennas, summing the rays in every slot would be most of a run."""
        step = max(self._wavelengths_per_slot, KNOT_SPACING_WAVELENGTHS / _WIDEST_KNOT_SLOTS)
        spacing = int(KNOT_SPACING_WAVELENGTHS / step)
        size = self.subcarriers * self.terminals * self.terminal_antennas * sum(self.antennas)
        if self.terminal_antennas > 1 and spacing > 1 and size <= _INTERPOLATED_COEFFICIENTS:
            return interpolated(self._channels_at, spacing)
        return map(self._channels_at, count_from())

    def _channels_at(self, slot: int) -> ComplexArray:
        rows = self.subcarriers, self.terminals, self.terminal_antennas
        channels = np.empty((*rows, self._sites, 3 * self.antennas[0]), complex)
        for group in self._groups:
            values = group.channels(slot * self._wavelengths_per_slot)
            channels[:, group.terminal, :, group.site] = values
        return channels.reshape(self.subcarriers, -1, sum(self.antennas))

    def long_term(self, first: int, count: int, scale: FloatArray) -> LongTerm:
        """The expectation over the rays' phases, which is the same in every slot."""
        if self._rate is None or not np.array_equal(self._rate[0], scale):
            self._rate = scale.copy(), self._mean_rate(scale)
        return LongTerm(self._gain, self._rate[1])

    @cached_property
    def _gain(self) -> FloatArray:
        gain = np.empty((self._sites, 3, self.terminals))
        for group in self._groups:
            gain[group.site, :, group.terminal] = group.mean_gain.mean(axis=(1, 3))
        return gain.reshape(-1, self.terminals)

    def _mean_rate(self, scale: FloatArray) -> FloatArray:
        mean_snr = scale * self._gain
        strong = mean_snr >= np.sort(mean_snr, axis=0)[-_STRONGEST_SECTORS:][0]
        strong = strong.reshape(self._sites, 3, -1)
        best = np.zeros((self.terminals, self.terminal_antennas, _DRAWS))
        phasors: dict[int, ComplexArray] = {}
        step = max(1, _CACHED_COEFFICIENTS // (self.antennas[0] * best[0].size))
        for group in self._groups:
            pairs = np.argwhere(strong[group.site, :, group.terminal])
            for first in range(0, len(pairs), step):
                link, sector = pairs[first : first + step].T
                terms = group.ray_terms(link, sector)
                if (rays := terms.shape[-1]) not in phasors:
                    random = random_stream(self._seed, "expectation", rays)
                    phase = random.uniform(0, 2 * np.pi, (rays, _DRAWS))
                    phasors[rays] = phasor(phase)
                drawn = terms.reshape(-1, rays) @ phasors[rays]
                drawn = drawn.reshape(len(link), self.terminal_antennas, -1, _DRAWS)
                terminal, station = group.terminal[link], 3 * group.site[link] + sector
                snr = scale[station, terminal, None, None] * squared(drawn).sum(axis=2)
                np.maximum.at(best, terminal, snr)
        return np.log1p(best).mean(axis=2).mean(axis=1) / np.log(2)

    def positions(self, slot: int) -> Positions:
        return self._positions


def _check_band(band_mhz: float, carrier_ghz: float) -> None:
    widest_mhz = 1000 * min(_WIDEST_SHARE * carrier_ghz, _WIDEST_GHZ)
    if band_mhz > widest_mhz * (1 + 1e-9):
        raise ScenarioError(
            f"the subcarriers span {band_mhz:,g} MHz, but at {carrier_ghz:g} GHz the range of "
            f"TR 38.901 is up to {widest_mhz:,g} MHz. Lower network.subcarrier_khz or subcarriers."
        )
