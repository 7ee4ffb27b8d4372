"""Where stations and terminals stand, and the loss between them.

A place is the complex number x + iy, in metres.
"""

from collections.abc import Callable
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from channel_server.channels.models.given_positions import refuse_degrees
from channel_server.errors import ScenarioError
from channel_server.scenario.channel.hexagonal import HexagonalChannel
from multicell.arrays import BoolArray, ComplexArray, FloatArray

LOSS_AT_1_KM_DB = 128.1
MIN_DISTANCE_M = 35.0

_NEIGHBOURS = np.exp(1j * np.pi / 3 * np.arange(6))
CELL_CORNERS = _NEIGHBOURS * np.exp(1j * np.pi / 6) / np.sqrt(3)
_CANDIDATES_AT_ONCE = 256
_CANDIDATES_PER_TERMINAL = 200


def as_places(points: ArrayLike) -> ComplexArray:
    """[..., (x, y)] to x + iy."""
    return np.asarray(points, float) @ np.array([1, 1j])


def as_points(places: ComplexArray) -> FloatArray:
    """x + iy to [..., (x, y)]."""
    return np.stack([places.real, places.imag], axis=-1)


def hexagonal_grid(stations: int) -> ComplexArray:
    """Sites one unit apart: the origin, then ring after ring anticlockwise from the x axis."""
    sites = [0j]
    for ring in count(1):
        if len(sites) >= stations:
            break
        for side in range(6):
            sites.extend(ring * _NEIGHBOURS[side] + np.arange(ring) * _NEIGHBOURS[(side + 2) % 6])
    return np.array(sites[:stations])


class Area:
    """The stations, and the hexagonal cell around each."""

    def __init__(self, channel: HexagonalChannel, stations: int) -> None:
        refuse_degrees(channel)
        self._channel = channel
        if channel.station_positions_m is None:
            self.stations = channel.site_distance_m * hexagonal_grid(stations)
        else:
            self.stations = as_places(channel.station_positions_m)

    def path_gain_db(self, places: ComplexArray) -> FloatArray:
        """gain_db − 128.1 − 10 α log10(max(d, 35 m) / 1 km), [place, station]."""
        distance_km = np.maximum(np.abs(places[:, None] - self.stations), MIN_DISTANCE_M) / 1000
        slope = 10 * self._channel.path_loss_exponent
        return self._channel.gain_db - LOSS_AT_1_KM_DB - slope * np.log10(distance_km)

    def in_cells(self, random: np.random.Generator, size: int) -> tuple[ComplexArray, ComplexArray]:
        """Places, each uniform over a random cell, and the centres of those cells."""
        cell, rhombus, along, across = random.random((size, 4)).T
        centre = self.stations[(cell * len(self.stations)).astype(int)]
        # A hexagon is three rhombi, each spanned by two corners 120° apart.
        corner = 2 * (3 * rhombus).astype(int)
        offset = along * CELL_CORNERS[corner] + across * CELL_CORNERS[corner - 2]
        return centre + self._channel.site_distance_m * offset, centre

    def drop(
        self,
        terminals: int,
        shadowing_db: Callable[[ComplexArray], FloatArray],
        random: np.random.Generator,
    ) -> tuple[ComplexArray, FloatArray]:
        """Terminals' places, and their long-term gains in dB, [terminal, station].

        In a balanced drop, terminal k is uniform over the places where station k mod K_t is the
        strongest. More terminals leave the earlier ones where they were. With `overlap_db`, only
        those places count where a second station comes within that much of the strongest.
        """
        if self._channel.terminal_positions_m is not None:
            places = as_places(self._channel.terminal_positions_m)
            return places, self.path_gain_db(places) + shadowing_db(places)

        queues = len(self.stations) if self._channel.drop == "balanced" else 1
        places = np.empty(terminals, complex)
        gains_db = np.empty((terminals, len(self.stations)))
        next_terminal = np.arange(queues)
        for _ in range(100 + terminals * _CANDIDATES_PER_TERMINAL // _CANDIDATES_AT_ONCE):
            candidates = self._uniform(random)
            candidate_db = self.path_gain_db(candidates) + shadowing_db(candidates)
            shared = self._in_overlap(candidate_db)
            for place, gain_db in zip(candidates[shared], candidate_db[shared], strict=True):
                queue = gain_db.argmax() % queues
                if (terminal := next_terminal[queue]) < terminals:
                    places[terminal], gains_db[terminal] = place, gain_db
                    next_terminal[queue] += queues
            if next_terminal.min() >= terminals:
                return places, gains_db
        if self._channel.overlap_db is not None:
            raise ScenarioError(
                f"too few places hear two stations within channel.overlap_db = "
                f"{self._channel.overlap_db:g} of each other to drop the terminals in. Raise it."
            )
        raise ScenarioError(
            f"station {next_terminal.argmin()} is the strongest almost nowhere, so the terminals "
            'cannot be shared equally. Move the stations apart, or set channel.drop = "uniform".'
        )

    def _in_overlap(self, gains_db: FloatArray) -> BoolArray:
        """Of gains [place, station]."""
        window = self._channel.overlap_db
        if window is None or window == np.inf:
            return np.ones(len(gains_db), bool)
        return (gains_db >= gains_db.max(axis=1, keepdims=True) - window).sum(axis=1) > 1

    def _uniform(self, random: np.random.Generator) -> ComplexArray:
        """Where cells overlap, a place counts only for its nearest station."""
        places, centres = self.in_cells(random, _CANDIDATES_AT_ONCE)
        nearest = np.abs(places[:, None] - self.stations).argmin(axis=1)
        sharing = (centres[:, None] == self.stations).sum(axis=1)
        counted = random.random(len(places)) * sharing < 1
        return places[(self.stations[nearest] == centres) & counted]
