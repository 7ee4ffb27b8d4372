"""A sweep over one strategy's option: the figure of rate against bits."""

import pytest

import dvsinr
from dvsinr.reports.study.tables import means_table
from dvsinr.studies.workers import executors

ROUNDS, BITS = "options.distributed-wmmse.rounds", "options.distributed-wmmse.bits"
STRATEGIES = ["single-cell", "dvsinr-priced", "distributed-wmmse"]


@pytest.fixture
def ran(monkeypatch):
    strategies, measure = [], executors.measure
    monkeypatch.setattr(
        executors, "measure", lambda job: strategies.append(job.keys["strategy"]) or measure(job)
    )
    return strategies


def sweep(vary, **more):
    keys = {"slots": 8, "network": {"subcarriers": 1}}
    return dvsinr.sweep(
        keys, vary={"strategy": STRATEGIES} | vary, in_process=True, quiet=True, **more
    )


@pytest.mark.parametrize("figure", ["payload", "backhaul"])
def test_it_draws_one_curve_beside_a_point_for_each_baseline(ran, figure):
    study = sweep({ROUNDS: [8, 2, 4]}, seeds=2)
    assert [ran.count(name) for name in STRATEGIES] == [2, 2, 6]
    (axes,) = study.figure(f"rate-against-{figure}").axes
    curves = [line.get_xydata() for line in axes.lines if line.get_fillstyle() == "none"]
    assert [len(points) for points in curves] == [1, 1, 3]
    assert [text.get_text() for text in axes.texts] == ["2", "4", "8"]
    column = {"payload": "backhaul_payload_bits", "backhaul": "backhaul_bytes"}[figure]
    own = sorted([row[column] / 16, row["weighted_sum_rate"]] for row in study.means[2::3])
    assert curves[2].tolist() == [pytest.approx(point) for point in own]


def test_baselines_are_tuned_once_too_and_run_again_for_a_key_that_is_theirs(ran):
    vary = {BITS: [2, 8], "network.power_dbm": [10, 30]}
    study = sweep(vary, tune={"clusters.coordinate_db": [5, 30]}, tune_seeds=1)
    assert [ran.count(name) for name in STRATEGIES] == [2, 2 * 3, 4 * 3]
    assert len(study.rows) == 12
    assert len(study.figure("rate-against-payload").axes) == 2


def test_each_strategy_gets_a_curve_along_its_own_option_and_no_row_is_repeated():
    study = sweep({BITS: [2, 4, 8], "options.dvsinr-priced.report_period": [1, 4]})
    (axes,) = study.figure("rate-against-payload").axes
    curves = [line.get_xydata() for line in axes.lines if line.get_fillstyle() == "none"]
    assert [len(points) for points in curves] == [1, 2, 3]
    assert len(means_table(study._findings).rows) == 6
