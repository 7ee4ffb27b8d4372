"""Refuses positions that a model would take for other places than its user meant."""

import numpy as np

from channel_server.errors import ScenarioError
from channel_server.scenario.channel.kind import Channel
from multicell.arrays import FloatArray

_KEYS = ("station_positions_m", "terminal_positions_m", "routes_m")
# A degree is 111 km, so a network in degrees is narrower than this, and one in metres is wider.
_NETWORK_SPAN = 1
# Terminals may stand a hand's breadth apart, but not closer.
_TERMINAL_SPAN = 0.05


def refuse_degrees(channel: Channel) -> None:
    """Each key is judged alone, and the terminals' also with the stations'."""
    given = {key: _points(channel, key) for key in _KEYS if channel.given(key) is not None}
    for keys in [tuple(given), *((key,) for key in given)] if given else ():
        points = np.concatenate([given[key] for key in keys])
        if _look_like_degrees(points, with_stations="station_positions_m" in keys):
            raise ScenarioError(
                f"the places in {' and '.join(f'channel.{key}' for key in keys)} lie within "
                f"{np.ptp(points, axis=0).max():.2g} m of each other along each axis, so they seem "
                "to be degrees of longitude and latitude, or kilometres. Give metres east and "
                "north of a point near the network: x = 111,200 × cos(latitude) × the difference "
                "in longitude, and y = 111,200 × the difference in latitude. For things at one "
                "place, repeat the same position."
            )


def refuse_outside(channel: Channel, width_m: float, depth_m: float, area: str, cure: str) -> None:
    """Of a rectangle that is centred on the origin."""
    half = np.array([width_m, depth_m]) / 2
    for key, thing in [("station_positions_m", "station"), ("terminal_positions_m", "terminal")]:
        for index, (x, y) in enumerate(channel.given(key) or ()):
            if (np.abs([x, y]) > half * (1 + 1e-9)).any():
                raise ScenarioError(
                    f"channel.{key} puts {thing} {index} at [{x:g}, {y:g}], outside {area}, "
                    f"where x runs from {-half[0]:g} to {half[0]:g} m and y from {-half[1]:g} to "
                    f"{half[1]:g} m. Measure the positions from its centre, or {cure}."
                )


def _points(channel: Channel, key: str) -> FloatArray:
    given = channel.given(key)
    return np.concatenate(given, dtype=float) if key == "routes_m" else np.array(given, float)


def _look_like_degrees(points: FloatArray, *, with_stations: bool) -> bool:
    """Longitude may come first or second, and may run to 360."""
    span, (latitude, longitude) = np.ptp(points, axis=0).max(), np.sort(np.abs(points).max(axis=0))
    if latitude > 90 or longitude > 360 or not 1e-9 < span < _NETWORK_SPAN:
        return False
    finer_than_centimetres = (np.abs(points - points.round(2)) > 1e-9).any(axis=0).all()
    return bool(with_stations or span < _TERMINAL_SPAN or finer_than_centimetres)
