"""Positions that a user gives mean those places, or are refused."""

import re

import numpy as np
import pytest

from channel_server.errors import ScenarioError

STATIONS = np.array([[10.0, 50.0], [10.008395, 50.0], [10.004197, 50.004676]])
TERMINALS = np.array([[10.001119, 50.00036], [10.007555, 49.99946], [9.998321, 50.000809]])
WITH_STATIONS = ["rayleigh", "urban-macro", "cell-free"]
SMALL = {"antennas": 1, "subcarriers": 1}
ONE_PORT = {"model": "tr38901", "panel": [1, 1], "polarisation": "single", "network": SMALL}


def gains(opened):
    return opened.long_term(0, 1, np.ones((len(opened.antennas), opened.terminals))).gain


@pytest.mark.parametrize(
    "moved",
    [
        lambda places: places,
        lambda places: places[:, ::-1],
        lambda places: places + np.array([-132, -84]),
        lambda places: places[0] + 40 * (places - places[0]),
        lambda places: places.round(3),
    ],
    ids=["longitude first", "latitude first", "south-west", "a region", "three decimals"],
)
def test_degrees_are_refused_in_every_key_of_every_model(source, moved):
    stations, terminals = moved(STATIONS).tolist(), moved(TERMINALS).tolist()
    in_metres = [[0, 0], [300, 0], [0, 300]]
    cases = [
        {"model": "tr38901", "terminal_positions_m": terminals},
        {"model": "tr38901", "scenario": "inh", "terminal_positions_m": terminals},
        {"model": "urban-macro", "routes_m": [terminals]},
        {"model": "urban-macro", "routes_m": [terminals[:1], terminals[1:]]},
    ]
    for model in WITH_STATIONS:
        cases += [
            {"model": model, "station_positions_m": stations},
            {"model": model, "terminal_positions_m": terminals},
            *(
                {"model": model, "station_positions_m": one, "terminal_positions_m": other}
                for one, other in [
                    (stations, terminals),
                    (stations[:1], terminals[:1]),
                    (stations, in_metres),
                    (in_metres, terminals),
                ]
            ),
        ]
    for keys in cases:
        with pytest.raises(ScenarioError, match="degrees of longitude and latitude"):
            source(**keys)


@pytest.mark.parametrize("model", WITH_STATIONS)
@pytest.mark.parametrize(
    ("stations", "terminals"),
    [
        ([[10, 50], [13, 50]], [[11.123456, 50.654321], [12.345678, 51.234567]]),
        ([[0, 0], [0, 0]], [[1.5, 0]]),
        ([[0, 0]], [[50, 40], [50 + 1 / 12, 40]]),
        ([[0, 0]], [[50.123456, 40.123456]] * 2),
    ],
    ids=["a room", "one mast", "half a wavelength apart", "one place"],
)
def test_a_small_layout_in_metres_runs(source, model, stations, terminals):
    opened = source(model=model, station_positions_m=stations, terminal_positions_m=terminals)
    assert opened.positions(0).terminals.tolist() == terminals


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"model": "cell-free", "terminal_positions_m": [[0, 500], [980, 0]]},
            "terminal 1 at [980, 0], outside the wrapped square, where x runs from -500 to 500 m",
        ),
        (
            {"model": "cell-free", "side_m": 100, "station_positions_m": [[0, -51]]},
            "station 0 at [0, -51], outside the wrapped square, where x runs from -50 to 50 m",
        ),
        (
            {"model": "tr38901", "scenario": "inh", "terminal_positions_m": [[60, 25], [0, 26]]},
            "terminal 1 at [0, 26], outside the office's hall, where x runs from -60 to 60 m and "
            "y from -25 to 25 m",
        ),
        (
            {"model": "tr38901", "terminal_positions_m": [[750, 0], [751, 0]]},
            "terminal 1 at [751, 0], 251 m from the nearest site and outside the wrapped area",
        ),
        (
            {"model": "tr38901", "sites": 19, "terminal_positions_m": [[4000, 0]]},
            "lie within x = ±1,250 m and y = ±1,155 m",
        ),
    ],
)
def test_a_place_outside_the_area_is_refused_with_its_bounds(source, keys, message):
    with pytest.raises(ScenarioError, match=re.escape(message)):
        source(**keys)


@pytest.mark.parametrize("keys", [{"sites": 7}, {"sites": 19}, {"scenario": "inh"}], ids=str)
def test_every_place_of_a_random_drop_may_be_given(source, keys):
    drawn = source(**ONE_PORT | keys).positions(0).terminals.tolist()
    given = source(**ONE_PORT | keys, terminal_positions_m=drawn)
    assert given.positions(0).terminals.tolist() == drawn


def test_a_lone_site_has_no_copies(source):
    keys = ONE_PORT | {"sites": 1, "terminal_positions_m": [[100, 0], [480, 0], [0, 3000]]}
    wrapped, plain = (source(**keys, wrap_around=wraps) for wraps in (True, False))
    assert (gains(wrapped) == gains(plain)).all()
    assert not len(wrapped.positions(0).copies)
