"""A key that would have no effect is refused."""

import pytest

import dvsinr
from channel_server import ScenarioError
from channel_server.planning import prepare
from channel_server.scenario import scenario_keys

SMALL = {"slots": 3, "warmup": 0, "network": {"subcarriers": 1, "terminals": 3}}
SECTORS = {"channel.model": "tr38901", "channel.sites": 1, "channel.panel": [1, 1]}
PLACED = {"channel.terminal_positions_m": [[100, 0], [200, 50], [400, 0]]}
UNSHADOWED = {"channel.model": "urban-macro", "channel.shadowing_db": 0}
# A key with its value, what leaves it idle, and what gives it an effect.
CASES = [
    ("traffic.file_kb", 10, {}, {"traffic.model": "ftp"}),
    ("traffic.files_per_second", 50, {}, {"traffic.model": "ftp"}),
    ("objective.fair_window_slots", 2, {}, {"objective.weights": "throughput-fair"}),
    ("objective.modulation_order", 16, {}, {"objective.quality": "ser"}),
    ("objective.receiver", "mrc", {}, {"network.terminal_antennas": 2}),
    ("csi.pilot_power_dbm", 0, {}, {"csi.pilots": 2}),
    ("csi.noise_figure_db", 5, {}, {"csi.pilots": 2}),
    ("network.noise_figure_db", 5, {"network.noise_dbm": -100}, {"network.noise_dbm": None}),
    ("channel.tilt_deg", 12, SECTORS, {"channel.port_elements": 4}),
    ("channel.high_loss", 0.5, SECTORS | {"channel.indoor": 0}, {"channel.indoor": 1}),
    ("channel.shadowing_distance_m", 10, UNSHADOWED, {"channel.shadowing_db": 4}),
    ("channel.overlap_db", 6, PLACED, {"channel.terminal_positions_m": None}),
]


def keys_with(settings):
    return scenario_keys(scenario_keys(SMALL, settings))


@pytest.mark.parametrize(("key", "value", "idle", "cure"), CASES, ids=[case[0] for case in CASES])
def test_a_key_is_refused_only_where_it_changes_nothing(key, value, idle, cure):
    with pytest.raises(ScenarioError, match=f"{key} has no effect"):
        prepare(keys_with(idle | {key: value}))
    prepare(keys_with(idle | cure | {key: value}))
    # What a study's other variants would use is not kept for a later run.
    filled = prepare(keys_with(idle | {key: value}), idle_ok=True).filled()
    assert dvsinr.run(filled).sum_rate == dvsinr.run(keys_with(idle)).sum_rate


def test_a_key_at_its_default_is_not_refused():
    assert prepare(SMALL | {"traffic": {"file_kb": 500}}).scenario.traffic.model == "full-buffer"


@pytest.mark.slow
def test_no_key_is_idle_because_of_the_strategy():
    keys = {
        "strategy": "single-cell",
        "clusters": {"coordinate_db": 6},
        "backhaul": {"delay_ms": 5},
        "csi": {"pilot_power_dbm": 0},
        "overrides": {"dvsinr": {"csi": {"pilots": 2}}},
    }
    assert dvsinr.run(SMALL | keys, in_process=False).status == "complete"
