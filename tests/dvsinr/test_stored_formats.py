"""What a release has written must open in every later one. Never edit the files in stored/.

A release's folder there holds what it wrote. Of its reports only `figures/.index` is kept, which
names the figures that it drew, and one whole report in `1.1.0/compare`.
"""

import csv
import json
import shlex
import shutil
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat
from typer.testing import CliRunner

import dvsinr
from channel_server.results.files import summary_json
from dvsinr.cli import app
from dvsinr.paper import sweep_results
from dvsinr.studies.results import manifest

STORED = Path(__file__).parent / "stored"


def folders_with(marker):
    paths = [*STORED.glob(f"*/{marker}"), *STORED.glob(f"*/*/{marker}")]
    return sorted(path.parent.relative_to(STORED).as_posix() for path in paths)


RUNS = folders_with("summary.json")
STUDIES = folders_with("study.toml")
REPRODUCTIONS = folders_with("reproduction.toml")
# The others were cut short, the runs by a class that is not stored.
ENDINGS = {"failed": "failed", "interrupted": "interrupted", "unfinished": "interrupted"}


def ending(name):
    return ENDINGS.get(Path(name).name, "complete")


def complete(names):
    return [name for name in names if ending(name) == "complete"]


@pytest.fixture
def folder(name, tmp_path):
    return shutil.copytree(STORED / name, tmp_path / "stored")


def command(*arguments):
    done = CliRunner().invoke(app, [*map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output


def toml(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


def table(path):
    """The rows that were written to their end, with numbers and lists as such."""

    def value(cell):
        try:
            return json.loads(cell)
        except ValueError:
            return cell or None

    lines = path.read_text(encoding="utf-8").split("\n")[:-1]
    return [{key: value(cell) for key, cell in row.items()} for row in csv.DictReader(lines)]


def assert_holds(today, stored, where="it"):
    """Today's may have more keys, and no other values."""
    if isinstance(stored, dict):
        assert not stored.keys() - today.keys(), f"{where} has lost keys"
        for key, value in stored.items():
            assert_holds(today[key], value, f"{where}.{key}")
    elif isinstance(stored, list):
        assert len(today) == len(stored), f"{where} has another length"
        for index, value in enumerate(stored):
            assert_holds(today[index], value, f"{where}[{index}]")
    else:
        assert today == stored, where


@pytest.mark.parametrize("name", RUNS)
def test_a_run_opens_whole(name, folder):
    result = dvsinr.load(folder)
    summary = json.loads((folder / "summary.json").read_text())
    assert result.status == ending(name)
    assert_holds(result.summary, summary)
    assert_holds(result.scenario, toml(folder / "scenario.toml"))

    slots = table(folder / "slots.csv")
    for column in slots[0]:
        assert_array_equal(result.slots[column], np.array([row[column] for row in slots], float))

    homes = json.loads((folder / "network.json").read_text())["home"]
    assert [row["home_station"] for row in result.terminals] == homes
    assert [row["rate"] for row in result.terminals] == summary["terminal_rates"]


@pytest.mark.parametrize("name", folders_with("trace.h5"))
def test_a_trace_opens_whole(name, folder):
    trace = dvsinr.load(folder).trace
    assert trace["beams"].any()
    with h5py.File(folder / "trace.h5") as file:
        for dataset in file:
            assert_array_equal(trace[dataset], file[dataset][()], strict=True)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_opens_whole(name, folder):
    study = dvsinr.Study.load(folder)
    assert study.status == ending(name)
    assert_holds(study.rows, table(folder / "results.csv"))
    trials = table(folder / "tuning.csv") if "tune" in toml(folder / "study.toml") else []
    assert_holds(study.trials, trials)
    assert len(study.terminals) == sum(len(row["terminal_rates"]) for row in study.rows) > 0


@pytest.mark.slow
@pytest.mark.parametrize("name", complete(STUDIES))
def test_a_study_has_the_means_that_its_release_gave(name, folder):
    stored = table(folder / "means.csv")
    for today, row in zip(dvsinr.Study.load(folder).means, stored, strict=True):
        for key, value in row.items():
            if isinstance(value, float) and not key.endswith("_ci95"):
                assert today[key] == pytest.approx(value, rel=1e-12), key


@pytest.mark.parametrize("name", RUNS)
def test_a_run_is_exported(name, folder, tmp_path):
    command("export", folder, "--to", tmp_path / "run.mat")
    exported = loadmat(tmp_path / "run.mat", simplify_cells=True)
    assert exported["about"]["status"] == ending(name)
    rates = [row["sum_rate"] for row in table(folder / "slots.csv")]
    assert exported["slots"]["sum_rate"].tolist() == rates
    assert ("trace_beams" in exported) == (folder / "trace.h5").exists()


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_a_study_is_exported(name, folder, tmp_path):
    command("export", folder, "--to", tmp_path / "study.mat")
    exported = loadmat(tmp_path / "study.mat", simplify_cells=True)
    assert exported["about"]["status"] == ending(name)
    rates = [row["sum_rate"] for row in table(folder / "results.csv")]
    assert exported["rows"]["sum_rate"].tolist() == rates


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name != "1.1.0/compare"))
        for name in RUNS + STUDIES + REPRODUCTIONS
    ],
)
def test_a_report_has_every_figure_that_the_release_drew(name, folder):
    index = folder / "figures/.index"
    released = index.read_text().split() if index.exists() else []
    command("report", folder)
    drawn = {path.stem for path in folder.glob("figures/*.png")}
    assert drawn >= set(released)
    assert (folder / "report.html").read_text(encoding="utf-8").count("<img") >= len(drawn) > 0
    for verdicts in (STORED / name).rglob("verdicts.csv"):
        again = table(folder / verdicts.relative_to(STORED / name))
        keys = "claim", "point", "verdict"
        assert_holds(again, [{key: row[key] for key in keys} for row in table(verdicts)])


def run_again(name):
    """A scenario names its channel file by the full path, and the folder has moved since."""
    path = toml(STORED / name / "scenario.toml").get("channel", {}).get("path")
    moved = {"channel.path": str(STORED / name / Path(path).name)} if path else {}
    return dvsinr.run(STORED / name / "scenario.toml", settings=moved, record=True)


@pytest.mark.parametrize("name", complete(RUNS))
def test_a_runs_scenario_runs_again_with_its_settings_and_its_channels(name):
    stored, again = dvsinr.load(STORED / name), run_again(name)
    assert again.status == "complete"
    stored.scenario["channel"].pop("path", None)
    assert_holds(again.scenario, stored.scenario)
    # TR 38.901's rays are in single precision, whose rounding depends on the processor.
    share = 1e-4 if stored.scenario["channel"]["model"] == "tr38901" else 1e-9
    channels = stored.trace["channels"]
    assert_allclose(again.trace["channels"], channels, share, share * abs(channels).max())


def test_a_key_that_a_scenario_lacks_takes_todays_default():
    assert "csi" not in toml(STORED / "1.0.0/centralised/scenario.toml")
    assert run_again("1.0.0/centralised").scenario["csi"]["tracker"] is True
    assert run_again("1.1.0/centralised").scenario["csi"]["tracker"] is False

    assert "clusters" not in toml(STORED / "1.1.0/compare/scenario.toml")
    assert run_again("1.1.0/compare").scenario["clusters"]["null_cost"] == 0.7


def test_a_release_with_a_later_format_accepts_this_one(monkeypatch):
    for module in (summary_json, manifest, sweep_results):
        monkeypatch.setattr(module, "FORMAT", module.FORMAT + 1)
    assert dvsinr.load(STORED / "run-1").status == "complete"
    assert dvsinr.Study.load(STORED / "study-1").status == "complete"
    assert len(sweep_results.SweepResults.read(STORED / "1.0.0/reproduction")) == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", complete(STUDIES))
def test_a_studys_command_runs_again(name, tmp_path, monkeypatch):
    monkeypatch.setattr("dvsinr.reports.page.Page.write", lambda page, folder: folder)
    line = toml(STORED / name / "study.toml")["command"]
    command(*shlex.split(line)[1:], "--in-process", "--out", tmp_path)
    again, stored = dvsinr.Study.load(tmp_path), dvsinr.Study.load(STORED / name)
    assert again.status == "complete"
    assert_holds(again.rows, [{k: row[k] for k in ("strategy", "seed")} for row in stored.rows])


def test_a_run_of_format_1_has_the_rates_of_its_trace():
    stored = dvsinr.load(STORED / "run-1")
    rates = np.log2(1 + stored.trace["sinr"]).mean(axis=1)
    assert stored.terminal_rates == pytest.approx(rates[2:].mean(axis=0))
    assert stored.backhaul_bytes == stored.slots["backhaul_bytes"].sum() == 319
