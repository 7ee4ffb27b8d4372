"""Clause 7.2, and step 1 of clause 7.5: sites, sectors and terminals.

A place is the complex number x + iy, in metres. Station 3s + i is sector i of site s.
"""

from dataclasses import dataclass
from itertools import count

import numpy as np

from channel_server.channels.models.geometry import CELL_CORNERS, as_places, hexagonal_grid
from channel_server.channels.models.given_positions import refuse_degrees, refuse_outside
from channel_server.channels.models.tr38901.parameters import COMMON
from channel_server.errors import ScenarioError
from channel_server.randomness import random_stream
from channel_server.scenario.channel.tr38901 import SCENARIOS, SECTOR_BEARINGS_DEG, Tr38901Channel
from multicell.arrays import BoolArray, ComplexArray, FloatArray, IntArray

_GROUND_FLOOR_M, _FLOOR_M = 1.5, 3
_FLOORS = (4, 8)
_MAX_DEPTH_M = COMMON["walls"]["max_depth_m"]
# The office's hall and its sites, in units of the distance between sites.
_HALL = 6 + 2.5j
_OFFICE_SITES = (np.arange(-2.5, 3) + 1j * np.array([[-0.5], [0.5]])).ravel()
# The step from a layout to its next copy, along the grid's two axes. A lone site has no
# neighbours for copies to stand in for.
_WRAP_STEPS = {7: (2, 1), 19: (3, 2)}


@dataclass(frozen=True)
class Terminals:
    """Each field is [terminal]. Angles are in radians.

    Attributes:
        behind_wall: indoors, and served from outside (O2I). Nobody in the office is.
        depth_m: d_2D-in, the way from that wall; 0 without one.
        bearing: α_UT, where the terminal's antennas face.
        heading: the azimuth in which it moves.
    """

    place: ComplexArray
    height_m: FloatArray
    behind_wall: BoolArray
    high_loss: BoolArray
    depth_m: FloatArray
    bearing: FloatArray
    heading: FloatArray

    @property
    def floor(self) -> IntArray:
        return np.rint((self.height_m - _GROUND_FLOOR_M) / _FLOOR_M).astype(int)


@dataclass(frozen=True)
class Links:
    """From each site, or from its nearest copy, to each terminal.

    Attributes:
        offset: the terminal's place less the site's, [terminal, site].
    """

    terminals: Terminals
    offset: ComplexArray
    station_height_m: float

    @property
    def height_m(self) -> FloatArray:
        """h_UT, [terminal, 1]."""
        return self.terminals.height_m[:, None]

    @property
    def distance_2d(self) -> FloatArray:
        return np.abs(self.offset)

    @property
    def distance_3d(self) -> FloatArray:
        return np.hypot(self.distance_2d, self.station_height_m - self.height_m)

    @property
    def azimuth(self) -> FloatArray:
        """φ_LOS,AOD."""
        return np.angle(self.offset)

    @property
    def zenith(self) -> FloatArray:
        """θ_LOS,ZOD."""
        return np.arctan2(self.distance_2d, self.height_m - self.station_height_m)


class Layout:
    """The hexagonal grid of Table 7.2-1, or the hall of Table 7.2-2.

    Attributes:
        sites: [site].
        copies: where the layout is repeated, the shift 0 first.
    """

    def __init__(self, channel: Tr38901Channel) -> None:
        self._channel, self._standard = channel, SCENARIOS[channel.scenario]
        self._office, spacing = channel.scenario == "inh", channel.site_distance_m
        self.sites = spacing * (_OFFICE_SITES if self._office else hexagonal_grid(channel.sites))
        self.copies = np.zeros(1, complex)
        if channel.wrap_around and channel.sites in _WRAP_STEPS:
            along, across = _WRAP_STEPS[channel.sites]
            step = spacing * (along + across * np.exp(1j * np.pi / 3))
            self.copies = step * hexagonal_grid(7)
        if channel.terminal_positions_m is None:
            self._check_spacing()
        else:
            refuse_degrees(channel)
            self._check_area(as_places(channel.terminal_positions_m))

    def drop(self, terminals: int, seed: int) -> Links:
        """More terminals leave the earlier ones as they were."""
        channel, given = self._channel, self._channel.terminal_positions_m
        draws = random_stream(seed, "terminals").random((terminals, 8)).T
        indoor, high_loss, building, floor, *depths, bearing, heading = draws
        behind_wall = (indoor < channel.indoor) & (not self._office)
        # TR 36.873, Table 6-1: any floor of a building of four to eight.
        floors = _FLOORS[0] + np.floor(building * (_FLOORS[1] - _FLOORS[0] + 1))
        raised_m = behind_wall * _FLOOR_M * np.floor(floor * floors)
        height = self._standard.terminal_height_m[0] + raised_m
        if channel.terminal_height_m is not None:
            height[:] = channel.terminal_height_m
        depth_m = behind_wall * _MAX_DEPTH_M * np.minimum(*depths)
        place = self._places(depth_m, seed) if given is None else as_places(given)
        dropped = Terminals(
            place=place,
            height_m=height,
            behind_wall=behind_wall,
            high_loss=behind_wall & (high_loss < channel.high_loss),
            depth_m=depth_m,
            bearing=2 * np.pi * bearing,
            heading=2 * np.pi * heading,
        )
        links = Links(dropped, self._offsets(place), self._standard.station_height_m)
        if given is not None:
            self._check_distances(links)
        return links

    def _places(self, depth_m: FloatArray, seed: int) -> ComplexArray:
        """Uniform in the hall; or terminal k uniform in the area of sector k mod K_t.

        The least distance from the site is that of the way outdoors.
        """
        spacing, terminals = self._channel.site_distance_m, len(depth_m)
        if self._office:
            x, y = random_stream(seed, "places").uniform(-0.5, 0.5, (terminals, 2)).T
            return spacing * (x * _HALL.real + 1j * y * _HALL.imag)
        site, sector = np.divmod(np.arange(terminals) % (3 * len(self.sites)), 3)
        # A sector's area is a rhombus, between the cell's corners 60° to each side of its bearing.
        sides = spacing / np.sqrt(3) * np.exp(1j * np.pi / 3 * np.array([-1, 1]))
        within = np.zeros(terminals, complex)
        for attempt in count():
            too_near = np.abs(within) - depth_m < self._channel.min_distance_m
            if not too_near.any():
                break
            drawn = random_stream(seed, "places", attempt).random((terminals, 2))
            within[too_near] = (drawn[too_near] * sides).sum(axis=1)
        return self.sites[site] + within * np.exp(1j * np.radians(SECTOR_BEARINGS_DEG))[sector]

    def _offsets(self, place: ComplexArray) -> ComplexArray:
        direct = place[:, None] - self.sites
        nearest = direct
        for shift in self.copies[1:]:
            nearest = np.where(np.abs(direct - shift) < np.abs(nearest), direct - shift, nearest)
        return nearest

    def _longest_link_m(self) -> float:
        """That any drop can have, in the measure of the path loss's range."""
        spacing, standard = self._channel.site_distance_m, self._standard
        if self._office:
            drop_m = standard.station_height_m - standard.terminal_height_m[0]
            return float(np.hypot(np.abs(spacing * _HALL / 2 - self.sites).max(), drop_m))
        if len(self.copies) > 1:
            return spacing * np.sqrt(len(self.sites) / 3)
        corners = self.sites[:, None] + spacing * CELL_CORNERS
        return np.abs(corners.reshape(-1, 1) - self.sites).max()

    def _check_spacing(self) -> None:
        spacing, least = self._channel.site_distance_m, self._channel.min_distance_m
        if (longest := self._longest_link_m()) > self._standard.distance_m[1]:
            raise ScenarioError(
                f"channel.site_distance_m = {spacing:g} gives links of up to {longest:,.0f} m, "
                f"but {self._range()}. Lower it."
            )
        shortest = 2 * (least + _MAX_DEPTH_M * (self._channel.indoor > 0))
        if spacing < shortest and not self._office:
            raise ScenarioError(
                f"channel.site_distance_m = {spacing:g} leaves no room for terminals, which keep "
                f"channel.min_distance_m = {least:g} from every site. That needs sites at least "
                f"{shortest:g} m apart, and {self._range()}."
            )

    def _check_area(self, places: ComplexArray) -> None:
        """Beyond the cells, a copy of some site would be nearer than any real one."""
        spacing = self._channel.site_distance_m
        if self._office:
            hall, cure = spacing * _HALL, "raise channel.site_distance_m"
            refuse_outside(self._channel, hall.real, hall.imag, "the office's hall", cure)
        nearest_m = np.abs(places[:, None] - self.sites).min(axis=1)
        wrapped_m = np.abs(self._offsets(places)).min(axis=1)
        for terminal in np.flatnonzero(wrapped_m < nearest_m - 1e-9 * spacing)[:1]:
            place, corner = places[terminal], self.sites[:, None] + spacing * CELL_CORNERS
            raise ScenarioError(
                f"channel.terminal_positions_m puts terminal {terminal} at [{place.real:g}, "
                f"{place.imag:g}], {nearest_m[terminal]:,.0f} m from the nearest site and outside "
                f"the wrapped area. That is the {len(self.sites)} hexagonal cells, which reach "
                f"{spacing / 2:,.0f} to {spacing / np.sqrt(3):,.0f} m from their sites, and lie "
                f"within x = ±{corner.real.max():,.0f} m and y = ±{corner.imag.max():,.0f} m. "
                "Move it into a cell, or set channel.wrap_around = false."
            )

    def _check_distances(self, links: Links) -> None:
        distance = links.distance_3d if self._office else links.distance_2d
        low, high = self._standard.distance_m
        for terminal, site in np.argwhere((distance < low) | (distance > high))[:1]:
            raise ScenarioError(
                f"channel.terminal_positions_m puts terminal {terminal} at "
                f"{distance[terminal, site]:,.1f} m from site {site}, but {self._range()}."
            )

    def _range(self) -> str:
        low, high = self._standard.distance_m
        return f"the range of TR 38.901's {self._standard.title} is {low} to {high:,} m"
