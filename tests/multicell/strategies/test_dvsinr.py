"""The distributed strategies of the paper, through whole runs."""

import numpy as np
import pytest

import dvsinr


@pytest.mark.parametrize(
    "network",
    [
        {"stations": 2, "antennas": 4, "terminals": 8},
        {"stations": 3, "antennas": [2, 8, 4], "terminals": 9, "power_dbm": [10, 0, 20]},
    ],
)
@pytest.mark.filterwarnings("ignore:the clusters overload")
@pytest.mark.parametrize("serve_db", [0, 15])
def test_dvsinr_equals_a_plain_loop_written_from_the_paper(network, serve_db):
    clusters = {"coordinate_db": 30}
    scenario = {"slots": 6, "network": {"subcarriers": 3, **network}, "clusters": clusters}
    ours, plain = (
        dvsinr.run(
            scenario, settings={"strategy": name, "clusters.serve_db": serve_db}, record=True
        )
        for name in ("dvsinr", "tests.multicell.strategies.plain_loop:PlainLoop")
    )
    assert ours.trace["scheduled"].any()
    assert (ours.trace["scheduled"] == plain.trace["scheduled"]).all()
    assert np.abs(ours.trace["beams"] - plain.trace["beams"]).max() < 1e-7


def test_coordinated_zero_forcing_leaks_nothing_even_at_114_db():
    channels = np.random.default_rng(1).normal(size=(6, 2, 4, 2)) @ [1, 1j]
    scenario = {
        "strategy": "coordinated-zf",
        "slots": 4,
        "network": {"power_dbm": 114, "noise_dbm": 0},
        "clusters": {"coordinate_db": np.inf},
    }
    axes = ["terminal", "station", "antenna"]
    run = dvsinr.run(scenario, channels=channels, axes=axes, record=True)
    received = np.abs(run.trace["channels"] @ run.trace["beams"].mT) ** 2
    assert (run.trace["sinr"][-1] > 1e9).sum() == 4
    assert run.trace["sinr"] == pytest.approx(np.diagonal(received, 0, 2, 3), rel=1e-12)


def test_coordinated_zero_forcing_fills_its_share_when_both_stations_want_the_same_terminals():
    scenario = {
        "strategy": "coordinated-zf",
        "slots": 6,
        "network": {"terminals": 4, "power_dbm": 60},
        "clusters": {"coordinate_db": np.inf, "serve_db": np.inf},
        "objective": {"weights": [3, 3, 1, 1]},
    }
    assert dvsinr.run(scenario).slots["streams"][-1] == 4 * 12


@pytest.mark.filterwarnings("ignore:the clusters overload")
def test_ignoring_the_weakest_oscillates_where_central_trimming_does_not():
    scenario = {"slots": 16, "network": {"stations": 7, "terminals": 42, "subcarriers": 1}}
    scenario["clusters"], swing = {"coordinate_db": 30}, {}
    for overload in ("ignore-weakest", "central-trim"):
        run = dvsinr.run(scenario, settings={"options.dvsinr.overload": overload})
        swing[overload] = np.abs(np.diff(run.slots["streams"][4:])).mean()
    assert swing["ignore-weakest"] > 4 * swing["central-trim"]


@pytest.mark.parametrize("quality", ["mse", "ser"])
def test_scheduling_on_a_negative_quality_serves_terminals_and_improves_that_quality(quality):
    scenario = {"slots": 12, "network": {"power_dbm": -5}, "objective": {"weights": "equal"}}
    tuned = dvsinr.run(scenario, settings={"objective.quality": quality}, record=True)
    for_rate = dvsinr.run(scenario, record=True)
    cost = {"mse": lambda x: 1 / (1 + x), "ser": lambda x: 0.75 * np.exp(-x / 2)}[quality]
    costs = [cost(run.trace["sinr"][6:]).mean(axis=(0, 1)).sum() for run in (tuned, for_rate)]
    assert tuned.summary["quality"]["weighted_sum"] == pytest.approx(-costs[0])
    assert costs[0] < costs[1]


def test_approximate_projection_comes_close_to_the_exact_one():
    exact, first, tenth = (
        dvsinr.run({"slots": 8, "options": {"dvsinr": {"projection_order": order}}})
        for order in (0, 1, 10)
    )
    assert first.weighted_sum_rate != exact.weighted_sum_rate
    assert tenth.weighted_sum_rate == pytest.approx(exact.weighted_sum_rate, rel=0.05)
