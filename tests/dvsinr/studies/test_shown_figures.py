"""A study shows a figure only where it means something."""

import numpy as np
import pytest

import dvsinr
from dvsinr.reports.study.tables import means_table, notes
from dvsinr.studies.results.findings import Findings
from dvsinr.studies.results.manifest import read_versioned

HERE = {"in_process": True, "quiet": True}
CROWDED = {"slots": 4, "network": {"terminals": 20, "antennas": 2, "subcarriers": 1}}
pytestmark = pytest.mark.usefixtures("no_report")


def test_terminals_that_get_nothing_take_the_place_of_the_cell_edge(tmp_path):
    study = dvsinr.compare(CROWDED, strategies=["dvsinr"], seeds=3, out=tmp_path, **HERE)
    shares = [np.mean(np.array(row["terminal_rates"]) == 0) for row in study.rows]
    assert [row["unserved_share"] for row in study.rows] == shares
    assert study.means[0]["unserved_share"] == pytest.approx(np.mean(shares))
    assert [row["cell_edge_rate"] for row in study.rows] == [None] * 3
    assert np.isnan(study.means[0]["cell_edge_rate"])
    table = str(means_table(Findings.read(tmp_path), brief=True))
    assert f" {100 * np.mean(shares):.0f} ± " in table
    assert "Cell edge" not in table
    labels = " ".join(axes.get_xlabel() for axes in study.figure().axes)
    assert ("nothing" in labels, "edge" in labels) == (True, False)


def test_a_strategy_that_serves_everyone_keeps_its_cell_edge():
    study = dvsinr.compare(CROWDED, strategies=["dvsinr", "local-mr"], seeds=2, **HERE)
    rates = [rate for row in study.rows[1::2] for rate in row["terminal_rates"]]
    edges = [row["cell_edge_rate"] for row in study.means]
    assert edges == pytest.approx([np.nan, np.percentile(rates, 5)], nan_ok=True)


def test_more_drops_do_not_make_up_for_too_few_files(tmp_path):
    keys = {"slots": 50, "warmup": 0, "network": {"terminals": 3, "subcarriers": 1}}
    keys["traffic"] = {"model": "ftp", "file_kb": 0.1, "files_per_second": 100}
    study = dvsinr.compare(
        keys, strategies=["single-cell", "dvsinr"], seeds=4, out=tmp_path, **HERE
    )
    for row in study.means:
        assert row["traffic_throughput_mbps_mean"] > 0
        given = [f"traffic_throughput_mbps_p{level}" for level in (5, 50, 95)]
        assert np.isnan([row[key] for key in (*given, "relative_edge", "cell_edge_rate")]).all()
    assert study.figure_names == ["comparison", "rate-against-payload", "rate-against-backhaul"]
    assert "5%" not in str(means_table(Findings.read(tmp_path)))
    assert "Raise slots" in notes(Findings.read(tmp_path))[0]


def test_no_interval_of_a_rate_reaches_below_zero(tiny, tmp_path):
    tiny |= {"network": {"terminals": 2, "subcarriers": 1, "power_dbm": -20}}
    study = dvsinr.compare(tiny, strategies=["dvsinr"], seeds=2, out=tmp_path, **HERE)
    (row,), (first, second) = study.means, (each["sum_rate"] for each in study.rows)
    margin = 12.7062 * abs(first - second) / 2
    assert margin > row["sum_rate"]
    assert row["sum_rate_low"] == 0
    assert row["sum_rate_high"] == pytest.approx(row["sum_rate"] + margin)
    assert np.isnan(row["sum_rate_ci95"])
    assert "(0.0" in str(means_table(Findings.read(tmp_path)))


def test_every_older_format_is_read(tmp_path):
    for version in (1, 2, 3):
        (tmp_path / "study.toml").write_text(f"format = {version}")
        assert read_versioned(tmp_path / "study.toml", 3) == {"format": version}
