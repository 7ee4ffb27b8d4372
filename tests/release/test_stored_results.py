"""What the release wrote opens whole, and is drawn."""

import csv
import shutil

import pytest
from typer.testing import CliRunner

import dvsinr
from dvsinr.cli import app
from tests.release.comparison import assert_holds, fields_in
from tests.release.write_results import (
    DRAWN_RUNS,
    OUR_RUNS,
    RUNS,
    STUDIES,
    UNFINISHED_RUNS,
    attributes,
)

pytestmark = pytest.mark.slow

REPRODUCED = [f"reproduction/{name}" for name in ("a-terminals", "b-snr", "b-phase-error")]


@pytest.mark.parametrize("name", [*RUNS, *OUR_RUNS, *UNFINISHED_RUNS, "array"])
def test_run_and_its_trace_load_as_the_release_loads_them(name, stored, as_loaded):
    assert as_loaded[name]["status"] == (name if name in UNFINISHED_RUNS else "complete")
    assert as_loaded[name]["trace"]["beams"].any()
    assert_holds(attributes(dvsinr.load(stored / name)), as_loaded[name])


@pytest.mark.parametrize("name", [*STUDIES, "unfinished", *REPRODUCED])
def test_study_loads_as_the_release_loads_it(name, stored, as_loaded):
    assert as_loaded[name]["status"] == ("interrupted" if name == "unfinished" else "complete")
    assert_holds(attributes(dvsinr.Study.load(stored / name)), as_loaded[name], rtol=1e-12)


def drawn_again(folder, copy):
    drawn = "report.html", "figures", "means.csv", "verdicts.csv"
    shutil.copytree(folder, copy, ignore=shutil.ignore_patterns(*drawn))
    assert CliRunner().invoke(app, ["report", str(copy)], catch_exceptions=False).exit_code == 0
    return copy


@pytest.mark.parametrize("name", [*DRAWN_RUNS, *STUDIES, "unfinished"])
def test_report_draws_every_figure_that_the_release_drew(name, stored, tmp_path):
    released = fields_in(stored / name)
    assert "report.html" in released
    assert any(field.endswith(".png") for field in released)
    assert not released - fields_in(drawn_again(stored / name, tmp_path / name))


def test_report_on_a_reproduction_has_the_releases_figures_and_verdicts(stored, tmp_path):
    released = stored / "reproduction"
    today = drawn_again(released, tmp_path / "reproduction")

    def verdicts(folder):
        rows = csv.DictReader((folder / "verdicts.csv").read_text().splitlines())
        return {(row["claim"], row["point"], row["verdict"]) for row in rows}

    assert not fields_in(released) - fields_in(today)
    assert verdicts(today) == verdicts(released) != set()
