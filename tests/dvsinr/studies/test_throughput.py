"""Studies under fair weights and file traffic."""

import csv
import importlib.util
import sys
from pathlib import Path

import numpy as np
import pytest

import dvsinr
from dvsinr.studies.results import estimates

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SMALL = {"slots": 120, "warmup": 10, "network": {"terminals": 6, "subcarriers": 2}}
FILES = SMALL | {
    "traffic": {"model": "ftp", "file_kb": 0.2, "files_per_second": [100] * 5 + [0]},
    "link": {"model": "nr"},
}
FAIR = SMALL | {"objective": {"weights": "throughput-fair"}}
BOTH = ["single-cell", "dvsinr-priced"]


@pytest.mark.slow
def test_rows_have_each_runs_figures_and_the_means_pool_the_users(no_report, tmp_path):
    dvsinr.compare(FILES, strategies=BOTH, seeds=3, out=tmp_path, in_process=True)
    study, users = dvsinr.Study.load(tmp_path), {name: [] for name in BOTH}
    for row in study.rows:
        summary = dvsinr.run(FILES | {key: row[key] for key in ("strategy", "seed")}).summary
        traffic = summary["traffic"]
        for name in ("offered_mbps", "served_mbps", "utilisation", "terminal_throughput_mbps"):
            assert row[f"traffic_{name}"] == traffic[name]
        for name, value in traffic["throughput_mbps"].items():
            assert row[f"traffic_throughput_mbps_{name}"] == value
        assert row["link_block_error_rate"] == summary["link"]["block_error_rate"]
        users[row["strategy"]] += traffic["terminal_throughput_mbps"]
    assert None in users["single-cell"]
    edges = [np.percentile([x for x in users[name] if x is not None], 5) for name in BOTH]
    assert [row["traffic_throughput_mbps_p5"] for row in study.means] == pytest.approx(edges)
    assert study.means[1]["relative_edge"] == pytest.approx(edges[1] / edges[0])
    written = list(csv.DictReader((tmp_path / "means.csv").read_text().splitlines()))[1]
    for name in ("traffic_throughput_mbps_p5", "traffic_utilisation", "relative_mean"):
        assert float(written[f"{name}_low"]) < float(written[name]) < float(written[f"{name}_high"])


@pytest.mark.slow
def test_the_interval_of_a_ratio_of_percentiles_covers_the_truth():
    random, covered = np.random.default_rng(3), []
    for _ in range(40):
        below = random.lognormal(random.normal(0, 0.2, (8, 1)), 0.5, (8, 60))
        above = 1.3 * below * random.lognormal(-0.005, 0.03, below.shape)
        value, margin = estimates.pooled_ratio([*above], [*below], 5)
        covered.append(abs(value - 1.3) <= margin)
        assert margin < 0.15
    assert np.mean(covered) >= 0.875


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "figure"),
    [(FAIR, "geometric_mean_rate"), (FILES, "traffic_throughput_mbps_mean")],
)
def test_tuning_does_not_go_by_a_weighted_sum_that_says_nothing(scenario, figure):
    # Fair weights undo a lower power, and so does a queue that still empties.
    tune = {"network.power_dbm": [5, 10, 15, 30]}
    study = dvsinr.compare(scenario, strategies=BOTH, tune=tune, tune_seeds=1, in_process=True)
    for row in study.means:
        trials = [trial for trial in study.trials if trial["strategy"] == row["strategy"]]
        best = max(trials, key=lambda trial: trial[figure])
        assert row["network.power_dbm"] == best["network.power_dbm"] == 30


def test_a_study_warns_of_its_overloaded_runs():
    with pytest.warns(UserWarning, match="in 1 of the runs, the load is past capacity"):
        dvsinr.sweep(FILES, vary={"traffic.files_per_second": [100, 2500]}, in_process=True)


@pytest.mark.slow
@pytest.mark.usefixtures("no_report")
def test_the_load_study_runs_in_both_forms_on_a_cluster(scheduler, tmp_path, monkeypatch, capsys):
    path = Path(__file__).parents[3] / "examples/load_study.py"
    spec = importlib.util.spec_from_file_location("load_study", path)
    spec.loader.exec_module(study := importlib.util.module_from_spec(spec))
    small = {"slots": 12, "warmup": 2, "channel.sites": 1, "network.terminals": 6}
    for form in ("FULL", "QUICK", "TUNING"):
        monkeypatch.setattr(study, form, small | {"traffic.file_kb": 10})
    monkeypatch.setattr(study, "LOADS", [50, 100])
    for name, flags in [("quick", ["--quick"]), ("full", ["--seeds", "2"])]:
        flags += ["--scheduler", scheduler, "--out", str(tmp_path / name)]
        monkeypatch.setattr(sys, "argv", ["load_study.py", *flags])
        study.main()
        assert capsys.readouterr().out.count("| dvsinr-joint |") == 6
        assert (tmp_path / name / "load-study.png").stat().st_size
        assert dvsinr.Study.load(tmp_path / name / "delay-20").status == "complete"
