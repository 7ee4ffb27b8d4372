import csv

import numpy as np
import pytest

import dvsinr
from dvsinr import ScenarioError

HERE = {"in_process": True, "quiet": True}


def test_each_row_has_the_figures_of_a_single_run(tiny):
    tiny |= {"seed": 7, "backhaul": {"loss": 0.2}}
    vary = {"strategy": ["dvsinr", "CVSINR"], "network.power_dbm": np.array([0, 20])}
    study = dvsinr.sweep(tiny, vary=vary, seeds=2, **HERE)
    assert study.status == "complete"
    assert [row["seed"] for row in study.rows] == [7] * 4 + [8] * 4
    assert len({row["weighted_sum_rate"] for row in study.rows}) == 8
    for row in study.rows:
        single = dvsinr.run(tiny, settings={key: row[key] for key in ("seed", *vary)})
        assert row["weighted_sum_rate"] == single.weighted_sum_rate
        assert row["terminal_rates"] == single.terminal_rates.tolist()
        assert row["backhaul_bytes"] == single.backhaul_bytes
        assert row["backhaul_messages"] == single.backhaul_messages
        assert row["backhaul_bytes_per_station_slot"] == single.backhaul_bytes / 6
    first, second = (study.rows[index]["sum_rate"] for index in (0, 4))
    assert study.means[0]["sum_rate"] == pytest.approx((first + second) / 2)
    margin = study.means[0]["sum_rate_high"] - study.means[0]["sum_rate"]
    assert margin == pytest.approx(12.7062 * abs(first - second) / 2)


def test_strategies_share_a_seeds_channels(tiny):
    # Proportional-fair weights follow from the drop.
    rows = dvsinr.compare(tiny, strategies=["single-cell", "cvsinr"], seeds=2, **HERE).rows
    assert rows[0]["weights"] == rows[1]["weights"] != rows[2]["weights"] == rows[3]["weights"]


def test_the_incoherent_optimum_keeps_its_own_reception():
    scenario = {"slots": 1, "network": {"terminals": 2, "subcarriers": 1}}
    scenario["clusters"] = {"serve_db": np.inf, "coordinate_db": np.inf}
    row = dvsinr.compare(scenario, strategies=["dvsinr", "optimal-incoherent"], **HERE).rows[1]
    single = dvsinr.run(scenario | {"strategy": "optimal-incoherent"})
    assert row["weighted_sum_rate"] == single.weighted_sum_rate
    assert row["optimum_upper"] == single.summary["optimum"]["upper"]
    assert row["note"] is None


def test_a_search_that_runs_out_of_time_says_so(tiny):
    tiny |= {"slots": 1, "options": {"optimal": {"time_limit_s": 1e-9, "tolerance": 1e-5}}}
    assert "time limit" in dvsinr.compare(tiny, strategies=["optimal"], **HERE).rows[0]["note"]


@pytest.mark.parametrize(
    ("vary", "message"),
    [
        ({"network.terminals": [4, 0]}, "with strategy = dvsinr, network.terminals = 0: "),
        ({"network.power_db": [0, 1]}, "Did you mean network.power_dbm"),
        ({"strategy": ["dvsinr", "cvsnr"]}, 'Did you mean "cvsinr"'),
        ({"strategy": ["dvsinr", "optimal"], "options.optimal.tolerance": [2]}, "tolerance must"),
        ({"options.dvsinr.power_threshold": [0.1, -1]}, "power_threshold"),
        ({"strategy": ["optimal"], "network.terminals": [50]}, "out of reach"),
        ({"warmup": [0, 9]}, "leaves none"),
        ({"strategy": ["dvsinr", "DVSINR"]}, "twice"),
        ({"slots": [2, 2.0]}, "twice"),
        ({"slots": []}, "at least one value"),
        ({"strategy": "dvsinr"}, "a list of values"),
        ({"seed": [1, -1]}, "seed must"),
        ({"network.power_dbm": [0, 9], "network": [{}]}, "would replace network.power_dbm"),
        ({"options.dvsinr.overload": ["central-trim"], "options.DVSINR": [{}]}, "would replace"),
        ({"slots": [1, 2], '"slots"': [3]}, "would replace"),
        ({'"seed"': [1, 2]}, "as seed"),
        (["slots"], "vary takes dotted keys"),
    ],
)
def test_a_fault_in_any_variant_stops_all_before_a_file_is_written(tiny, tmp_path, vary, message):
    with pytest.raises(ScenarioError, match=message):
        dvsinr.sweep(tiny, vary=vary, out=tmp_path / "out", **HERE)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("unfit", "settings", "why"),
    [
        ("optimal", {"network.terminals": 30}, "out of reach"),
        ("dvsinr", {"network.power_limit": "per-antenna"}, "one power limit per station"),
    ],
)
def test_a_strategy_that_cannot_take_the_problem_is_marked(tiny, unfit, settings, why):
    study = dvsinr.compare(tiny, strategies=[unfit, "cvsinr"], settings=settings, **HERE)
    assert [row["status"] for row in study.rows] == ["skipped", "complete"]
    assert why in study.rows[0]["note"]
    assert study.rows[0]["weighted_sum_rate"] is None
    assert np.isnan(study.means[0]["weighted_sum_rate"])
    assert study.status == "complete"


def test_a_varied_table_does_not_silently_drop_a_setting(tiny):
    whole, part = {"network": [{"terminals": 2}]}, {"network.power_dbm": 0}
    with pytest.raises(ScenarioError, match=r"would replace network\.power_dbm"):
        dvsinr.sweep(tiny, vary=whole, settings=part, **HERE)
    settings, vary = {"network": {"terminals": 2}}, {"network.power_dbm": [0]}
    assert len(dvsinr.sweep(tiny, vary=vary, settings=settings, **HERE).rows[0]["weights"]) == 2


def test_numpy_integers_count_seeds_and_workers(tiny):
    study = dvsinr.sweep(tiny, vary={}, seeds=np.int64(2), workers=np.int64(1), quiet=True)
    assert [row["seed"] for row in study.rows] == [1, 2]


def test_listed_seeds_are_the_drops_of_one_variant(tiny):
    study = dvsinr.sweep(tiny, vary={"seed": [9, 4]}, **HERE)
    assert [row["seed"] for row in study.rows] == [9, 4]
    assert [means["drops"] for means in study.means] == [2]


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_array_is_swept_and_a_terminal_without_coverage_is_no_cell_edge():
    channels = np.random.default_rng(3).normal(size=(3, 2, 4, 2)).view(complex)[..., 0] * 1e-5
    channels[1] = 0
    given = {"channels": channels, "axes": ["terminal", "station", "antenna"]}
    study = dvsinr.sweep({"slots": 2}, vary={}, **given, **HERE)
    single = dvsinr.run({"slots": 2}, **given)
    low, high = sorted(single.terminal_rates[[0, 2]])
    assert study.rows[0]["cell_edge_rate"] == pytest.approx(low + 0.05 * (high - low))
    assert study.rows[0]["fairness"] == pytest.approx((low + high) ** 2 / (low**2 + high**2) / 2)


def test_text_stays_text_in_results_csv_and_reads_back_whole(probe, tmp_path, no_report):
    texts = ["=1+1", "@x", "-2+3", "'quoted", 'a,"b"', "two\nlines"]
    key = probe.option("act")
    dvsinr.sweep(probe.scenario, vary={key: texts}, out="out", **HERE)
    lines = (tmp_path / "out" / "results.csv").read_text().splitlines()
    cells = [row[key] for row in csv.DictReader(lines)]
    assert cells == ["'=1+1", "'@x", "'-2+3", "''quoted", 'a,"b"', '"two\\nlines"']
    assert [row[key] for row in dvsinr.Study.load("out").rows] == texts


def test_earlier_results_stay_unless_they_are_to_be_overwritten(tiny, tmp_path, no_report):
    dvsinr.run(tiny, out=tmp_path)
    with pytest.raises(ScenarioError, match="already holds results"):
        dvsinr.sweep(tiny, vary={}, out=tmp_path, resume=True, **HERE)
    (tmp_path / "notes.txt").write_text("mine")
    dvsinr.sweep(tiny, vary={}, out=tmp_path, overwrite=True, **HERE)
    assert not (tmp_path / "summary.json").exists()
    assert (tmp_path / "notes.txt").exists()
    before = (tmp_path / "results.csv").read_bytes()
    with pytest.raises(ScenarioError, match="--resume or --overwrite"):
        dvsinr.sweep(tiny, vary={"slots": [1]}, out=tmp_path, **HERE)
    with pytest.raises(ScenarioError, match="slots must"):
        dvsinr.sweep(tiny, vary={"slots": [0]}, out=tmp_path, overwrite=True, **HERE)
    assert (tmp_path / "results.csv").read_bytes() == before
