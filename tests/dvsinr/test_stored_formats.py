"""What a release has written must open in every later one. Never edit the files in stored/."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import dvsinr

STORED = Path(__file__).parent / "stored"


def test_a_run_of_format_1_opens_whole_and_its_scenario_gives_the_same_channels():
    stored = dvsinr.load(STORED / "run-1")
    rates = np.log2(1 + stored.trace["sinr"]).mean(axis=1)
    assert stored.terminal_rates == pytest.approx(rates[2:].mean(axis=0))
    assert stored.backhaul_bytes == stored.slots["backhaul_bytes"].sum() == 319
    again = dvsinr.run(STORED / "run-1/scenario.toml", record=True)
    assert np.allclose(again.trace["channels"], stored.trace["channels"], rtol=1e-4, atol=0)


def test_a_study_of_format_1_opens_whole(tmp_path):
    study = dvsinr.Study.load(shutil.copytree(STORED / "study-1", tmp_path / "study"))
    assert [row["backhaul_messages"] for row in study.rows] == [0, 32, 0, 32]
    assert [row["weighted_sum_rate"] for row in study.means] == pytest.approx(
        [20.70, 31.14], abs=0.01
    )
