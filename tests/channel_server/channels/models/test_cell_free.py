import numpy as np
import pytest
from scipy.integrate import quad

import dvsinr
from channel_server.planning import prepare


def plan_of(network=None, seed=1, **channel):
    keys = {"channel": {"model": "cell-free", **channel}, "network": network or {}}
    return prepare(keys | {"strategy": "local-mr", "seed": seed})


def gain_db(plan):
    return 10 * np.log10(plan.first_deployment.gain * plan.radio.noise)


def test_defaults_are_the_literatures():
    plan = plan_of({"subcarriers": 1})
    assert (plan.source.antennas, plan.source.terminals) == ((4,) * 100, 40)
    assert plan.radio.power[0] == pytest.approx(200, rel=1e-3)
    assert 10 * np.log10(plan.radio.noise[0]) == pytest.approx(-94, abs=0.02)
    assert np.abs(plan.source.positions(0).stations).max() == pytest.approx(500, abs=25)


def test_path_loss_goes_by_the_shortest_way_round_the_square():
    terminals = [[-190, 0], [190, 0], [0, 190]]
    plan = plan_of(
        side_m=400, station_positions_m=[[-190, 0]], terminal_positions_m=terminals, shadowing_db=0
    )
    distances = np.hypot([0, 20, np.hypot(190, 190)], 10)
    assert gain_db(plan)[0] == pytest.approx(-30.5 - 36.7 * np.log10(distances))


def test_shadowing_halves_its_correlation_in_nine_metres():
    places = [[x + apart, 0] for x in range(-400, 400, 100) for apart in (0, 9)]
    keys = {"network": {"stations": 40, "antennas": 1}, "terminal_positions_m": places}
    shadowing = np.concatenate(
        [
            gain_db(plan_of(**keys, seed=seed))
            - gain_db(plan_of(**keys, seed=seed, shadowing_db=0))
            for seed in range(20)
        ]
    )
    assert shadowing.std() == pytest.approx(4, rel=0.03)
    near = np.corrcoef(shadowing[:, ::2].ravel(), shadowing[:, 1::2].ravel())[0, 1]
    assert near == pytest.approx(0.5, abs=0.05)
    assert abs(np.corrcoef(shadowing[::2].ravel(), shadowing[1::2].ravel())[0, 1]) < 0.05


@pytest.mark.parametrize("spread_deg", [0, 15, 60])
def test_antennas_are_correlated_by_local_scattering(spread_deg):
    channel = {
        "model": "cell-free",
        "station_positions_m": [[0, 0], [400, 400]],
        "terminal_positions_m": [[30, 40]],
        "angular_spread_deg": spread_deg,
        "slot_correlation": 0,
    }
    network = {"antennas": [4, 2], "subcarriers": 2000}
    rows = dvsinr.channels({"slots": 10, "channel": channel, "network": network})[:, :, 0, 0]
    rows = rows.reshape(-1, 4) / np.sqrt((np.abs(rows) ** 2).mean())

    def expected(lag):
        def weighted(x):
            angle = np.arctan2(40, 30) + np.radians(spread_deg) * x
            return np.exp(1j * np.pi * lag * 50 / np.hypot(50, 10) * np.sin(angle) - x * x / 2)

        return quad(weighted, -8, 8, complex_func=True, limit=200)[0] / np.sqrt(2 * np.pi)

    found = rows.T @ rows[:, 0].conj() / len(rows)
    assert found == pytest.approx([expected(lag) for lag in range(4)], abs=0.03)
