"""No file of the user's is lost, and no two runs share a folder."""

import errno
import fcntl
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dvsinr
from channel_server.results import RUN_FILES, hold_folder
from dvsinr import ScenarioError
from dvsinr.reports.run.page import write_run_report

TINY = {"slots": 2, "network": {"stations": 2, "terminals": 2, "subcarriers": 1}}
ARRAY = {
    "channels": 1e-6 * np.exp(1j * np.arange(32)).reshape(4, 2, 2, 2),
    "axes": ["slot", "terminal", "station", "antenna"],
}
STORED_RUN = Path(__file__).parents[1] / "stored" / "run-1"


def contents(folder):
    files = filter(Path.is_file, folder.rglob("[!.]*"))
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize("name", ["scenario.toml", "trace.h5", "report.html", "channels.npy"])
def test_a_users_file_with_a_results_name_stops_the_run(tmp_path, name, earlier):
    if earlier:
        dvsinr.run(TINY, out=tmp_path)
    (tmp_path / name).write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(ScenarioError, match=f"{name} is in the way"):
        dvsinr.run(**ARRAY, out=tmp_path, overwrite=True)
    assert contents(tmp_path) == before


def test_a_link_is_not_written_through(tmp_path):
    (tmp_path / "slots.csv").symlink_to(tmp_path / "elsewhere")
    with pytest.raises(ScenarioError, match="is in the way"):
        dvsinr.run(TINY, out=tmp_path, overwrite=True)


def test_results_that_are_the_runs_own_input_are_not_overwritten(tmp_path):
    dvsinr.run(**ARRAY, out=(out := tmp_path / "out"), record=True)
    (tmp_path / "link.npy").symlink_to(out / "channels.npy")
    before, axes = contents(out), ARRAY["axes"]
    trace = {"path": out / "trace.h5", "variable": "channels"}
    trace["axes"] = ["slot", "subcarrier", "terminal", "antenna"]
    for name, arguments in [
        ("scenario.toml", {"scenario": out / "scenario.toml"}),
        ("trace.h5", {"scenario": {"channel": trace, "network": {"antennas": [2, 2]}}}),
        ("channels.npy", {"settings": {"channel.path": tmp_path / "link.npy"}, "axes": axes}),
        ("channels.npy", {"channels": np.load(out / "channels.npy", "r"), "axes": axes}),
    ]:
        with pytest.raises(ScenarioError, match=f"{name} is an input"):
            dvsinr.run(**arguments, out=out, overwrite=True)
    assert contents(out) == before


def test_a_scenario_of_another_name_may_lie_beside_its_results(tmp_path):
    (scenario := tmp_path / "mine.toml").write_text("slots = 2")
    for seed in (1, 2):
        dvsinr.run(scenario, settings={"seed": seed}, out=tmp_path, overwrite=True)
    assert (dvsinr.load(tmp_path).summary["seed"], scenario.read_text()) == (2, "slots = 2")


@pytest.mark.slow
def test_a_report_replaces_its_own_figures_and_goes_round_the_users(tmp_path, capsys):
    dvsinr.run(TINY, out=tmp_path)
    (figures := tmp_path / "figures").mkdir()
    (figures / "schedule.pdf").write_text("mine")
    write_run_report(tmp_path)
    (figures / "backhaul.csv").write_text("reworked")
    page = write_run_report(tmp_path).read_text()
    assert "schedule.pdf is yours" in capsys.readouterr().err
    drawn = {"schedule-2", "backhaul-2", "rate-over-time"}
    assert all(f'href="figures/{stem}.pdf"' in page for stem in drawn)
    assert {path.stem for path in figures.glob("*.png")} - {"map", "network"} == drawn
    dvsinr.run(TINY, out=tmp_path, overwrite=True)
    assert contents(figures) == {"schedule.pdf": b"mine", "backhaul.csv": b"reworked"}
    assert not (tmp_path / "report.html").exists()


def test_a_report_leaves_a_page_of_the_users(tmp_path):
    dvsinr.run(TINY, out=tmp_path)
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(ScenarioError, match=r"report\.html is in the way"):
        write_run_report(tmp_path)
    assert (tmp_path / "report.html").read_text() == "mine"


def test_a_folder_from_release_1_is_overwritten_with_its_figures(tmp_path):
    out = shutil.copytree(STORED_RUN, tmp_path / "out")
    (out / "figures").mkdir()
    for name, text in {".index": "schedule", "schedule.pdf": "old", "mine.pdf": "mine"}.items():
        (out / "figures" / name).write_text(text)
    with pytest.raises(ScenarioError, match="already holds results"):
        dvsinr.run(TINY, out=out)
    dvsinr.run(TINY, out=out, overwrite=True)
    unasked = {"records.jsonl", "trace.h5", "messages.jsonl", "report.html"}
    assert set(contents(out)) == {*RUN_FILES, "figures/mine.pdf"} - unasked


HOLDER = """
import fcntl, pathlib, sys
from channel_server.results import hold_folder

def flock(*_):
    raise OSError(int(sys.argv[2]), "no locks")

if int(sys.argv[2]):
    fcntl.flock = flock
with hold_folder(pathlib.Path(sys.argv[1])):
    print(flush=True)
    input()
"""


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*flock.*")
@pytest.mark.parametrize("flock_error", [0, errno.ENOSYS, errno.ENOLCK])
def test_a_folder_in_use_is_refused_until_its_holder_dies(tmp_path, monkeypatch, flock_error):
    def flock(*_):
        raise OSError(flock_error, "no locks")

    if flock_error:
        monkeypatch.setattr(fcntl, "flock", flock)
    command = [sys.executable, "-c", HOLDER, tmp_path, str(flock_error)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        assert holder.stdout.readline()
        for flags in ({}, {"overwrite": True}, {"resume": True}):
            with pytest.raises(ScenarioError, match="is in use"), hold_folder(tmp_path, **flags):
                pass
        holder.kill()
    with hold_folder(tmp_path) as folder:
        assert folder == tmp_path
