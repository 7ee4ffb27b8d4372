"""What a run says of itself: its warnings, its format, and the figures that it cannot give."""

import errno
import html
import json
import os

import pytest
from scipy.io import loadmat

import dvsinr
from channel_server.results import TOO_FEW_FILES, show_summary
from channel_server.results.files.slots_csv import SlotsWriter
from dvsinr.export.run import export_run
from dvsinr.reports.run.page import write_run_report

FILES = {
    "strategy": "single-cell",
    "slots": 60,
    "warmup": 0,
    "network": {"terminals": 2, "subcarriers": 1},
    "traffic": {"model": "ftp", "file_kb": 1, "files_per_second": 2000},
}


def shown(folder, capsys):
    """The console's table, the page and the export."""
    show_summary(dvsinr.load(folder).summary, folder)
    export_run(folder, folder / "run.mat", with_trace=False)
    page = html.unescape(write_run_report(folder).read_text())
    return capsys.readouterr().out, page, loadmat(folder / "run.mat", simplify_cells=True)


@pytest.mark.slow
@pytest.mark.parametrize("in_process", [True, False])
def test_warnings_from_before_and_after_the_run_are_in_all_its_files(tmp_path, capsys, in_process):
    late = {"target": "coordinator", "first_slot": 100, "last_slot": 101}
    with pytest.warns(UserWarning, match="outage|capacity") as caught:
        result = dvsinr.run(FILES | {"outages": [late]}, out=tmp_path, in_process=in_process)
    before, after = told = [str(each.message) for each in caught]
    assert "outage" in before
    assert "past capacity" in after
    assert result.summary["warnings"] == told
    _, page, exported = shown(tmp_path, capsys)
    assert [page.count(text) for text in told] == [1, 1]
    assert list(exported["summary"]["warnings"]) == told
    assert all(text in " ".join(exported["about"]["warnings"]) for text in told)


def test_a_later_release_reads_this_format(tmp_path, monkeypatch):
    summary = dvsinr.run({"slots": 2}, out=tmp_path).summary
    monkeypatch.setattr("channel_server.results.files.summary_json.FORMAT", summary["format"] + 2)
    assert dvsinr.load(tmp_path).summary == summary


@pytest.mark.slow
def test_no_percentile_is_shown_from_too_few_files(tmp_path, capsys):
    few = {"traffic.files_per_second": 120, "traffic.file_kb": 0.01}
    dvsinr.run(FILES, settings=few, out=tmp_path)
    table, page, exported = shown(tmp_path, capsys)
    assert "Mbit/s on average; too few files" in table
    assert TOO_FEW_FILES in page
    assert "percentile 5" not in page
    assert not (tmp_path / "figures" / "user-throughput.pdf").exists()
    assert exported["summary"]["traffic"]["throughput_mbps"]["mean"] > 0


@pytest.mark.slow
def test_terminals_with_nothing_are_counted_in_place_of_a_cell_edge(tmp_path, capsys):
    network = {"stations": 1, "antennas": 1, "terminals": 8, "subcarriers": 1}
    dvsinr.run({"slots": 1, "network": network}, out=tmp_path)
    table, page, _ = shown(tmp_path, capsys)
    assert "87.5% of the terminals" in table
    assert "Terminals that get nothing" in page
    assert "Cell-edge" not in page


@pytest.mark.parametrize("slot", [0, 1, 17])
def test_a_disk_that_fills_up_under_traffic_is_named(tmp_path, monkeypatch, slot):
    add = SlotsWriter.add

    def add_until_full(self, row):
        if row["slot"] == slot:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        add(self, row)

    monkeypatch.setattr(SlotsWriter, "add", add_until_full)
    with pytest.raises(dvsinr.RunError, match="No space left on device"):
        dvsinr.run(FILES, out=tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["status"], summary["slots"]) == ("failed", slot)


def test_a_full_disk_is_named_even_if_the_summary_does_not_fit(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(SlotsWriter, "add", full)
    monkeypatch.setattr("channel_server.results.writer.write_summary", full)
    with pytest.raises(dvsinr.RunError, match="No space left on device"):
        dvsinr.run(FILES, out=tmp_path)
