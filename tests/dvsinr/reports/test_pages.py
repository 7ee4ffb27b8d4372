import csv
import shutil

import pytest
from typer.testing import CliRunner

import dvsinr
from dvsinr.cli import app
from dvsinr.studies.results.folder import remove_report

HOSTILE = "<marquee>$\\bad{$ & é"
SMALL = {"slots": 12, "network": {"terminals": 4, "subcarriers": 2}}


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A sweep in which a user's text is on an axis, in the tables and in the command."""
    folder = tmp_path_factory.mktemp("study")
    vary = {"strategy": ["single-cell", "dvsinr"], "options.own:Unused.label": [HOSTILE, "=1+1"]}
    dvsinr.sweep(SMALL | {"slots": 2}, vary=vary, seeds=2, out=folder, in_process=True)
    return folder


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    outage = {"target": "station", "station": 1, "first_slot": 7, "last_slot": 9}
    dvsinr.run(SMALL | {"outages": [outage]}, out=folder)
    assert CliRunner().invoke(app, ["report", str(folder)], catch_exceptions=False).exit_code == 0
    return folder


def alone(folder, tmp_path):
    return shutil.copyfile(folder / "report.html", tmp_path / "report.html")


def test_the_browser_notices_a_page_that_is_not_self_contained(browser, tmp_path):
    (tmp_path / "page.html").write_text('<img src="beside.png"><script>broken()</script>')
    page = browser.open(tmp_path / "page.html")
    assert page.requests == [(tmp_path / "beside.png").as_uri()]
    assert page.complaints
    assert page.intruders == 1


def test_a_studys_page_stands_alone_and_shows_text_as_text(browser, study, tmp_path):
    page = browser.open(alone(study, tmp_path))
    assert (page.requests, page.complaints, page.alerts) == ([], [], [])
    assert (page.intruders, page.overflows) == (0, False)
    assert {"weighted-sum-rate", "rate-against-backhaul", "terminal-rates"} <= set(page.figures)
    assert HOSTILE in page.text
    assert f"dvsinr sweep {study / 'scenario.toml'} --vary strategy=single-cell,dvsinr" in page.text
    assert all((study / link).stat().st_size for link in page.links)


def test_a_runs_page_stands_alone_and_shows_its_faults(browser, run, tmp_path):
    page = browser.open(alone(run, tmp_path))
    assert (page.requests, page.complaints, page.overflows) == ([], [], False)
    assert page.figures == ["map", "rate-over-time", "schedule", "backhaul"]
    assert page.alerts == ["This run had 1 fault, and its means include those slots."]
    assert "slots 7 to 9: station 1 down as scripted" in page.text
    assert f"{dvsinr.load(run).weighted_sum_rate:.2f}" in page.text


def test_a_figure_is_saved_three_ways_with_the_studys_own_numbers(study):
    figures = study / "figures"
    assert (figures / "weighted-sum-rate.png").read_bytes().startswith(b"\x89PNG")
    pdf = (figures / "weighted-sum-rate.pdf").read_bytes()
    assert pdf.startswith(b"%PDF")
    assert b"/Type3" not in pdf
    drawn = rows(figures / "weighted-sum-rate.csv")
    assert [row["Label"] for row in drawn] == [HOSTILE, "'=1+1"] * 2
    runs = [float(row["weighted_sum_rate"]) for row in rows(study / "results.csv")]
    assert drawn[-1]["strategy"] == "dvsinr"
    assert float(drawn[-1]["Weighted sum rate (bit/s/Hz)"]) == pytest.approx(
        (runs[3] + runs[7]) / 2
    )
    assert drawn[-1]["ci95"] == rows(study / "means.csv")[-1]["weighted_sum_rate_ci95"]


def test_a_runs_figures_add_up_to_its_summary(run):
    result = dvsinr.load(run)
    assert (
        sum(int(row["bytes"]) for row in rows(run / "figures/backhaul.csv"))
        == result.backhaul_bytes
    )
    rates = [float(row["weighted_sum_rate"]) for row in rows(run / "figures/rate-over-time.csv")]
    assert sum(rates[6:]) / 6 == pytest.approx(result.weighted_sum_rate)


def test_clearing_a_report_spares_the_users_own_figures(study, tmp_path):
    folder = shutil.copytree(study, tmp_path / "copy")
    (folder / "figures" / "mine.pdf").touch()
    remove_report(folder)
    assert [path.name for path in (folder / "figures").iterdir()] == ["mine.pdf"]
    assert not (folder / "report.html").exists()
