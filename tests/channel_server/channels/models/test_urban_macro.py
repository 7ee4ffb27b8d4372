"""Correlations are means over many terminals at one place, each with paths of its own."""

import numpy as np
import pytest
from scipy import special, stats

from channel_server.channels.models.gaussian_field import GaussianField

CROWD = 6000
WAVELENGTH_M = 299_792_458 / 1.8e9


@pytest.fixture
def crowd(source, slots):
    """[slot, subcarrier, terminal, antenna], 1 km from one station, over the stated gain."""

    def channels(count=1, bearing_deg=0, antennas=1, subcarriers=1, **keys):
        place = 1000 * np.array([np.cos(np.radians(bearing_deg)), np.sin(np.radians(bearing_deg))])
        opened = source(
            model="urban-macro",
            routes_m=[[place.tolist(), (2 * place).tolist()]] * CROWD,
            shadowing_db=0,
            network={"stations": 1, "antennas": antennas, "subcarriers": subcarriers},
            **keys,
        )
        return slots(opened, count) * 10 ** ((128.1 + 21 * np.log10(1.8 / 2)) / 20)

    return channels


def test_fading_is_close_to_rayleigh_around_the_path_loss(crowd):
    power = abs(crowd().ravel()) ** 2
    assert power.mean() == pytest.approx(1, abs=0.04)
    assert stats.kstest(power, "expon").statistic < 0.03


def test_time_correlation_is_clarkes_bessel_function(crowd):
    h = crowd(count=7, speed_mps=18, slot_ms=2)[:, 0, :, 0]
    exact = special.j0(2 * np.pi * 18 / WAVELENGTH_M * 0.002 * np.arange(7))
    np.testing.assert_allclose(np.mean(h * h[0].conj(), axis=1), exact, atol=0.04)


def test_frequency_correlation_is_that_of_an_exponential_delay_profile(crowd):
    h = crowd(subcarriers=10, delay_spread_ns=400)[0, :, :, 0]
    exact = 1 / (1 + 2j * np.pi * 180e3 * np.arange(10) * 400e-9)
    np.testing.assert_allclose(np.mean(h * h[0].conj(), axis=1), exact, atol=0.04)


@pytest.mark.parametrize(("bearing", "broadside", "spread"), [(0, 0, 15), (70, 30, 8)])
def test_spatial_correlation_is_the_bessel_series_of_a_laplacian_spread(
    bearing, broadside, spread, crowd
):
    h = crowd(bearing_deg=bearing, broadside_deg=broadside, angular_spread_deg=spread, antennas=6)
    # Jacobi–Anger: exp(iz sin θ) = Σ J_n(z) exp(inθ), and E exp(inδ) = 1 / (1 + n²σ²/2).
    n = np.arange(-60, 61)[:, None]
    terms = special.jv(n, 2 * np.pi * 0.56 * np.arange(6))
    terms = terms * np.exp(1j * n * np.radians(bearing - broadside))
    exact = np.sum(terms / (1 + (n * np.radians(spread)) ** 2 / 2), axis=0)
    np.testing.assert_allclose(np.mean(h * h[..., :1].conj(), axis=(0, 1, 2)), exact, atol=0.04)


def test_shadowing_decays_exponentially_in_space_and_is_shared_between_stations():
    random = np.random.default_rng(0)
    apart = np.array([0, 5, 25, 50, 100, 300])
    places = (np.arange(8)[:, None] * 5000j + apart * np.exp(0.7j)).ravel()
    maps = [GaussianField(2, 8, 50, 0.3, random)(places) for _ in range(800)]
    field = np.reshape(maps, (-1, len(apart), 2)) / 8
    own, other = np.mean(field * field[:, :1, :1], axis=0).T
    np.testing.assert_allclose(own, np.exp(-apart / 50), atol=0.05)
    np.testing.assert_allclose(other, 0.3 * np.exp(-apart / 50), atol=0.05)


def test_terminals_follow_their_routes_and_turn_back(source):
    routes = [[[0, 0], [30, 0], [30, 0], [30, 40]], [[5, 5]]]
    opened = source(model="urban-macro", routes_m=routes, speed_mps=20, slot_ms=500)
    found = np.array([opened.positions(slot).terminals for slot in (0, 2, 4, 7, 9, 13, 15)])
    expected = [[0, 0], [20, 0], [30, 10], [30, 40], [30, 20], [10, 0], [10, 0]]
    np.testing.assert_allclose(found[:, 0], expected, atol=1e-9)
    assert (found[:, 1] == 5).all()


def test_random_terminals_move_at_their_speed_and_stay_among_the_cells(source):
    opened = source(model="urban-macro", speed_mps=30)
    moved = opened.positions(100).terminals - opened.positions(0).terminals
    np.testing.assert_allclose(np.linalg.norm(moved, axis=1), 3)
    assert abs(opened.positions(10**9).terminals - [250, 0]).max() <= 500


def test_long_term_statistics_follow_a_terminal_into_the_next_cell(source, slots):
    opened = source(
        model="urban-macro",
        routes_m=[[[100, 30], [400, 30]], [[250, 100], [250, -200]]],
        shadowing_db=4,
        speed_mps=30,
        slot_ms=5,
        delay_spread_ns=5000,
        network={"antennas": [4, 2], "subcarriers": 16},
    )
    scale = 1e12 * np.array([[1, 1], [3, 2]])
    power = abs(slots(opened, 2000)) ** 2
    links = np.stack([power[..., :4].sum(axis=3), power[..., 4:].sum(axis=3)], axis=2)
    for first, strongest in [(0, 0), (1400, 1)]:
        found = opened.long_term(first, 600, scale)
        played = links[first : first + 600]
        assert found.gain[:, 0].argmax() == strongest
        np.testing.assert_allclose(found.gain, played.mean(axis=(0, 1)) / [[4], [2]], rtol=0.1)
        rate = np.log2(1 + (scale * played).max(axis=2)).mean(axis=(0, 1))
        np.testing.assert_allclose(found.rate, rate, atol=0.12)


def test_long_term_gains_last_for_a_tenth_of_the_shadowings_distance_and_at_most_five_metres(
    source,
):
    def slots(**keys):
        return source(
            model="urban-macro", **{"speed_mps": 10, "slot_ms": 100} | keys
        ).gains_last_slots

    assert slots(shadowing_distance_m=20) == pytest.approx(2)
    assert slots(shadowing_distance_m=20, shadowing_db=0) == pytest.approx(5)
    assert slots(shadowing_distance_m=1e4, slot_ms=1) == pytest.approx(500)
    assert slots(speed_mps=0) == slots(routes_m=[[[100, 0]], [[90, 0], [92, 0]]]) == np.inf
