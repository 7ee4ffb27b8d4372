import csv
import shlex
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import dvsinr
from dvsinr import ScenarioError
from dvsinr.cli import app
from dvsinr.paper.calibration import at_mean_snr, link_margins_db
from dvsinr.paper.sweep_results import SweepResults
from dvsinr.paper.sweeps import BY_PHASE_ERROR, BY_SNR, BY_TERMINALS, ReproductionRequest, Size

AXES = ["position", "subcarrier", "station", "antenna"]


@pytest.fixture
def route(tmp_path):
    """Unit-modulus channels, at −40 dB from the nearer station and −50 dB from the other."""
    phases = np.exp(2j * np.pi * np.random.default_rng(1).random((60, 3, 2, 4)))
    gains_db = np.where(np.arange(60)[:, None] % 2 == [0, 1], -40, -50)
    np.save(tmp_path / "route.npy", phases * 10 ** (gains_db / 20)[:, None, :, None])
    return {"channel.path": str(tmp_path / "route.npy"), "channel.axes": AXES}


def invoke(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_a_measurement_is_posed_on_one_subcarrier_with_the_power_as_its_snr(route):
    designs = ReproductionRequest(
        None, route | {"channel.starts": [0, 1, 2, 3], "slots": 1}, quick=True
    ).designs()
    a, b = designs[BY_TERMINALS], designs[BY_SNR]
    assert a.keys["network"]["noise_dbm"] == b.keys["network"]["noise_dbm"] == -40
    assert "starts" not in a.keys["channel"]
    assert (b.keys["channel"]["starts"], b.seeds) == ([0, 1, 2, 3], [1])
    assert dvsinr.run(b.keys, settings={"slots": 1}).scenario["network"]["subcarriers"] == 1


def test_the_literal_reading_is_the_same_sweeps_46_db_higher():
    designs = ReproductionRequest(None, {"slots": 1}, quick=True).designs()
    for name in (BY_TERMINALS, BY_SNR, BY_PHASE_ERROR):
        ours, literal = designs[name], designs[f"literal/{name}"]
        for run, same in zip(ours.runs(), literal.runs(), strict=True):
            keys, higher = ours.scenario(run), literal.scenario(same)
            keys["network"]["power_dbm"] += 46
            assert keys == higher


def test_scenario_a_has_its_terminals_where_both_stations_reach():
    design = ReproductionRequest(None, {"slots": 1}, quick=True).designs()[BY_TERMINALS]
    keys = design.scenario(design.runs()[-1])
    assert len(margins := link_margins_db(keys)) == 20
    assert max(margins) <= 10
    del keys["channel"]["overlap_db"]
    assert max(link_margins_db(keys)) > 20


def test_subcarriers_share_the_power_that_makes_the_snr(route):
    keys = {"slots": 1, "channel": {"path": route["channel.path"], "axes": AXES}}
    assert at_mean_snr(keys, 4, 1)["network"]["noise_dbm"] == round(-40 - 10 * np.log10(3), 1)


def test_in_scenario_b_a_seed_draws_only_the_fading():
    design = ReproductionRequest(None, {"slots": 1}, quick=True).designs()[BY_SNR]
    one, other = (dvsinr.run(design.keys, settings={"seed": seed}) for seed in design.seeds[:2])
    assert one.summary["weights"] == pytest.approx(other.summary["weights"], rel=0.02)
    assert one.sum_rate != other.sum_rate


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"network.power_dbm": 3}, "sets network.power_dbm itself"),
        ({"network": {"antennas": 2}}, "sets network.terminals itself"),
        ({"channel.axes": ["terminal", *AXES[1:]]}, 'needs a "position" axis'),
        ({"channel.select_stations": 0}, "two stations or more"),
    ],
)
def test_what_cannot_stand_for_the_papers_scenarios_is_refused(route, settings, message):
    with pytest.raises(ScenarioError, match=message):
        ReproductionRequest(None, route | settings).designs()


@pytest.mark.slow
def test_a_reproduction_resumes_reports_again_and_is_made_of_plain_sweeps(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("dvsinr.paper.sweeps.QUICK", Size(2, 1, {}, {}, [2, 4, 10], [0, 40]))
    monkeypatch.setattr("dvsinr.paper.sweeps.POWER_DBM", [0, 20, 30])
    command = "reproduce", "--quick", "--set", "slots=1", "--out", "out"
    ended = invoke(*command)
    assert ended.exit_code == 0
    assert "not public" in ended.stdout
    verdicts = Path("out/verdicts.csv").read_text()
    assert {row["verdict"] for row in csv.DictReader(verdicts.splitlines())} == {"holds", "fails"}
    assert len(list(Path("out/figures").glob("*.pdf"))) == 10
    literal = list(csv.DictReader(Path("out/literal/verdicts.csv").read_text().splitlines()))
    points = {row["point"] for row in literal if row["claim"] == "A8"}
    assert points == {"dvsinr, 46 dB", "dvsinr, 66 dB"}
    assert "implausible" not in ended.stdout
    with pytest.raises(ScenarioError, match="already holds results"):
        invoke(*command)

    results = Path("out", BY_PHASE_ERROR, "results.csv")
    whole = results.read_bytes()
    results.write_bytes(whole[:-5])
    invoke("report", "out")
    assert "This study is unfinished" in Path("out/report.html").read_text()
    assert "run 1 of 1" in invoke(*command, "--resume").stderr
    assert Path("out/verdicts.csv").read_text() == verdicts

    sweep = SweepResults.read(Path("out"))[0].sweeps[BY_PHASE_ERROR].manifest.command
    invoke(*shlex.split(sweep)[1:], "--out", "again")
    assert Path("again/results.csv").read_bytes() == whole


@pytest.mark.slow
def test_on_measured_channels_coordination_pays_and_phase_errors_spare_dvsinr(shared, tmp_path):
    path = shared / "data" / "techtile-positions.npy"
    channel = [f"--set=channel.path={path}", "--set=channel.axes=[position,station,antenna]"]
    invoke("reproduce", "--quick", "--seeds=3", "--set=slots=3", *channel, f"--out={tmp_path}")
    with (tmp_path / "verdicts.csv").open() as file:
        verdicts = {row["claim"]: row["verdict"] for row in csv.DictReader(file)}
    assert [verdicts[name] for name in ("A9", "B4", "B8", "B9")] == ["holds"] * 4
