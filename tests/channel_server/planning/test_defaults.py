"""Defaults give every strategy the same help, and follow the band and the powers."""

import math

import numpy as np
import pytest

import dvsinr
from channel_server import ScenarioError
from channel_server.planning import prepare
from channel_server.planning.checks import check_traits
from multicell.strategies.catalogue import BUILT_IN, find_strategy

TINY = {"network": {"stations": 3, "antennas": 2, "terminals": 4, "subcarriers": 1}}
DELAYED = {"backhaul": {"delay_ms": 5}}
CENTRALISED = ["cvsinr", "wmmse", "optimal", "optimal-incoherent", "central-mmse"]


@pytest.mark.parametrize("strategy", [*CENTRALISED, "local-mr", "local-mmse"])
def test_a_joint_baseline_may_serve_whom_ours_may(strategy):
    ours, theirs = (
        prepare(TINY | {"strategy": each}).first_deployment.clusters.serve
        for each in ("dvsinr-joint", strategy)
    )
    assert ours.sum(axis=0).max() > 1
    np.testing.assert_array_equal(theirs, ours)


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["cvsinr", "dvsinr-joint"])
def test_no_window_gives_a_joint_strategy_much_more_than_its_default(strategy):
    scenario = {"strategy": strategy, "slots": 12, "network": {"stations": 4, "subcarriers": 1}}
    default, *windows = (
        dvsinr.run(scenario | {"clusters": rule}).weighted_sum_rate
        for rule in [{}, *({"coordinate_db": each} for each in (10, 30, math.inf))]
    )
    assert default > 0.9 * max(windows)


def test_our_joint_strategy_does_not_beat_the_certified_optimum():
    scenario = TINY | {"slots": 20, "channel": {"slot_correlation": 1}}
    settings = {"network.power_dbm": 19.2, "network.terminals": 3}
    optimum, ours = (
        dvsinr.run(scenario | {"strategy": each}, settings=settings)
        for each in ("optimal", "dvsinr-joint")
    )
    assert ours.weighted_sum_rate <= optimum.summary["optimum"]["upper"]


@pytest.mark.parametrize("strategy", CENTRALISED)
def test_a_centralised_strategy_has_the_tracker_on_a_delayed_backhaul(strategy):
    scenario = TINY | {"strategy": strategy}
    assert prepare(scenario | DELAYED).tracker
    assert not prepare(scenario).tracker
    assert not prepare(scenario | DELAYED | {"csi": {"tracker": False}}).tracker


@pytest.mark.slow
def test_forecasts_keep_most_of_a_centralised_strategys_rate():
    scenario = {
        "strategy": "cvsinr",
        "network": {"subcarriers": 1},
        "channel": {"model": "urban-macro"},
        "slots": 100,
        "warmup": 70,
    }
    ideal, default, stale = (
        dvsinr.run(scenario | keys).weighted_sum_rate
        for keys in ({}, DELAYED, DELAYED | {"csi": {"tracker": False}})
    )
    assert stale < 0.7 * ideal < 0.9 * ideal < default


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_subclass_has_its_parents_defaults_even_where_it_is_not_loaded(name):
    def defaults(plan):
        return plan.rules, plan.tracker, plan.slots, plan.warmup

    parent, own = prepare(TINY | DELAYED | {"strategy": name}), {"strategy": "own:Own"}
    child = type("Own", (find_strategy(name),), {})
    loaded = prepare(TINY | DELAYED | own, plugins={"own:Own": child})
    assert defaults(loaded) == defaults(parent)
    unloaded = prepare(TINY | DELAYED | own)
    check_traits(unloaded, loaded.traits)
    assert defaults(unloaded) == defaults(parent)
    for plan in (loaded, unloaded):
        serve = plan.first_deployment.clusters.serve
        np.testing.assert_array_equal(serve, parent.first_deployment.clusters.serve)


@pytest.mark.parametrize("model", ["rayleigh", "urban-macro", "tr38901", "cell-free"])
@pytest.mark.parametrize("khz", [15, 20_000])
def test_the_noise_is_thermal_in_the_subcarriers_width(model, khz):
    network = {"subcarriers": 1, "subcarrier_khz": khz, "terminals": 2}
    noise_mw = prepare({"network": network, "channel": {"model": model}}).radio.noise
    figure_db = 7 if model == "cell-free" else 9
    thermal_mw = 1.380649e-23 * 290 * 1e3 * khz * 1e3
    np.testing.assert_allclose(10 * np.log10(noise_mw / thermal_mw), figure_db, atol=0.05)


def test_a_given_noise_or_noise_figure_stands():
    default, figure, given = (
        10 * np.log10(prepare({"network": keys}).radio.noise[0])
        for keys in ({}, {"noise_figure_db": 5}, {"noise_dbm": -130})
    )
    assert (figure, given) == pytest.approx((default - 4, -130))


@pytest.mark.parametrize("khz", [5_000, 100_000])
def test_the_default_power_of_tr38901_keeps_the_snr_in_any_band(khz):
    def snr(width):
        network = {"subcarriers": 1, "subcarrier_khz": width, "terminals": 1}
        plan = prepare({"network": network, "channel": {"model": "tr38901", "sites": 1}})
        return plan.radio.power[0] / plan.radio.noise[0]

    assert snr(khz) == pytest.approx(snr(20_000), rel=0.01)


def test_a_terminal_joins_the_station_that_it_hears_best():
    gains_db = np.array([[-100.5, -140.5], [-111.5, -110.5]])
    scenario = {
        "strategy": "single-cell",
        "network": {"power_dbm": [46, 24]},
        "channel": {"axes": ["terminal", "station"], "values": "gain-db"},
        "clusters": {"coordinate_db": 6},
        "slots": 20,
    }
    deployment = prepare(scenario, gains_db).first_deployment
    assert deployment.home.tolist() == [0, 0]
    assert not deployment.clusters.coordinate[1].any()
    assert min(dvsinr.run(scenario, channels=gains_db).summary["terminal_rates"]) > 10


def test_a_noisy_terminal_does_not_spoil_the_pilots_of_another_cell():
    random = np.random.default_rng(1)
    channels = 3e-5 * random.normal(size=(40, 2, 2, 4, 2)) @ [1, 1j] * np.eye(2)[..., None]

    def rate(noise_dbm, **csi):
        scenario = {
            "strategy": "single-cell",
            "network": {"power_dbm": 0, "noise_dbm": [-100, noise_dbm]},
            "csi": {"pilots": 2, "pilot_power_dbm": 0, **csi},
            "objective": {"weights": "equal"},
        }
        axes = ["slot", "terminal", "station", "antenna"]
        return dvsinr.run(scenario, channels=channels, axes=axes).summary["terminal_rates"][0]

    assert rate(-65) == rate(-100)
    figure_db = -100 + 174 - 10 * math.log10(180e3)
    assert rate(-100, noise_figure_db=figure_db) == pytest.approx(rate(-100), rel=1e-3)
    assert rate(-100, noise_figure_db=figure_db + 30) < 0.8 * rate(-100)


def test_a_first_period_of_zeros_is_named():
    channels = 1e-5 * np.random.default_rng(1).normal(size=(20, 4, 2, 4, 2)) @ [1, 1j]
    channels[:5] = 0
    axes = ["slot", "terminal", "station", "antenna"]
    scenario = {"clusters": {"refresh_slots": 5}}
    with pytest.raises(ScenarioError, match="all zero: 0, 1, 2, 3, 4"):
        dvsinr.run(scenario, channels=channels, axes=axes)
    with pytest.raises(ScenarioError, match="zero in slots 0 to 4"):
        dvsinr.run(
            scenario | {"channel": {"accept": ["zero-samples"]}}, channels=channels, axes=axes
        )


@pytest.mark.parametrize(
    ("name", "option", "value"),
    [
        ("local-mr", "power_exponent", math.inf),
        ("dvsinr-joint", "bits", -1),
        ("wmmse", "starts", 0),
    ],
)
def test_bad_options_of_a_strategy_that_does_not_run_are_refused(name, option, value):
    with pytest.raises(ScenarioError, match=f'"{name}": {option} must be'):
        prepare({"options": {name: {option: value}}})
