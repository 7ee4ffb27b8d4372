"""A geometric model of a city, with linear arrays and moving terminals. Not 3GPP TR 38.901."""

from collections.abc import Iterator
from itertools import count as count_from
from itertools import product

import numpy as np

from channel_server.channels.counts import model_counts
from channel_server.channels.models.gaussian_field import GaussianField
from channel_server.channels.models.geometry import Area, as_places, as_points
from channel_server.channels.models.phasors import phasor
from channel_server.channels.models.routes import Routes
from channel_server.channels.source import ChannelSource, LongTerm, Positions
from channel_server.randomness import random_stream
from channel_server.scenario.channel.hexagonal import UrbanMacroChannel
from channel_server.scenario.network import Network
from multicell.arrays import ComplexArray, FloatArray, IntArray, squared

PATHS = 20
LIGHT_MPS = 299_792_458

_WAYPOINTS = 8
# The long-term gains hold over this share of the shadowing's distance, and over no more than this
# way, which changes the path loss near a station by 2 dB.
_STEADY_SHARE, _STEADY_M = 0.1, 5
_CACHED_COEFFICIENTS = 2**16
# Long-term statistics: places sampled along the way, draws of the paths' phases over all of
# those places, and how many of its strongest stations compete for a terminal.
_MAX_PLACES = 256
_DRAWS = 2048
_STRONGEST_STATIONS = 4


class UrbanMacro(ChannelSource):
    """h_a(f, r) = √(g(r) / P) Σ_p exp(iφ_p + 2πi (u_p·r / λ − f τ_p + a Δ sin(θ(r) + δ_p))).

    This is one link's channel from antenna a, at the frequency f from the carrier, to a terminal
    at r, whose bearing from the array's broadside is θ. Path p leaves δ_p off that bearing,
    takes τ_p, and arrives from the direction u_p. Δ is the spacing in wavelengths.
    A terminal's antennas lie half a wavelength apart along the x axis.
    """

    def __init__(
        self, channel: UrbanMacroChannel, network: Network, seed: int, slot_ms: float
    ) -> None:
        self.antennas, self.terminals, self.subcarriers = model_counts(channel, network)
        stations, self.terminal_antennas = len(self.antennas), network.terminal_antennas
        self._channel = channel
        self._step_m = channel.speed_mps * slot_ms / 1000
        self._area = Area(channel, stations)
        self._shadowing_db = GaussianField(
            stations,
            channel.shadowing_db,
            channel.shadowing_distance_m,
            channel.shadowing_correlation,
            random_stream(seed, "shadowing"),
        )
        self._routes = Routes(self._plan_routes(seed))
        self._broadside = np.radians(channel.broadside_deg)
        shadowing_m = channel.shadowing_distance_m if channel.shadowing_db else np.inf
        steady_m = min(_STEADY_SHARE * shadowing_m, _STEADY_M)
        moving = self._step_m > 0 and self._routes.longest_m > steady_m
        self.gains_last_slots = steady_m / self._step_m if moving else np.inf

        paths = (self.terminals, stations, PATHS)
        spread = np.radians(channel.angular_spread_deg)
        wave_number = 2 * np.pi * channel.carrier_ghz * 1e9 / LIGHT_MPS
        self._antenna_offsets_m = np.arange(self.terminal_antennas) * np.pi / wave_number
        arrival = random_stream(seed, "arrivals").uniform(0, 2 * np.pi, paths)
        self._wave_x, self._wave_y = wave_number * np.cos(arrival), wave_number * np.sin(arrival)
        self._departure = random_stream(seed, "departures").laplace(0, spread / np.sqrt(2), paths)
        self._phase = random_stream(seed, "phases").uniform(0, 2 * np.pi, paths)
        self._trial_phasors = phasor(
            random_stream(seed, "expectation").uniform(
                0, 2 * np.pi, (_STRONGEST_STATIONS, _DRAWS, PATHS)
            )
        )

        # A terminal's links share their delays, which makes its slot one matrix product.
        delay_s = random_stream(seed, "delays").exponential(
            channel.delay_spread_ns * 1e-9, (self.terminals, 1, PATHS)
        )
        from_centre = np.arange(self.subcarriers) - (self.subcarriers - 1) / 2
        frequency_hz = from_centre[:, None] * network.subcarrier_khz * 1e3
        self._delay_response = phasor(-2 * np.pi * frequency_hz * delay_s)
        self._present = np.arange(max(self.antennas)) < np.array(self.antennas)[:, None]
        self.description = (
            f"urban macro at {channel.carrier_ghz:g} GHz, with terminals moving at "
            f"{channel.speed_mps:g} m/s ({self._step_m:g} m per slot)"
        )

    def _plan_routes(self, seed: int) -> list[ComplexArray]:
        """The given routes, or else from each terminal's start through random waypoints."""
        if self._channel.routes_m is not None:
            return [as_places(route) for route in self._channel.routes_m]
        starts, _ = self._area.drop(self.terminals, self._shadowing_db, random_stream(seed, "drop"))
        ahead, _ = self._area.in_cells(random_stream(seed, "routes"), self.terminals * _WAYPOINTS)
        return list(np.column_stack([starts, ahead.reshape(self.terminals, _WAYPOINTS)]))

    def stream(self) -> Iterator[ComplexArray]:
        for slot in count_from():
            yield self._channels_at(self._routes.after(slot * self._step_m))

    def _channels_at(self, places: ComplexArray) -> ComplexArray:
        shape = self.subcarriers, self.terminals, self.terminal_antennas, sum(self.antennas)
        channels = np.empty(shape, complex)
        amplitude = np.sqrt(self._gain(places) / PATHS)[..., None]
        bearing = self._bearing(places)[..., None]
        step = max(1, _CACHED_COEFFICIENTS // (PATHS * self._present.size))
        for first, antenna in product(range(0, self.terminals, step), range(shape[2])):
            some = slice(first, first + step)
            place = places[some, None, None] + self._antenna_offsets_m[antenna]
            travelled = self._wave_x[some] * place.real + self._wave_y[some] * place.imag
            paths = self._across_array(
                amplitude[some] * phasor(self._phase[some] + travelled),
                bearing[some] + self._departure[some],
            )
            np.matmul(
                self._delay_response[some],
                paths[:, self._present].mT,
                out=channels[:, some, antenna].swapaxes(0, 1),
            )
        return channels.reshape(self.subcarriers, -1, shape[3])

    def _across_array(self, first: ComplexArray, angle: FloatArray) -> ComplexArray:
        """Paths at the first antenna, [terminal, station, path], to [.., .., antenna, path]."""
        turn = phasor(2 * np.pi * self._channel.spacing_wavelengths * np.sin(angle))
        paths = np.empty((*angle.shape[:2], max(self.antennas), PATHS), complex)
        paths[:, :, 0] = first
        for antenna in range(1, paths.shape[2]):
            np.multiply(paths[:, :, antenna - 1], turn, out=paths[:, :, antenna])
        return paths

    def _gain(self, places: ComplexArray) -> FloatArray:
        """g, [terminal, station]."""
        carrier_db = 21 * np.log10(self._channel.carrier_ghz / 2)
        gain_db = self._area.path_gain_db(places) - carrier_db + self._shadowing_db(places)
        return 10 ** (gain_db / 10)

    def _bearing(self, places: ComplexArray) -> FloatArray:
        """θ, [terminal, station]."""
        return np.angle(places[:, None] - self._area.stations) - self._broadside

    def long_term(self, first: int, count: int, scale: FloatArray) -> LongTerm:
        """The expectation over the paths' phases, averaged over places about a metre apart."""
        places = int(min(count, _MAX_PLACES, 1 + count * self._step_m))
        slots = first - 0.5 + (np.arange(places) + 0.5) * count / places
        gain = np.zeros((self.terminals, len(self.antennas)))
        rate = np.zeros(self.terminals)
        for slot, draws in zip(slots, np.array_split(np.arange(_DRAWS), places), strict=True):
            here = self._routes.after(slot * self._step_m)
            gain_here = self._gain(here)
            gain += gain_here
            rate += self._mean_rate(here, scale.T * gain_here, draws)
        return LongTerm(gain.T / places, rate / places)

    def _mean_rate(self, places: ComplexArray, snr: FloatArray, draws: IntArray) -> FloatArray:
        """The mean of log2(1 + max_j snr_kj ‖h_jk‖² / g_jk) over fixed draws of the phases."""
        strongest = np.argsort(-snr * self.antennas, axis=1, kind="stable")[:, :_STRONGEST_STATIONS]
        links = np.arange(self.terminals)[:, None], strongest
        paths = self._across_array(
            np.sqrt(snr[links] / PATHS)[..., None].astype(complex),
            self._bearing(places)[links][..., None] + self._departure[links],
        )
        paths *= self._present[strongest][..., None]
        phasors = self._trial_phasors[: strongest.shape[1], draws].mT
        step = max(1, _CACHED_COEFFICIENTS // (paths[0, ..., 0].size * len(draws)))
        rates = [
            np.log1p(squared(some @ phasors).sum(axis=2).max(axis=1)).mean(axis=1)
            for some in np.split(paths, range(step, self.terminals, step))
        ]
        return np.concatenate(rates) / np.log(2)

    def positions(self, slot: int) -> Positions:
        places = self._routes.after(slot * self._step_m)
        return Positions(as_points(self._area.stations), as_points(places))
