"""A study loses no file of the user's, and shares its folder with nothing else."""

import shutil
from pathlib import Path

import pytest

import dvsinr
from channel_server.results import hold_folder
from dvsinr import ScenarioError

TINY = {"slots": 2, "network": {"stations": 2, "terminals": 2, "subcarriers": 1}}


def compare(out, scenario=TINY, **flags):
    strategies = ["single-cell", "dvsinr"]
    return dvsinr.compare(
        scenario, strategies=strategies, out=out, in_process=True, quiet=True, **flags
    )


@pytest.mark.slow
def test_a_users_figure_stays_and_ours_gets_another_name(tmp_path):
    (tmp_path / "figures").mkdir()
    (mine := tmp_path / "figures" / "comparison.pdf").write_text("mine")
    for flags in ({}, {"resume": True}, {"overwrite": True}):
        compare(tmp_path, **flags)
        assert mine.read_text() == "mine"
        assert mine.with_stem("comparison-2").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize("name", ["results.csv", "means.csv", "study.toml", "scenario.toml"])
def test_a_users_file_with_a_results_name_stops_the_study(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(ScenarioError, match=f"{name} is in the way"):
        compare(tmp_path, overwrite=True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_study_goes_on_from_its_stored_scenario_but_does_not_overwrite_it(tmp_path, no_report):
    compare(tmp_path)
    with pytest.raises(ScenarioError, match=r"scenario\.toml is an input"):
        compare(tmp_path, tmp_path / "scenario.toml", overwrite=True)
    assert len(compare(tmp_path, tmp_path / "scenario.toml", resume=True, seeds=2).rows) == 4


@pytest.mark.parametrize("flag", ["resume", "overwrite"])
def test_a_folder_in_use_is_refused(tmp_path, flag, no_report):
    compare(tmp_path)
    with hold_folder(tmp_path, resume=True), pytest.raises(ScenarioError, match="is in use"):
        compare(tmp_path, **{flag: True})
    assert dvsinr.Study.load(tmp_path).status == "complete"


def test_a_study_from_release_1_is_overwritten(tmp_path, no_report):
    out = shutil.copytree(Path(__file__).parents[1] / "stored" / "study-1", tmp_path / "out")
    assert len(compare(out, overwrite=True).rows) == 2
