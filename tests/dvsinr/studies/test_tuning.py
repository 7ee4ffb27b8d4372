import csv
import shlex
import warnings
from pathlib import Path

import pytest
from typer.testing import CliRunner

import dvsinr
from dvsinr.cli import app
from dvsinr.studies.design.grid import FIRST_TUNING_SEED, Design
from dvsinr.studies.results.findings import Findings

WINDOW = "clusters.coordinate_db"
CELLS = {"slots": 4, "network": {"stations": 4, "subcarriers": 1}}
HERE = {"in_process": True, "quiet": True}


def rate(strategy, seed, settings):
    with warnings.catch_warnings(action="ignore"):
        keys = CELLS | {"strategy": strategy, "seed": seed}
        return dvsinr.run(keys, settings=settings).weighted_sum_rate


@pytest.mark.slow
@pytest.mark.filterwarnings("error:the clusters overload")
def test_each_strategy_is_reported_at_its_best_on_seeds_that_are_not():
    names, windows = ["single-cell", "dvsinr", "dvsinr-priced"], [1, 8, 40]
    study = dvsinr.compare(
        CELLS, strategies=names, tune={WINDOW: windows}, tune_seeds=2, seeds=2, **HERE
    )
    seeds = {row["seed"] for row in study.trials}
    assert len(seeds) == 2
    assert seeds.isdisjoint(row["seed"] for row in study.rows)
    best = {
        name: max(windows, key=lambda db: sum(rate(name, seed, {WINDOW: db}) for seed in seeds))
        for name in names
    }
    assert best["dvsinr"] < best["dvsinr-priced"]
    assert {row["strategy"]: row[WINDOW] for row in study.means} == best
    for row in study.rows:
        name = row["strategy"]
        assert row["weighted_sum_rate"] == rate(name, row["seed"], {WINDOW: best[name]})
        assert row[WINDOW] == best[name]


def test_reported_seeds_are_never_tuned_on():
    design = Design.of({"seed": FIRST_TUNING_SEED - 1}, {}, {}, 3, {WINDOW: [3, 6]}, 2)
    assert design.tuning_seeds == [FIRST_TUNING_SEED + 2, FIRST_TUNING_SEED + 3]


def test_a_sweep_tunes_at_each_point_and_for_the_scenarios_quality(tiny):
    tiny["objective"] = {"quality": "mse"}
    key, vary = "options.dvsinr.power_threshold", {"network.power_dbm": [-20, 30]}
    study = dvsinr.sweep(tiny, vary=vary, tune={key: [0.6, 0.001]}, tune_seeds=1, **HERE)
    for row in study.rows:
        own = [t for t in study.trials if t["network.power_dbm"] == row["network.power_dbm"]]
        assert len(own) == 2
        assert row[key] == max(own, key=lambda trial: trial["weighted_sum_quality"])[key]


@pytest.mark.slow
@pytest.mark.parametrize("key", [WINDOW, "clusters.null_cost"])
@pytest.mark.parametrize(("name", "trials"), [("single-cell", 0), ("wmmse", 2), ("dvsinr", 2)])
def test_a_rule_for_the_clusters_is_tried_only_where_it_matters(tiny, key, name, trials):
    keys, values = tiny | {"slots": 2}, [0.001, 99]
    study = dvsinr.compare(keys, strategies=[name], tune={key: values}, tune_seeds=1, **HERE)
    vary = {"strategy": [name], key: values}
    rates = {row["sum_rate"] for row in dvsinr.sweep(keys, vary=vary, **HERE).rows}
    assert (len(study.trials), len(rates)) == (trials, max(trials, 1))


@pytest.mark.slow
def test_the_command_shows_its_choices_and_repeats_itself(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    command = (
        f"compare --strategies single-cell,dvsinr --tune {WINDOW}=3,10,30 --tune-seeds 2 "
        "--tune options.single-cell.report_period=0,1 --set network.stations=7 --set slots=4 "
        "--set network.subcarriers=1 --set overrides.dvsinr.backhaul.loss=0.01 --in-process"
    )
    shown = CliRunner().invoke(app, [*command.split(), "--out", "a"], catch_exceptions=False)
    assert shown.exit_code == 0
    assert [line.split()[1] for line in shown.stdout.splitlines()[2:4]] == ["any", "3"]
    assert ["n/a" in line for line in shown.stdout.splitlines()[2:4]] == [False, True]
    assert "dvsinr has its own settings: backhaul.loss = 0.01." in shown.stdout
    assert "at an end of its list for dvsinr." in shown.stdout
    rows = list(csv.DictReader(Path("a/results.csv").read_text().splitlines()))
    assert rows[1][WINDOW] == "3"
    assert Path("a/report.html").read_text().count(">chosen<") == 2

    again = shlex.split(Findings.read(Path("a")).manifest.command)[1:]
    CliRunner().invoke(app, [*again, "--out", "b", "--in-process"], catch_exceptions=False)
    for name in ("results.csv", "tuning.csv"):
        assert Path("a", name).read_bytes() == Path("b", name).read_bytes()


@pytest.mark.usefixtures("no_report")
def test_a_tuned_study_resumes_within_its_trials_and_refuses_other_values(probe):
    def study(**more):
        arguments = {"tune": {probe.option("act"): ["a", "b"]}, "tune_seeds": 2} | more
        return dvsinr.sweep(probe.scenario, vary={}, out="out", resume=True, **arguments, **HERE)

    whole = study()
    trials = Path("out/tuning.csv")
    trials.write_bytes(trials.read_bytes()[:-5])
    assert len(probe.log()) == 5
    resumed = study(seeds=2)
    assert len(probe.log()) == 7
    assert (resumed.trials, resumed.rows[:1]) == (whole.trials, whole.rows)
    assert dvsinr.Study.load("out").rows == resumed.rows
    with pytest.raises(dvsinr.ScenarioError, match=r"it tuned .*, and now tunes nothing"):
        study(seeds=2, tune=None)
    with pytest.raises(dvsinr.ScenarioError, match="seeds for tuning have changed"):
        study(seeds=2, tune_seeds=3)


@pytest.mark.usefixtures("no_report")
def test_a_value_whose_trial_fails_is_not_chosen_until_it_has_run(probe, tmp_path):
    (tmp_path / "once").mkdir()
    key = probe.option("remove")
    arguments = {"vary": {}, "tune": {key: [["once"], []]}, "tune_seeds": 1, "out": "out"}
    with pytest.warns(UserWarning, match="failed in tuning"):
        study = dvsinr.sweep(probe.scenario, **arguments, **HERE)
    assert (study.status, study.rows[0][key]) == ("failed", [])
    (tmp_path / "once").rmdir()
    study = dvsinr.sweep(probe.scenario, **arguments, resume=True, **HERE)
    assert (study.status, [row[key] for row in study.rows]) == ("complete", [["once"]])


def test_an_overload_that_tuning_chooses_is_still_warned_of():
    with pytest.warns(UserWarning, match="overload"):
        dvsinr.compare(CELLS, strategies=["dvsinr"], tune={WINDOW: [25, 60]}, tune_seeds=1, **HERE)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"tune": {"seed": [1, 2]}}, "seed cannot be tuned"),
        ({"tune": {WINDOW: 3}}, "to tune clusters.coordinate_db, give a list"),
        ({"tune": [WINDOW]}, "tune takes dotted keys"),
        ({"tune": {WINDOW: [3, -1]}}, "coordinate_db = -1: .*greater than or equal to 0"),
        ({"tune": {"clusters.coordinate_bd": [3]}}, "Did you mean clusters.coordinate_db"),
        ({"tune": {WINDOW: [3]}, "tune_seeds": 0}, "tune_seeds must be a whole number from 1"),
        ({"tune": {WINDOW: [3]}, "settings": {WINDOW: 6}}, "both set and tuned"),
        ({"tune": {WINDOW: [3]}, "vary": {WINDOW: [6]}}, "both tuned and varied"),
        ({"tune": {WINDOW: [3]}, "settings": {f"overrides.dvsinr.{WINDOW}": 6}}, "would replace"),
        ({"tune": {"options.wmmse.starts": [1, 2]}}, '"wmmse" is not among the strategies'),
    ],
)
def test_bad_tuning_is_refused_before_anything_is_written(tiny, tmp_path, arguments, complaint):
    with pytest.raises(dvsinr.ScenarioError, match=complaint):
        dvsinr.sweep(tiny, **{"vary": {}} | arguments, out=tmp_path / "out", **HERE)
    assert not (tmp_path / "out").exists()


def test_a_study_counts_the_terminals_reports(tiny):
    study = dvsinr.compare(tiny, strategies=["dvsinr", "dvsinr-priced"], **HERE)
    # Signal and interference on 2 subcarriers from 4 terminals, in each slot after the first.
    assert [row["report_values"] for row in study.rows] == [0, 2 * 2 * 4 * 2]
    assert [row["report_values"] for row in study.means] == [0, 32]
