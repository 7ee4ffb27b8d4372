import json
import subprocess
import sys

import numpy as np
import pytest

import dvsinr

CHANNELS = np.random.default_rng(1).normal(size=(6, 4, 2, 3, 2)) @ [1, 1j] * 1e-6
AXES = ["slot", "terminal", "station", "antenna"]


def command(folder, *arguments):
    line = [sys.executable, "-m", "dvsinr", *map(str, arguments)]
    return subprocess.run(line, cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.parametrize(
    "given",
    [
        {"scenario": {"slots": 6, "backhaul": {"loss": 0.2}}},
        {"channels": CHANNELS, "axes": AXES},
        {
            "channels": list(np.moveaxis(CHANNELS, 2, 0)),
            "axes": ["slot", "terminal", "antenna"],
            "scenario": {"slots": 15, "channel": {"hold": 2, "repeat": True}},
        },
    ],
)
def test_the_stored_scenario_repeats_the_result_exactly(tmp_path, given):
    first = dvsinr.run(**given, out=tmp_path, record=True)
    again = dvsinr.run(tmp_path / "scenario.toml", record=True)
    assert (again.trace["beams"] == first.trace["beams"]).all()
    assert again.scenario == first.scenario
    assert first.weighted_sum_rate == pytest.approx(
        dvsinr.run(**given).weighted_sum_rate, rel=1e-12
    )


def test_the_strategy_never_changes_the_channels_drawn():
    one, other = (
        dvsinr.run({"slots": 3, "strategy": name}, record=True)
        for name in ("dvsinr", "single-cell")
    )
    assert (one.trace["channels"] == other.trace["channels"]).all()


def test_summary_is_the_mean_of_the_rows_after_the_warm_up(tmp_path):
    result = dvsinr.run({"slots": 9}, out=tmp_path)
    assert (result.summary["slots"], result.summary["warmup"]) == (9, 4)
    assert result.weighted_sum_rate == pytest.approx(result.slots["weighted_sum_rate"][4:].mean())
    assert result.summary["sum_rate_mbps"] == pytest.approx(result.terminal_rates.sum() * 12 * 0.18)
    assert result.summary["backhaul"]["mbps"] == pytest.approx(result.backhaul_bytes * 8 / 9000)


@pytest.mark.slow
def test_command_keeps_earlier_results_unless_told_to_overwrite(tmp_path):
    arguments = "run", "--in-process", "--out", "here", "--set"
    first = command(tmp_path, *arguments, "slots=3", "--record")
    assert (first.returncode, first.stdout.split()[:2]) == (0, ["Strategy", "dvsinr"])
    assert "SNR from the strongest station" in first.stderr
    refused = command(tmp_path, *arguments, "slots=4")
    assert (refused.returncode, dvsinr.load(tmp_path / "here").summary["slots"]) == (2, 3)
    assert command(tmp_path, *arguments, "slots=4", "--overwrite").returncode == 0
    assert dvsinr.load(tmp_path / "here").trace == {}


def test_bad_input_exits_with_2_and_one_line_and_leaves_nothing(tmp_path):
    done = command(tmp_path, "run", "--set", "network.antenas=3")
    assert done.returncode == 2
    assert done.stderr == "unknown key network.antenas. Did you mean network.antennas?\n"
    assert not list(tmp_path.iterdir())


def test_results_of_a_later_format_are_refused_by_name(tmp_path):
    (tmp_path / "summary.json").write_text(json.dumps({"format": 2, "status": "complete"}))
    with pytest.raises(dvsinr.ScenarioError, match="format 2"):
        dvsinr.load(tmp_path)
