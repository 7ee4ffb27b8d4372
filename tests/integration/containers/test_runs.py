"""`docker compose up` ends by itself, with the figures of a run on the host."""

import shutil

import h5py
import numpy as np
import pytest

import dvsinr
from tests.integration.containers.stack import figures_of, summary_of

pytestmark = pytest.mark.compose


def assert_same(actual, expected):
    """Counts are exact. Rates are not, since the image's libraries may round otherwise.

    Priced's iteration magnifies that: by 40 slots, a starved terminal's rate differs by 5e-9.
    """
    if isinstance(expected, dict):
        assert actual.keys() == expected.keys()
        for key in expected:
            assert_same(actual[key], expected[key])
    elif isinstance(expected, list):
        for pair in zip(actual, expected, strict=True):
            assert_same(*pair)
    else:
        assert actual == (pytest.approx(expected, 1e-7) if type(expected) is float else expected)


def test_two_cells_then_seven_give_the_figures_of_one_process(stack, tmp_path):
    assert "results/0001" in stack.compose("up")
    assert "kernels" not in stack.compose("logs")
    assert stack.exit_codes() == [0] * 4
    stack.compose("up", STATIONS=7, SCENARIO="examples/seven-cells.toml")
    assert stack.exit_codes() == [0] * 9

    two, seven = (figures_of(stack.results / number) for number in ("0001", "0002"))
    assert_same(two, stack.in_process(tmp_path / "two"))
    assert_same(seven, stack.in_process(tmp_path / "seven", "examples/seven-cells.toml"))
    assert seven["status"] == "complete"
    assert seven["backhaul"]["messages"] == 4 * 7 * seven["slots"]


def test_a_coordinator_that_is_not_needed_ends_with_the_run(stack):
    stack.compose("up", ARGS="--set strategy=single-cell --set slots=4")
    assert stack.exit_codes() == [0] * 4


def test_21_sectors_of_3gpp_give_the_figures_of_one_process(stack, tmp_path):
    stack.compose("up", STATIONS=21, SCENARIO="examples/3gpp-21-sectors.toml")
    assert stack.exit_codes() == [0] * 23
    figures = figures_of(stack.results / "0001")
    assert_same(figures, stack.in_process(tmp_path, "examples/3gpp-21-sectors.toml"))


def test_result_repeats_on_the_host_with_its_flags_and_its_channel_file(stack, tmp_path):
    flags = "--set slots=12 --set 'strategy = cvsinr' --record --messages"
    stack.compose("up", SCENARIO="examples/munich.toml", ARGS=flags)

    result = stack.results / "0001"
    assert summary_of(result)["strategy"] == "cvsinr"
    with h5py.File(result / "trace.h5") as trace:
        assert len(trace["beams"]) == 12
    sizes = [each["bytes"] for each in dvsinr.load(result).messages if each["type"] != "hello"]
    assert sum(sizes) == summary_of(result)["backhaul"]["bytes"] > 0
    assert_same(figures_of(result), stack.in_process(tmp_path, result / "scenario.toml"))


def test_scenario_channels_and_strategy_may_lie_outside_the_project(stack, tmp_path):
    study = tmp_path / "my study"
    study.mkdir()
    parts = np.random.default_rng(1).normal(scale=1e-5, size=(2, 8, 5, 3, 2))
    np.save(study / "h.npy", parts[0] + 1j * parts[1])
    shutil.copy(stack.folder / "examples/greedy.py", study / "borrowed.py")
    (study / "mine.py").write_text("from borrowed import Greedy as Mine\n")
    (study / "city.toml").write_text(
        'strategy = "mine:Mine"\n[channel]\npath = "h.npy"\n'
        'axes = ["slot", "terminal", "station", "antenna"]\n'
    )
    variables = {"SCENARIO": study / "city.toml", "STATIONS": 3, "PLUGIN": "mine:Mine"}

    assert "INPUTS" in stack.compose("up", **variables)
    log = stack.compose("up", INPUTS=study, **variables)

    assert stack.exit_codes() == [0] * 5, log
    result = stack.results / "0001"
    assert_same(figures_of(result), stack.in_process(tmp_path / "out", study / "city.toml"))
    assert str(study / "h.npy") in (result / "scenario.toml").read_text()

    # This copy names the channel file by the host's path.
    shutil.copy(result / "scenario.toml", study / "again.toml")
    stack.compose("up", INPUTS=study, **variables | {"SCENARIO": study / "again.toml"})
    assert figures_of(stack.results / "0002") == figures_of(result)


def test_example_strategy_runs_as_on_the_host(stack, tmp_path):
    stack.compose("up", SCENARIO="examples/own-strategy.toml", PLUGIN="greedy:Greedy")

    figures = figures_of(stack.results / "0001")
    assert figures["strategy"] == "greedy:Greedy"
    assert_same(figures, stack.in_process(tmp_path, "examples/own-strategy.toml"))


def test_a_stripes_containers_connect_to_each_other(stack, tmp_path):
    scenario = "examples/radio-stripe.toml"
    stack.compose("up", STATIONS=12, SCENARIO=scenario, PLUGIN="radio_stripe:Stripe")

    assert stack.exit_codes() == [0] * 14
    assert_same(figures_of(stack.results / "0001"), stack.in_process(tmp_path, scenario))
