"""A stored scenario runs again, with the release's numbers and all of its result fields."""

import shlex
import tomllib

import numpy as np
import pytest
from typer.testing import CliRunner

import dvsinr
from dvsinr.cli import app
from tests.release.comparison import DOUBLE_ROUNDING, ROUNDING, assert_holds, fields_in
from tests.release.write_results import (
    DISTRIBUTED,
    OUR_SEEDS,
    OUR_STRATEGIES,
    RUNS,
    STUDIES,
    attributes,
    scenario,
)

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


@pytest.mark.parametrize("name", [*RUNS, "array"])
def test_stored_scenario_gives_the_same_rates_and_backhaul(name, stored, as_loaded, tmp_path):
    released = as_loaded[name]
    today = dvsinr.run(stored / name / "scenario.toml", out=tmp_path, record=True)

    figures = {k: v for k, v in released["summary"].items() if k not in ("timing", "versions")}
    rtol = DOUBLE_ROUNDING if figures["strategy"] in DISTRIBUTED else ROUNDING
    assert_holds(today.summary, figures, rtol, "summary")
    assert_holds(today.slots, released["slots"], rtol, "slots")
    assert_holds(
        today.trace["channels"], released["trace"]["channels"], DOUBLE_ROUNDING, "channels"
    )
    not_of_a_run = ("figures/", "report.html", "channels.npy")
    lost = fields_in(stored / name) - fields_in(tmp_path)
    assert not [field for field in lost if not field.startswith(not_of_a_run)]


@pytest.mark.parametrize("name", [name for name in RUNS if name.startswith("dvsinr_")])
def test_keys_left_out_have_the_releases_defaults(name, stored, as_loaded, monkeypatch):
    monkeypatch.chdir(stored)
    strategy, settings = RUNS[name]
    today = dvsinr.run(scenario(strategy, settings), settings=settings)
    assert_holds(today.scenario, as_loaded[name]["scenario"])


@pytest.mark.parametrize("strategy", OUR_STRATEGIES)
def test_our_own_strategies_may_improve_but_lose_no_rate(strategy, stored, as_loaded):
    names = [f"{strategy}_{seed}" for seed in OUR_SEEDS]
    today = [dvsinr.run(stored / name / "scenario.toml").weighted_sum_rate for name in names]
    released = [as_loaded[name]["weighted_sum_rate"] for name in names]
    # They find local optima, so rounding alone can move one drop either way.
    assert np.mean(today) >= 0.995 * np.mean(released)


@pytest.mark.parametrize("name", STUDIES)
def test_stored_command_of_a_study_gives_the_same_rows(name, stored, as_loaded, tmp_path):
    line = tomllib.loads((stored / name / "study.toml").read_text())["command"]
    arguments = [*shlex.split(line)[1:], "--in-process", f"--out={tmp_path}"]
    assert CliRunner().invoke(app, arguments, catch_exceptions=False).exit_code == 0

    # A note is prose, and may be reworded.
    rows = [{k: v for k, v in row.items() if k != "note"} for row in as_loaded[name]["rows"]]
    released = as_loaded[name] | {"rows": rows}
    assert_holds(attributes(dvsinr.Study.load(tmp_path)), released, ROUNDING)
    assert not fields_in(stored / name) - fields_in(tmp_path)
