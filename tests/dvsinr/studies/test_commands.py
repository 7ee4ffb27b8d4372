import csv
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from typer.testing import CliRunner

from dvsinr.cli import app
from dvsinr.studies.results.manifest import Manifest

SMALL = ["--set", "slots=2", "--set", "network.subcarriers=2", "--in-process"]
pytestmark = pytest.mark.usefixtures("no_report")


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def invoke(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_compare_prints_what_it_stores_in_a_new_numbered_folder():
    ended = invoke("compare", "--strategies", "single-cell,dvsinr,optimal", *SMALL)
    assert ended.exit_code == 0
    with Path("results/0001/results.csv").open() as file:
        alone, together, _ = csv.DictReader(file)
    rate, base = float(together["weighted_sum_rate"]), float(alone["weighted_sum_rate"])
    lines = {line.split()[0]: line.split()[1:] for line in ended.stdout.splitlines() if line}
    assert lines["dvsinr"][:2] == [f"{rate:.2f}", f"{100 * rate / base:.1f}%"]
    assert lines["dvsinr"][4:6] == ["16", together["backhaul_bytes"]]
    assert lines["optimal"][-1] == "skipped"


@pytest.mark.slow
def test_the_stored_command_repeats_the_sweep():
    invoke("sweep", "--vary", "network.antennas=[2,3],4", "--seeds", "2", *SMALL, "--out", "a")
    invoke(*shlex.split(Manifest.read(Path("a")).command)[1:], "--in-process", "--out", "b")
    text = Path("a/results.csv").read_text()
    assert text == Path("b/results.csv").read_text()
    assert [row["network.antennas"] for row in csv.DictReader(text.splitlines())][:2] == [
        "[2, 3]",
        "4",
    ]


def test_a_failed_run_gives_exit_status_1_and_its_reason(probe):
    ended = invoke("sweep", probe.scenario, f"--vary={probe.option('act')}=a,raise", "--in-process")
    assert ended.exit_code == 1
    assert "1 of 2 runs failed" in ended.stdout
    assert "as told" in ended.stdout


@pytest.mark.slow
def test_bad_input_gives_exit_status_2_and_one_line(start):
    sweep = start("sweep", "--vary", "slots=2,-1")
    _, said = sweep.communicate(timeout=120)
    assert (sweep.returncode, said.count("\n")) == (2, 1)
    assert not Path("results").exists()


def test_the_command_line_loads_no_heavy_library_for_its_help():
    code = "import sys, dvsinr.cli; print({'numpy', 'matplotlib', 'pydantic'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
