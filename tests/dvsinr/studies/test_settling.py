"""What a study settles, so that it compares like with like."""

import numpy as np
import pytest
from typer.testing import CliRunner

import dvsinr
from dvsinr import ScenarioError
from dvsinr.cli import app
from dvsinr.reports.study.tables import means_table, notes
from dvsinr.studies.results.findings import Findings

HERE = {"in_process": True, "quiet": True}
SMALL = {"network": {"terminals": 4, "subcarriers": 1}}
AGED = SMALL | {"slots": 12, "warmup": 6, "impairments": {"csi_age_slots": 2}}
WINDOW = "clusters.coordinate_db"
AXES = ["slot", "terminal", "station", "antenna"]
pytestmark = pytest.mark.usefixtures("no_report")


def recorded(slots):
    return 1e-6 * np.random.default_rng(1).normal(size=(slots, 4, 2, 4, 2)) @ [1, 1j]


def told(folder):
    return " ".join(notes(Findings.read(folder)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("others", "settings", "tracked"),
    [
        (["dvsinr-joint"], {}, True),
        (["dvsinr-priced"], {}, False),
        (["dvsinr-joint"], {"csi.tracker": False}, False),
        (["dvsinr-joint"], {"overrides.dvsinr.csi.tracker": False}, False),
        (["dvsinr-priced"], {"overrides.dvsinr-priced.csi.tracker": True}, False),
    ],
)
def test_all_have_the_tracker_that_one_has_by_default(others, settings, tracked, tmp_path):
    strategies = ["dvsinr", *others]
    study = dvsinr.compare(AGED, strategies=strategies, settings=settings, out=tmp_path, **HERE)
    rates = [dvsinr.run(AGED, settings={"csi.tracker": on}).sum_rate for on in (False, True)]
    assert rates[0] != rates[1]
    assert study.rows[0]["sum_rate"] == rates[tracked]
    assert ("csi.tracker = true was set for dvsinr." in told(tmp_path)) == tracked


@pytest.mark.slow
def test_each_point_of_a_sweep_has_the_longest_default_of_its_own_strategies(tmp_path):
    delay, names = "backhaul.delay_ms", ["single-cell", "dvsinr-priced"]
    study = dvsinr.sweep(SMALL, vary={"strategy": names, delay: [0, 8]}, out=tmp_path, **HERE)
    alone = [
        dvsinr.run(SMALL, settings={key: row[key] for key in ("strategy", delay)}).summary
        for row in study.rows
    ]
    assert alone[2]["warmup"] < alone[3]["warmup"] > alone[1]["warmup"]
    lengths = [(row["run_slots"], row["warmup_slots"]) for row in study.rows]
    assert lengths == [(alone[i]["slots"], alone[i]["warmup"]) for i in (1, 1, 3, 3)]
    assert f"{alone[3]['warmup']} of warm-up" in told(tmp_path)

    design = Findings.read(tmp_path).manifest.design
    settled = design.settled[f"{delay} = 8, strategy = single-cell"]
    again = {"strategy": "single-cell", delay: 8} | settled
    repeated = dvsinr.run(tmp_path / "scenario.toml", settings=again)
    assert repeated.sum_rate == study.rows[2]["sum_rate"] != alone[2]["sum_rate"]


def test_a_strategys_own_length_stays():
    own = {"backhaul.delay_ms": 8, "overrides.single-cell.slots": 4}
    study = dvsinr.compare(SMALL, strategies=["single-cell", "dvsinr"], settings=own, **HERE)
    assert [row["run_slots"] > 4 for row in study.rows] == [False, True]


@pytest.mark.parametrize(
    ("scenario", "added", "key"),
    [
        (AGED, "dvsinr-joint", "csi.tracker = true"),
        (SMALL | {"backhaul": {"delay_ms": 8}}, "dvsinr-priced", "warmup = "),
    ],
)
def test_a_strategy_that_would_change_the_others_runs_is_not_added(scenario, added, key, tmp_path):
    study = {"out": tmp_path, "resume": True, **HERE}
    first = dvsinr.compare(scenario, strategies=["single-cell"], **study)
    with pytest.raises(ScenarioError, match=f"strategy = single-cell, and would now set {key}"):
        dvsinr.compare(scenario, strategies=["single-cell", added], **study)
    more = dvsinr.compare(scenario, strategies=["single-cell"], seeds=2, **study)
    assert more.status == "complete"
    assert more.rows[:1] == first.rows


def test_a_study_of_an_older_release_is_not_resumed(tiny, tmp_path):
    dvsinr.sweep(tiny, vary={}, out=tmp_path, **HERE)
    path = tmp_path / "study.toml"
    path.write_text(path.read_text().replace(f'"{dvsinr.__version__}"', '"1.0.0"'))
    with pytest.raises(ScenarioError, match=r"started by dvsinr 1\.0\.0"):
        dvsinr.sweep(tiny, vary={}, seeds=2, out=tmp_path, resume=True, **HERE)


def test_a_key_is_idle_only_if_no_variant_uses_it():
    keys = SMALL | {"slots": 3, "warmup": 0, "traffic": {"file_kb": 1}}
    study = dvsinr.sweep(keys, vary={"traffic.model": ["full-buffer", "ftp"]}, **HERE)
    assert [row["status"] for row in study.rows] == ["complete"] * 2
    # 500 is the default, which is never refused, but that is no use of the key.
    for vary in [{"network.power_dbm": [0, 9]}, {"traffic.file_kb": [500, 1]}]:
        with pytest.raises(ScenarioError, match=r"traffic\.file_kb"):
            dvsinr.sweep(keys, vary=vary, **HERE)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "first", "rest"),
    [
        ({}, [0, 1, 2, 3], [4, 5, 6, 7, 8]),
        ({"slots": 9}, [0, 1, 2, 3], [4, 5, 6, 7, 8]),
        ({"slots": 2}, [0, 1], [4, 5]),
        ({"channel.select_slots": "1::2"}, [1, 3], [5, 7]),
        ({"channel.select_slots": [8, 2, 5, 0], "channel.hold": 2}, [8, 8, 2, 2], [5, 5, 0, 0]),
    ],
)
def test_tuning_takes_a_files_first_slots_and_reports_the_rest(settings, first, rest, tmp_path):
    channels, tune = recorded(9), {WINDOW: [0, 30]}
    given = {"channels": channels, "axes": AXES, "settings": settings, "out": tmp_path, **HERE}
    study = dvsinr.compare(strategies=["single-cell", "dvsinr"], tune=tune, tune_seeds=1, **given)
    assert len(study.trials) == len(study.rows) == 2
    for rows, slots in [(study.trials, first), (study.rows, rest)]:
        for row in rows:
            own = {key: row[key] for key in ("strategy", WINDOW)}
            alone = dvsinr.run(channels=channels[slots], axes=AXES, settings=own)
            assert row["sum_rate"] == pytest.approx(alone.sum_rate, rel=1e-9)
    assert "first half of the file's slots" in told(tmp_path)


def test_a_static_file_says_that_it_was_tuned_on_itself_and_has_no_intervals(tmp_path):
    given = {"channels": recorded(1)[0], "axes": AXES[1:], "out": tmp_path, **HERE}
    tuning = {"tune": {WINDOW: [0, 30]}, "tune_seeds": 1}
    names = ["single-cell", "dvsinr"]
    study = dvsinr.compare({"slots": 3}, strategies=names, seeds=3, **tuning, **given)
    assert "tuned on the network that is reported" in told(tmp_path)
    assert "All seeds share one channel file" in told(tmp_path)
    table = means_table(Findings.read(tmp_path))
    assert "±" not in str(table) + table.caption
    spreads = [row[key] for row in study.means for key in row if key.endswith(("_ci95", "_low"))]
    assert np.isnan(spreads).all()


@pytest.mark.filterwarnings("ignore:the clusters overload")
def test_both_rules_for_the_clusters_are_tuned_over_in_one_study(tmp_path):
    rules = "clusters={null_cost=0.7},{coordinate_db=6},{coordinate_db=99}"
    command = (
        f"compare --strategies dvsinr --tune {rules} --tune-seeds 1 --set slots=3 --in-process "
        "--set network.stations=4 --set network.subcarriers=1"
    )
    ended = CliRunner().invoke(app, [*command.split(), "--out", str(tmp_path)])
    assert ended.exit_code == 0
    trials = dvsinr.Study.load(tmp_path).trials
    assert len({row["sum_rate"] for row in trials}) == 3
    for row in trials:
        settings = {key: row[key] for key in ("clusters", "seed")}
        assert row["sum_rate"] == dvsinr.run(tmp_path / "scenario.toml", settings=settings).sum_rate
