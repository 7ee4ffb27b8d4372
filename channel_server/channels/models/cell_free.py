"""The cell-free literature's layout: access points and terminals at random in a wrapped square.

The numbers are from Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free Massive
MIMO", 2021.
"""

from collections.abc import Iterator

import numpy as np

from channel_server.channels.counts import model_counts
from channel_server.channels.fading import expected_rate, rayleigh_fading
from channel_server.channels.models.gaussian_field import GaussianField
from channel_server.channels.models.geometry import as_places, as_points
from channel_server.channels.models.given_positions import refuse_degrees, refuse_outside
from channel_server.channels.source import ChannelSource, LongTerm, Positions
from channel_server.randomness import random_stream
from channel_server.scenario.channel.cell_free import CellFreeChannel
from channel_server.scenario.network import Network
from multicell.arrays import ComplexArray, FloatArray

HEIGHT_M = 10
GAIN_AT_1_M_DB = -30.5
PATH_LOSS_EXPONENT = 3.67
# Two terminals this far apart have their shadowing correlated by a half.
SHADOWING_HALVED_M = 9


class CellFree(ChannelSource):
    """h = R^½ w, for Rayleigh fading w with the link's gain, and R from local scattering."""

    def __init__(self, channel: CellFreeChannel, network: Network, seed: int) -> None:
        self.antennas, self.terminals, self.subcarriers = model_counts(channel, network)
        self.terminal_antennas = network.terminal_antennas
        side, stations = channel.side_m, len(self.antennas)
        refuse_degrees(channel)
        refuse_outside(channel, side, side, "the wrapped square", "raise channel.side_m")
        points, terminals = (
            as_places(
                given or (side * (random_stream(seed, name).random((count, 2)) - 0.5)).tolist()
            )
            for given, name, count in [
                (channel.station_positions_m, "access points", stations),
                (channel.terminal_positions_m, "drop", self.terminals),
            ]
        )
        # To the nearest copy of each access point, [terminal, station].
        offset = terminals[:, None] - points
        offset -= side * np.round(offset / side)
        distance = np.hypot(np.abs(offset), HEIGHT_M)
        decay_m, random = SHADOWING_HALVED_M / np.log(2), random_stream(seed, "shadowing")
        shadowing_db = GaussianField(stations, channel.shadowing_db, decay_m, 0, random)(terminals)
        gain_db = GAIN_AT_1_M_DB - 10 * PATH_LOSS_EXPONENT * np.log10(distance) + shadowing_db
        self._gain = 10 ** ((gain_db.T + channel.gain_db) / 10)
        self._roots = _square_roots(
            local_scattering(
                np.angle(offset),
                np.abs(offset) / distance,
                np.radians(channel.angular_spread_deg),
                max(self.antennas),
            )
        )
        self._positions = Positions(as_points(points), as_points(terminals))
        self._correlation, self._seed = channel.slot_correlation, seed
        self.description = (
            f"cell-free, in a wrapped square of {side:g} m, with fading correlated "
            f"{channel.slot_correlation:g} from slot to slot"
        )

    def stream(self) -> Iterator[ComplexArray]:
        stations, widest = len(self.antennas), max(self.antennas)
        present = np.flatnonzero(np.arange(widest) < np.array(self.antennas)[:, None])
        gain = self._gain.repeat(self.terminal_antennas, axis=1)
        for fading in rayleigh_fading(
            gain, [widest] * stations, self.subcarriers, self._correlation, self._seed
        ):
            links = fading.reshape(self.subcarriers, self.terminals, -1, stations, widest)
            correlated = np.moveaxis(self._roots[:, None] @ np.moveaxis(links, 0, -1), -1, 0)
            yield correlated.reshape(fading.shape).take(present, axis=2)

    def long_term(self, first: int, count: int, scale: FloatArray) -> LongTerm:
        """The mean rate, which only sets the weights, is that of uncorrelated antennas."""
        return LongTerm(self._gain, expected_rate(scale * self._gain, self.antennas))

    def positions(self, slot: int) -> Positions:
        return self._positions


def local_scattering(
    azimuth: FloatArray, horizontal: FloatArray, spread: float, antennas: int
) -> ComplexArray:
    """R_mn = E exp(iπ (m − n) cos θ sin(φ + δ)), for a Gaussian δ; [..., antenna, antenna].

    The array lies along the y axis, with its antennas half a wavelength apart.

    Args:
        azimuth: φ, in radians.
        horizontal: cos θ of the elevation.
        spread: δ's standard deviation, in radians.
    """
    # Enough steps for the phase across the array to move by under a radian in each.
    deviations = np.linspace(-6, 6, 25 + int(12 * spread * np.pi * antennas))
    weights = np.exp(-(deviations**2) / 2)
    lags = np.arange(antennas)
    column = np.zeros((*azimuth.shape, antennas), complex)
    for deviation, weight in zip(deviations, weights / weights.sum(), strict=True):
        step = np.pi * horizontal * np.sin(azimuth + spread * deviation)
        column += weight * np.exp(1j * step[..., None] * lags)
    matrix = column[..., np.abs(lags[:, None] - lags)]
    return np.where(lags[:, None] >= lags, matrix, matrix.conj())


def _square_roots(matrices: ComplexArray) -> ComplexArray:
    levels, basis = np.linalg.eigh(matrices)
    return (basis * np.sqrt(levels.clip(0))[..., None, :]) @ basis.conj().mT
