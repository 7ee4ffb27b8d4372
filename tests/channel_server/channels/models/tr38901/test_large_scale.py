"""Clause 7.4, and step 4. Expected values are the report's formulas, written out."""

from math import exp, hypot, log10

import numpy as np
import pytest

from channel_server.channels.models.tr38901 import path_loss
from channel_server.channels.models.tr38901.lsp import correlated_normals
from channel_server.channels.models.tr38901.parameters import Parameters


def loss_db(drop, distance, los, **keys):
    """From site 0."""
    start = {"inh": [-50, -10]}.get(keys["scenario"], [0, 0])
    keys |= {} if keys["scenario"] == "inh" else {"sites": 1, "wrap_around": False}
    drawn = drop(terminal_positions_m=[[start[0] + distance, start[1]]], **keys)
    return path_loss.basic_path_loss_db(drawn.parameters, drawn.links, los, 1)[0, 0]


@pytest.mark.parametrize("ghz", [0.5, 3.5, 28, 100])
@pytest.mark.parametrize("distance", [10, 100, 700, 5000])
@pytest.mark.parametrize("height", [1.5, 22.5])
def test_path_loss_in_the_cities_is_that_of_the_table(drop, ghz, distance, height):
    f = log10(ghz)
    for scenario, station, a, b, c in [("uma", 25, 28, 22, 9), ("umi", 10, 32.4, 21, 9.5)]:
        d = log10(hypot(distance, station - height))
        bend = 4 * (station - 1) * (height - 1) * ghz * 1e9 / 3e8
        far = a + 40 * d + 20 * f - c * log10(bend**2 + (station - height) ** 2)
        clear = a + b * d + 20 * f if distance <= bend else far
        blocked = {
            "uma": 13.54 + 39.08 * d + 20 * f - 0.6 * (height - 1.5),
            "umi": 35.3 * d + 22.4 + 21.3 * f - 0.3 * (height - 1.5),
        }[scenario]
        keys = {"scenario": scenario, "carrier_ghz": ghz, "terminal_height_m": height}
        assert loss_db(drop, distance, True, **keys) == pytest.approx(clear)
        assert loss_db(drop, distance, False, **keys) == pytest.approx(max(clear, blocked))


@pytest.mark.parametrize("distance", [0, 60])
def test_path_loss_in_the_office_is_that_of_the_table(drop, distance):
    d, f = log10(hypot(distance, 2)), log10(3.5)
    clear, blocked = 32.4 + 17.3 * d + 20 * f, 38.3 * d + 17.3 + 24.9 * f
    assert loss_db(drop, distance, True, scenario="inh") == pytest.approx(clear)
    assert loss_db(drop, distance, False, scenario="inh") == pytest.approx(max(clear, blocked))


@pytest.mark.parametrize(
    ("scenario", "distance", "height", "chance"),
    [
        ("uma", 18, 22.5, 1),
        ("uma", 200, 13, 0.09 + 0.91 * exp(-200 / 63)),
        ("uma", 200, 22, (0.09 + 0.91 * exp(-200 / 63)) * (1 + 0.9**1.5 * 10 * exp(-4 / 3))),
        ("umi", 0, 1.5, 1),
        ("umi", 36, 22.5, 0.5 + 0.5 / np.e),
        ("inh", 3, 1, 1),
        ("inh", 49, 1, exp(-44 / 70.8)),
        ("inh", 100, 1, 0.54 * exp(-51 / 211.7)),
    ],
)
def test_chance_of_a_line_of_sight(scenario, distance, height, chance):
    found = path_loss.los_probability(scenario, np.array(distance), np.array(height))
    assert found == pytest.approx(chance)


def test_a_high_terminal_in_urban_macro_sometimes_has_roofs_for_its_ground(drop):
    links = drop(sites=1, terminal_positions_m=[[200, 0]] * 8000, terminal_height_m=19.5).links
    heights = path_loss.draw_environment_height("uma", links, np.random.default_rng(1))
    values, counts = np.unique(heights, return_counts=True)
    ground = 1 / (1 + 0.65**1.5 * 10 * exp(-4 / 3))
    assert values.tolist() == [1, 12, 15, 18]
    np.testing.assert_allclose(counts / 8000, [ground, *[(1 - ground) / 3] * 3], atol=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("high_loss", "ghz", "wall_db", "std_db"),
    [(0, 3.5, 12.70, 4.4), (1, 3.5, 26.85, 6.5), (0, 28, 17.83, 4.4), (1, 28, 37.95, 6.5)],
)
def test_walls_cost_what_their_materials_do(drop, high_loss, ghz, wall_db, std_db):
    terminals = drop(20_000, sites=1, high_loss=high_loss).links.terminals
    loss = path_loss.draw_penetration_db(terminals, ghz, np.random.default_rng(1))
    walls = (loss - terminals.depth_m / 2)[terminals.behind_wall]
    assert (walls.mean(), walls.std()) == pytest.approx((wall_db, std_db), abs=0.15)
    assert not loss[~terminals.behind_wall].any()


def test_parameters_have_the_moments_and_the_cross_correlations_of_the_table(drop):
    large = drop(4000, scenario="umi", sites=19, indoor=0, carrier_ghz=9).large_scale
    clear = {name: values[large.members["los"]] for name, values in large.lsp.items()}
    lg_ds = np.log10(clear["ds"])
    assert (lg_ds.mean(), lg_ds.std()) == pytest.approx((-0.24 - 7.14, 0.38), abs=0.02)
    assert (clear["k"].mean(), clear["k"].std()) == pytest.approx((9, 5), abs=0.25)
    found = np.corrcoef([clear["sf"], clear["k"], lg_ds, np.log10(clear["zsa"])])
    table = [[1, 0.5, -0.4, 0], [0.5, 1, -0.7, 0], [-0.4, -0.7, 1, 0.2], [0, 0, 0.2, 1]]
    np.testing.assert_allclose(found, table, atol=0.04)
    assert large.lsp["sf"][large.members["nlos"]].std() == pytest.approx(7.82, rel=0.03)
    assert (large.lsp["asa"].max(), large.lsp["zsa"].max()) == (104, 52)


@pytest.mark.parametrize(("scenario", "lowest"), [("uma", 6), ("umi", 2), ("inh", 6)])
def test_below_their_lowest_carrier_the_spreads_stay_as_they_are(scenario, lowest):
    below, at, above = (Parameters.of(scenario, f).conditions for f in (0.5, lowest, lowest + 1))
    assert below == at != above


def test_shadowing_is_correlated_over_distance_but_not_between_floors_or_sites(drop):
    places = [[100, 0], [107, 0], [100, 14], [100, 0]]
    keys = {"terminal_positions_m": places, "terminal_height_m": [1.5, 1.5, 1.5, 4.5]}
    drawn = drop(sites=19, indoor=1, **keys)
    walled, members = drawn.parameters.conditions["o2i"], drawn.large_scale.members["o2i"]
    shadowing = np.hstack(
        [correlated_normals(walled, drawn.links, members, n, "o2i")[0] for n in range(150)]
    )
    np.testing.assert_allclose(np.corrcoef(shadowing)[0], [1, exp(-1), exp(-2), 0], atol=0.05)
    assert abs(np.corrcoef(shadowing[0, 1:], shadowing[0, :-1])[0, 1]) < 0.05
