"""The model as a user meets it."""

import csv
import re
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special
from threadpoolctl import threadpool_limits

import dvsinr
from channel_server.channels.models.tr38901.antenna import element_gain_db
from channel_server.planning import prepare
from channel_server.scenario import scenario_keys
from dvsinr.cli import main

EXAMPLES = Path(__file__).parents[5] / "examples"
MODEL = {"channel": {"model": "tr38901"}}
SMALL = {
    "slots": 3,
    "strategy": "dvsinr-priced",
    "network": {"terminals": 9, "subcarriers": 2},
    "channel": {"model": "tr38901", "sites": 1},
}


def plan(**settings):
    return prepare(scenario_keys(MODEL, {k.replace("__", "."): v for k, v in settings.items()}))


@pytest.mark.parametrize(
    ("scenario", "ghz", "stations", "power_dbm", "mhz", "spacing"),
    [
        ("UMa", 3.5, 21, 49, 20, 500),
        ("umi", 6, 21, 44, 20, 200),
        ("uma", 28, 21, 35, 100, 500),
        ("InH", 60, 36, 24, 100, 20),
    ],
)
def test_power_noise_and_distances_follow_the_scenario(
    scenario, ghz, stations, power_dbm, mhz, spacing
):
    planned = plan(channel__scenario=scenario, channel__carrier_ghz=ghz, network__terminals=2)
    network = planned.filled()["network"]
    assert (network["stations"], network["antennas"]) == (stations, 8)
    assert network["power_dbm"] == power_dbm
    assert network["subcarriers"] * network["subcarrier_khz"] == pytest.approx(1000 * mhz)
    whole_noise_dbm = 10 * np.log10(planned.radio.noise[0] * network["subcarriers"])
    assert whole_noise_dbm == pytest.approx(-174 + 10 * np.log10(mhz * 1e6) + 9, abs=0.01)
    assert np.hypot(*np.ptp(planned.source.positions(0).stations[:6], axis=0)) == spacing


def test_a_narrow_band_has_the_snr_of_the_whole_one():
    whole, part = plan(network__terminals=2), plan(network__terminals=2, network__subcarrier_khz=30)
    assert part.radio.power[0] / part.radio.noise[0] == pytest.approx(
        whole.radio.power[0] / whole.radio.noise[0], 0.003
    )
    assert part.radio.power[0] == pytest.approx(whole.radio.power[0] * 0.36 / 20, 0.002)


def test_a_users_own_values_win_also_where_they_are_the_defaults_of_other_models():
    given = {"power_dbm": 30, "noise_dbm": -112, "subcarrier_khz": 180, "terminals": 2}
    assert given.items() <= prepare(MODEL | {"network": given}).filled()["network"].items()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"carrier_ghz": 0.4}, "which is 0.5 to 100 GHz"),
        ({"carrier_ghz": 3.5e9}, "which is 0.5 to 100 GHz"),
        ({"carrier_ghz": "3.5"}, "channel.carrier_ghz must be a number"),
        ({"scenario": "rma"}, '"uma", "umi" or "inh"'),
        ({"sites": 3}, "must be 1, 7 or 19, not 3"),
        ({"terminal_height_m": [1.5, 30]}, "urban macro, which is 1.5 to 22.5 m"),
        ({"scenario": "inh", "terminal_height_m": 1.5}, "which is 1 m only"),
        ({"min_distance_m": 5}, "which is 10 to 5000 m"),
        ({"site_distance_m": 3300}, "5,041 m, but the range of TR 38.901's urban macro is 10 to"),
        ({"site_distance_m": 100}, "needs sites at least 120 m apart"),
        ({"scenario": "inh", "site_distance_m": 30}, "indoor office is 1 to 150 m"),
        ({"terminal_positions_m": [[99, 0], [503, 4]]}, "terminal 1 at 5.0 m from site 1"),
        ({"sites": 1, "terminal_positions_m": [[9000, 0]]}, "urban macro is 10 to 5,000 m"),
        ({"scenario": "inh", "sites": 7}, "has channel.sites = 12, not 7"),
        ({"scenario": "inh", "wrap_around": True}, "has channel.wrap_around = false"),
        ({"panel": [4]}, "channel.panel must have at least 2 items"),
        ({"panel": [32, 32]}, "2,048 antennas at one station"),
        ({"shadowing_db": 3}, 'belongs to model "rayleigh" or "urban-macro"'),
        ({"model": "rayleigh", "sites": 7}, 'belongs to model "tr38901"'),
    ],
)
def test_what_the_report_does_not_cover_is_refused_with_its_range(settings, message):
    with pytest.raises(dvsinr.ScenarioError, match=re.escape(message)):
        prepare({"channel": MODEL["channel"] | settings})


@pytest.mark.parametrize(
    ("network", "message"),
    [
        ({"stations": 7}, "channel.sites, of three sectors each, and network.stations disagree"),
        ({"antennas": 4}, "has 8 ports, but network.antennas has 4"),
        ({"subcarrier_khz": 30_000}, "span 360 MHz, but at 3.5 GHz the range of TR 38.901 is up"),
    ],
)
def test_a_network_that_contradicts_the_model_is_refused(network, message):
    with pytest.raises(dvsinr.ScenarioError, match=message):
        prepare(MODEL | {"network": network})


def test_a_slot_in_which_terminals_would_leave_the_network_is_refused():
    with pytest.raises(dvsinr.ScenarioError, match=r"would go 8333 m in a slot"):
        plan(backhaul__slot_ms=1e7)


def test_a_carrier_too_high_for_the_cells_is_pointed_out_in_the_models_own_keys():
    with pytest.warns(UserWarning, match="no real network has.* carrier"):
        dvsinr.run(SMALL, settings={"channel.carrier_ghz": 100, "channel.high_loss": 1})


@given(
    scenario=st.sampled_from(["uma", "umi", "inh"]),
    carrier_ghz=st.floats(0.5, 100),
    panel=st.lists(st.integers(1, 3), min_size=2, max_size=2),
    polarisation=st.sampled_from(["single", "dual"]),
    port_elements=st.integers(2, 16),
    tilt_deg=st.floats(-90, 90),
    speed_mps=st.floats(0, 150),
    seed=st.integers(0, 2**62),
)
def test_any_setting_in_range_gives_finite_channels_that_its_filled_scenario_repeats(seed, **keys):
    network = {"terminals": 2, "subcarriers": 2}
    planned = prepare({"seed": seed, "network": network, "channel": MODEL["channel"] | keys})
    channels = next(planned.source.stream())
    assert np.isfinite(channels).all()
    assert channels.all()
    assert (dvsinr.channels(planned.filled() | {"slots": 1}).ravel() == channels.ravel()).all()


def test_channels_depend_on_the_seed_and_not_on_the_strategy_or_the_length():
    channels = dvsinr.channels(SMALL)
    longer = dvsinr.channels(SMALL, settings={"slots": 5, "strategy": "single-cell"})
    assert (longer[:3] == channels).all()
    assert (dvsinr.channels(SMALL, settings={"seed": 2}) != channels).all()


def test_the_callers_blas_threads_change_no_bit():
    settings = {"slots": 1, "network.subcarriers": 273, "channel.panel": [2, 8]}
    found = []
    for threads in (1, 2):
        with threadpool_limits(threads):
            weights = prepare(scenario_keys(SMALL, settings)).first_deployment.weights
            found.append((weights.tobytes(), dvsinr.channels(SMALL, settings=settings).tobytes()))
    assert len(set(found)) == 1


def test_a_larger_panel_sees_the_same_propagation():
    larger = dvsinr.channels(SMALL, settings={"channel.panel": [2, 6]})
    corner = larger.reshape(*larger.shape[:-1], 2, 2, 6)[..., 0, :4]
    np.testing.assert_allclose(corner.ravel(), dvsinr.channels(SMALL).ravel(), rtol=1e-3)


def test_long_term_gains_and_rates_are_the_means_of_a_long_run():
    settings = {"slots": 1500, "channel.speed_mps": 300, "backhaul.slot_ms": 77}
    settings |= {"channel.scenario": "umi", "channel.indoor": 0.5, "channel.sites": 7}
    source = prepare(scenario_keys(SMALL, settings)).source
    power = (abs(dvsinr.channels(SMALL, settings=settings)) ** 2).sum(axis=-1)
    for level in (1e9, 1e12):
        scale = level * np.random.default_rng(1).uniform(0.5, 2, (21, 9))
        long_term = source.long_term(0, 1500, scale)
        np.testing.assert_allclose(power.mean(axis=(0, 1)).T / 8, long_term.gain, rtol=0.1)
        rate = np.log2(1 + (scale.T * power).max(axis=-1)).mean(axis=(0, 1))
        np.testing.assert_allclose(long_term.rate, rate, rtol=0.02, atol=0.08)


@pytest.mark.slow
def test_correlation_in_time_is_clarkes_function_for_each_rays_elevation(drop):
    """Every heading is as likely, so a ray at the zenith angle θ gives J₀(2π v t sin θ / λ)."""
    keys = {"network.terminals": 600, "network.subcarriers": 1, "slots": 8, "channel.sites": 7}
    keys |= {"channel.speed_mps": 5, "backhaul.slot_ms": 2}
    source = prepare(scenario_keys(SMALL, keys)).source
    gain = source.long_term(0, 1, np.ones((21, 600))).gain
    faded = dvsinr.channels(SMALL, settings=keys)[:, 0] / np.sqrt(gain.T)[..., None]
    phases = 2 * np.pi * 5 * 0.002 * np.arange(8) * 3.5 / 0.3
    exact = 0
    for rays in drop(600).rays():
        clarke = special.j0(phases[:, None, None, None] * np.sin(rays.zoa))
        for bearing in np.radians([30, 150, 270]):
            power = rays.power * 10 ** (element_gain_db(rays.zod, rays.aod - bearing) / 10)
            exact += (clarke * power / power.sum(axis=(0, 1))).sum(axis=(1, 2, 3))
    found = (faded * faded[0].conj()).mean(axis=(1, 2, 3))
    np.testing.assert_allclose(found, exact / exact[0], atol=0.025)


def test_processes_give_the_bits_of_one_and_the_report_draws_the_sectors(tmp_path, monkeypatch):
    apart = dvsinr.run(SMALL, in_process=False, record=True, out=tmp_path)
    assert (apart.terminal_rates == dvsinr.run(SMALL).terminal_rates).all()
    assert (apart.trace["channels"][...].ravel() == dvsinr.channels(SMALL).ravel()).all()
    monkeypatch.setattr("sys.argv", ["dvsinr", "report", str(tmp_path)])
    with pytest.raises(SystemExit, match="0"):
        main()
    rows = csv.DictReader(next(tmp_path.rglob("map.csv")).read_text().splitlines())
    assert [row["bearing_deg"] for row in rows if row["node"] == "station"] == ["30", "150", "270"]


@pytest.mark.slow
def test_the_example_runs_as_processes():
    result = dvsinr.run(EXAMPLES / "3gpp-21-sectors.toml", in_process=False)
    assert result.backhaul_messages == 4 * 21 * result.summary["slots"]
    assert len(result.terminal_rates) == 210
    assert result.sum_rate > 0
