import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from channel_server.channels.models.tr38901.layout import Layout
from channel_server.scenario.channel.tr38901 import Tr38901Channel


def layout(**keys):
    return Layout(Tr38901Channel(**keys))


@pytest.mark.parametrize(("sites", "rings"), [(7, [0] + [1] * 6), (19, [0] + [1, 3, 4] * 6)])
def test_with_wrap_around_every_site_has_the_neighbours_of_the_middle_one(sites, rings):
    places = layout(sites=sites).sites + 12
    given = np.column_stack([places.real, places.imag]).tolist()
    links = layout(sites=sites, terminal_positions_m=given).drop(sites, 1)
    squares = np.sort(abs((links.offset - 12) / 500) ** 2, axis=1)
    np.testing.assert_allclose(squares, np.tile(sorted(rings), (sites, 1)), atol=1e-9)


@given(st.sampled_from([1, 7, 19]), st.booleans(), st.sampled_from(["uma", "umi"]), st.integers(0))
def test_links_keep_between_the_least_distance_and_the_bound_that_is_checked(
    sites, wrap_around, scenario, seed
):
    area = layout(scenario=scenario, sites=sites, wrap_around=wrap_around)
    links = area.drop(500, seed)
    outdoors = links.distance_2d - links.terminals.depth_m[:, None]
    assert outdoors.min() >= {"uma": 35, "umi": 10}[scenario]
    assert 0.85 < links.distance_2d.max() / area._longest_link_m() <= 1


def test_each_sector_has_its_share_of_terminals_spread_evenly_over_its_area():
    links = layout(indoor=0).drop(21 * 1000, 1)
    site, sector = np.divmod(np.arange(21 * 1000) % 21, 3)
    assert (links.distance_2d.argmin(axis=1) == site).all()
    own = links.offset[np.arange(len(site)), site]
    assert abs(np.angle(own / np.exp(1j * np.radians(30 + 120 * sector)), deg=True)).max() <= 60
    cell = np.sqrt(3) / 2 * 500**2 - np.pi * 35**2
    for radius in (80, 160, 250):
        share = np.pi * (radius**2 - 35**2) / cell
        assert np.mean(abs(own) < radius) == pytest.approx(share, abs=0.01)


def test_terminals_are_indoors_on_the_floors_of_buildings_of_four_to_eight():
    terminals = layout(high_loss=0.3).drop(50_000, 1).terminals
    inside = terminals.behind_wall
    assert inside.mean() == pytest.approx(0.8, abs=0.01)
    assert terminals.high_loss.sum() / inside.sum() == pytest.approx(0.3, abs=0.01)
    assert set(terminals.height_m[~inside]) == {1.5}
    heights, counts = np.unique(terminals.height_m[inside], return_counts=True)
    assert heights.tolist() == [1.5 + 3 * floor for floor in range(8)]
    exact = [sum(1 / n for n in range(4, 9) if floor < n) / 5 for floor in range(8)]
    np.testing.assert_allclose(counts / counts.sum(), exact, atol=0.007)
    lesser_of_two = stats.kstest(terminals.depth_m[inside], lambda d: 1 - (1 - d / 25) ** 2)
    assert lesser_of_two.statistic < 0.01


def test_the_office_has_twelve_sites_in_its_hall_and_no_walls():
    area = layout(scenario="inh")
    assert set(area.sites) == {x + 1j * y for x in range(-50, 51, 20) for y in (-10, 10)}
    terminals = area.drop(5000, 1).terminals
    assert stats.kstest(terminals.place.real, stats.uniform(-60, 120).cdf).statistic < 0.03
    assert stats.kstest(terminals.place.imag, stats.uniform(-25, 50).cdf).statistic < 0.03
    assert set(terminals.height_m) == {1}
    assert not terminals.behind_wall.any()


def test_more_terminals_leave_the_earlier_ones_where_they_were():
    few, many = (layout().drop(count, 3).terminals for count in (100, 300))
    assert (few.place == many.place[:100]).all()
    assert (few.height_m == many.height_m[:100]).all()
