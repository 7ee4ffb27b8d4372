import shutil
from pathlib import Path

import h5py
import pytest
from scipy.io import loadmat, savemat, whosmat
from typer.testing import CliRunner

import dvsinr
from dvsinr import RunError, ScenarioError
from dvsinr.cli import app

STORED = Path(__file__).parents[1] / "stored"


@pytest.fixture
def run(tmp_path):
    return shutil.copytree(STORED / "run-1", tmp_path / "run")


@pytest.mark.parametrize(
    ("folder", "to", "message"),
    [
        ("nowhere", "a.mat", "nowhere is not a folder"),
        (".", "a.mat", "holds no results"),
        ("run", "a.csv", "ends in .mat"),
        ("run", "nowhere/a.mat", "there is no folder"),
    ],
)
def test_a_wrong_path_is_refused_in_words(export, run, tmp_path, folder, to, message):
    with pytest.raises(ScenarioError, match=message):
        export(tmp_path / folder, to=tmp_path / to)
    assert list(tmp_path.iterdir()) == [run]


def test_a_reproduction_is_refused_with_the_studies_in_it(export, tmp_path):
    shutil.copytree(STORED / "study-1", tmp_path / "paper" / "by-snr")
    (tmp_path / "paper" / "reproduction.toml").touch()
    with pytest.raises(ScenarioError, match=r"Export one:\s+\S+by-snr"):
        export(tmp_path / "paper")


def test_an_export_is_replaced_only_when_asked(export, run):
    before = (path := export(run)).read_bytes()
    with pytest.raises(ScenarioError, match="--overwrite"):
        export(run, "--no-trace")
    assert path.read_bytes() == before
    assert "trace_sinr" not in loadmat(export(run, "--overwrite", "--no-trace"))


@pytest.mark.parametrize("write", [lambda p: p.write_text("mine"), lambda p: savemat(p, {"H": 1})])
def test_a_users_own_file_is_never_replaced(export, run, tmp_path, write):
    write(path := tmp_path / "mine.mat")
    before = path.read_bytes()
    with pytest.raises(ScenarioError, match="not an export of dvsinr"):
        export(run, "--overwrite", to=path)
    assert path.read_bytes() == before


def test_a_trace_too_large_is_refused_unread_and_can_be_left_out(export, run, tmp_path):
    with h5py.File(run / "trace.h5", "r+") as file:
        # Slots that were never written take no room on the disk, but reading them would fail.
        file["channels"].resize(2**36, axis=0)
    with pytest.raises(ScenarioError, match=r"trace_channels would take [\d,.]+ GiB.*--no-trace"):
        export(run)
    assert list(tmp_path.iterdir()) == [run]
    names = [name for name, *_ in whosmat(export(run, "--no-trace"))]
    assert "summary" in names
    assert not [name for name in names if name.startswith("trace")]


def test_a_damaged_trace_is_named(export, run):
    (run / "trace.h5").write_text("cut short")
    with pytest.raises(ScenarioError, match=r"cannot read .*trace\.h5"):
        export(run)


def test_an_export_that_breaks_off_leaves_the_earlier_file(export, run, tmp_path, monkeypatch):
    def full_disk(file, *_, **__):
        file.write(b"half")
        raise OSError

    before = (path := export(run)).read_bytes()
    monkeypatch.setattr("scipy.io.savemat", full_disk)
    with pytest.raises(OSError):  # noqa: PT011
        export(run, "--overwrite")
    assert path.read_bytes() == before
    assert set(tmp_path.iterdir()) == {run, path}


def test_a_run_that_failed_in_slot_0_is_exported_with_a_warning(tmp_path, monkeypatch):
    monkeypatch.setattr("multicell.strategies.single_cell.SingleCell.schedule", lambda *_: 1 / 0)
    with pytest.raises(RunError):
        dvsinr.run({"strategy": "single-cell"}, out=tmp_path, record=True)
    done = CliRunner().invoke(app, ["export", str(tmp_path), "--to", str(tmp_path / "a.mat")])
    assert done.exit_code == 0
    assert "This run failed after 0 of" in done.output
    assert loadmat(tmp_path / "a.mat", simplify_cells=True)["about"]["status"] == "failed"


def test_units_tell_rates_from_ratios_and_counts(export, tmp_path):
    traffic = {"model": "ftp", "file_kb": 0.1, "files_per_second": 200}
    scenario = {"slots": 40, "traffic": traffic, "link": {"model": "nr"}}
    dvsinr.run(scenario, out=tmp_path / "run")
    units = loadmat(export(tmp_path / "run"), simplify_cells=True)["units"]["summary"]
    assert units["sum_rate_mbps"] == units["traffic"]["throughput_mbps"]["p5"] == "Mbit/s"
    assert units["traffic"]["bytes"]["queued"] == units["backhaul"]["up"]["bytes"] == "bytes"
    assert units["traffic"]["file_time_ms"] == "ms"
    assert not len(units["link"]["block_error_rate"])
    assert not len(units["backhaul"]["up"]["messages"])
