import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from channel_server.errors import ScenarioError

pytestmark = pytest.mark.parametrize("model", ["rayleigh", "urban-macro"])


def gains(opened):
    return opened.long_term(0, 1, np.ones((len(opened.antennas), opened.terminals))).gain


def test_nineteen_stations_form_two_hexagonal_rings(model, source):
    opened = source(model=model, site_distance_m=200, network={"stations": 19, "terminals": 1})
    sites = opened.positions(0).stations / 200
    assert pdist(sites).min() == pytest.approx(1)
    radii = np.sort(np.linalg.norm(sites, axis=1))
    np.testing.assert_allclose(radii, np.repeat([0, 1, np.sqrt(3), 2], [1, 6, 6, 6]))


def test_path_loss_follows_its_formula_down_to_35_m(model, source):
    carrier = {"carrier_ghz": 2} if model == "urban-macro" else {}
    opened = source(
        model=model,
        station_positions_m=[[10, 0]],
        terminal_positions_m=[[1010, 0], [10, 100], [10, 0]],
        shadowing_db=0,
        gain_db=3,
        **carrier,
    )
    loss = 128.1 + 37.6 * np.log10([1, 0.1, 0.035])
    np.testing.assert_allclose(10 * np.log10(gains(opened)[0]), 3 - loss)


def test_a_uniform_drop_fills_each_hexagon_evenly(model, source):
    network = {"stations": 3, "terminals": 3000, "subcarriers": 1, "antennas": 1}
    places = source(model=model, drop="uniform", network=network).positions(0)
    distance = cdist(places.terminals, places.stations) / 500
    assert distance.min(axis=1).max() <= 1 / np.sqrt(3)
    # A regular hexagon of side a has a mean squared radius of 5a²/12.
    assert np.mean(distance.min(axis=1) ** 2) == pytest.approx(5 / 36, rel=0.03)
    np.testing.assert_allclose(np.bincount(distance.argmin(axis=1)), 1000, rtol=0.08)


def test_a_balanced_drop_gives_each_station_its_share(model, source):
    opened = source(model=model, network={"stations": 7, "terminals": 30})
    assert gains(opened).argmax(axis=0).tolist() == [k % 7 for k in range(30)]


def test_a_station_that_is_never_strongest_is_reported(model, source):
    keys = {"model": model, "station_positions_m": [[0, 0], [0, 0]], "shadowing_db": 0}
    with pytest.raises(ScenarioError, match="station 1 is the strongest almost nowhere"):
        source(**keys)
    assert source(**keys, drop="uniform").terminals == 8


def test_more_terminals_leave_the_first_where_they_were(model, source):
    few, many = (source(model=model, network={"terminals": count}) for count in (4, 40))
    np.testing.assert_array_equal(few.positions(9).terminals, many.positions(9).terminals[:4])
    np.testing.assert_allclose(gains(few), gains(many)[:, :4])


def test_the_seed_alone_decides_the_channels(model, source, slots):
    opened = source(model=model)
    long = slots(opened, 8)
    gains(opened)
    np.testing.assert_array_equal(slots(opened, 3), long[:3])
    np.testing.assert_array_equal(slots(source(model=model), 3), long[:3])
    assert not np.isclose(slots(source(model=model, seed=2), 3), long[:3], atol=0).any()


def test_counts_come_from_any_list_and_must_agree(model, source):
    opened = source(model=model, network={"antennas": [1, 3, 2]})
    first = next(opened.stream())
    assert (opened.antennas, first.shape) == ((1, 3, 2), (12, 12, 6))
    assert first.flags.c_contiguous
    assert first.dtype == np.complex128
    with pytest.raises(ScenarioError, match="stations: 3 and 1"):
        source(model=model, station_positions_m=[[0, 0]], network={"stations": 3})
