import os
import signal
import sys
from types import ModuleType

import numpy as np
import psutil
import pytest

import dvsinr
from dvsinr import ScenarioError

HERE = {"in_process": True, "quiet": True}
pytestmark = pytest.mark.usefixtures("no_report")


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ending", "status"),
    [(signal.SIGKILL, -9), (signal.SIGINT, 130)],
)
def test_a_sweep_ended_halfway_leaves_no_worker_and_resumes(
    probe, start, until, tmp_path, ending, status
):
    key, acts = probe.option("act"), ["a", "b", "wait1", "wait2"]
    varied = f"--vary={key}={','.join(acts)}"
    sweep = start("sweep", probe.scenario, varied, "--workers=2", "--out=out")
    until(lambda: len(probe.log()) == 4 and len(dvsinr.Study.load("out").rows) == 2)
    os.killpg(sweep.pid, ending)
    _, said = sweep.communicate(timeout=120)
    assert sweep.returncode == status
    assert ending == signal.SIGKILL or ("--resume --out out" in said and "Traceback" not in said)
    until(lambda: all(gone(int(pid)) for _, pid, _ in probe.log()))
    assert dvsinr.Study.load("out").status == "interrupted"

    probe.gate.touch()
    resumed = dvsinr.sweep(probe.scenario, vary={key: acts}, out="out", resume=True, **HERE)
    assert [act for act, *_ in probe.log()[4:]] == ["wait1", "wait2"]
    assert resumed.status == "complete"
    dvsinr.sweep(probe.scenario, vary={key: acts}, out="whole", **HERE)
    files = [(tmp_path / name / "results.csv").read_bytes() for name in ("out", "whole")]
    assert files[0] == files[1]


@pytest.mark.parametrize("lost", [1, 30, 250])
def test_a_half_written_last_row_is_run_again(probe, tmp_path, lost):
    sweep = {"vary": {probe.option("act"): ["a", "b"]}, "out": "out", "resume": True, **HERE}
    dvsinr.sweep(probe.scenario, **sweep)
    path = tmp_path / "out" / "results.csv"
    whole = path.read_bytes()
    path.write_bytes(whole[:-lost])
    dvsinr.sweep(probe.scenario, **sweep)
    assert [act for act, *_ in probe.log()] == ["a", "b", "b"]
    assert path.read_bytes() == whole


def test_resuming_adds_seeds_and_values_and_tries_failed_runs_again(probe):
    key = probe.option("act")
    for acts, seeds in [(["a", "raise"], 1), (["b", "a", "raise"], 2)]:
        with pytest.warns(UserWarning, match="runs failed"):
            dvsinr.sweep(
                probe.scenario, vary={key: acts}, seeds=seeds, out="o", resume=True, **HERE
            )
    assert [act for act, *_ in probe.log()[2:]] == ["b", "raise", "b", "a", "raise"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"settings": {"slots": 4}}, "slots was 3, and is now 4"),
        ({"settings": {"backhaul.loss": 0.1}}, "backhaul.loss was not set, and is now 0.1"),
        ({"vary": {"network.power_dbm": [0, 5]}}, "it had network.power_dbm = 10"),
        ({"vary": {"network.power_dbm": [0, 10], "warmup": [0]}}, "warmup was not varied"),
        ({"overwrite": True}, "not both"),
        ({"out": None}, "--resume needs --out"),
    ],
)
def test_a_changed_study_is_not_resumed(tiny, tmp_path, change, message):
    sweep = {"vary": {"network.power_dbm": [0, 10]}, "out": tmp_path, "resume": True, **HERE}
    dvsinr.sweep(tiny, **sweep)
    before = (tmp_path / "results.csv").read_bytes()
    with pytest.raises(ScenarioError, match=message):
        dvsinr.sweep(tiny, **sweep | change)
    assert (tmp_path / "results.csv").read_bytes() == before


def test_changed_channels_are_not_resumed_on(tmp_path):
    channels = np.full((2, 2, 2), 1e-5 + 1e-5j) * [[[1, 2], [3, 1]], [[2, 1], [1, 5]]]
    sweep = {"vary": {"slots": [1]}, "axes": ["terminal", "station", "antenna"], **HERE}
    for _ in range(2):
        dvsinr.sweep(channels=channels, out=tmp_path, resume=True, **sweep)
    with pytest.raises(ScenarioError, match=r"the channels in channels\.npy have changed"):
        dvsinr.sweep(channels=2 * channels, out=tmp_path, resume=True, **sweep)
    assert np.array_equal(np.load(tmp_path / "channels.npy"), channels)


def test_a_study_with_a_key_of_nan_is_resumed(tmp_path):
    np.save(tmp_path / "gains.npy", [[-80, np.nan], [-95, -85], [-90, -99]])
    channel = {"path": tmp_path / "gains.npy", "axes": ["terminal", "station"]}
    keys = {"slots": 2, "channel": channel | {"values": "gain-db", "no_link": np.nan}}
    for seeds in (1, 2):
        study = dvsinr.sweep(keys, vary={}, seeds=seeds, out=tmp_path / "out", resume=True, **HERE)
    assert [row["status"] for row in study.rows] == ["complete"] * 2


def test_an_edited_strategy_is_not_resumed_with(probe):
    dvsinr.sweep(probe.scenario, vary={}, out="out", **HERE)
    probe.sources[1].write_text("SCALE = 0.25\n")
    with pytest.raises(ScenarioError, match=r"_scale\.py has changed"):
        dvsinr.sweep(probe.scenario, vary={}, seeds=2, out="out", resume=True, **HERE)


@pytest.mark.parametrize("in_site_packages", [False, True])
def test_an_edited_installed_strategy_is_not_resumed_with(
    probe, tiny, tmp_path, monkeypatch, in_site_packages
):
    (record := tmp_path / "probe-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: probe\nVersion: 1\n")
    (record / "entry_points.txt").write_text(f"[dvsinr.strategies]\nmine = {probe.strategy}\n")
    monkeypatch.syspath_prepend(tmp_path)
    if in_site_packages:
        monkeypatch.setattr("site.getsitepackages", lambda: [str(tmp_path)])
    sweep = {"strategies": ["mine"], "out": "out", "resume": True, **HERE}
    for seeds in (1, 2):
        dvsinr.compare(tiny, seeds=seeds, **sweep)
    probe.sources[0].write_text(probe.sources[0].read_text().replace("SCALE *", "SCALE / 2 *"))
    with pytest.raises(ScenarioError, match=r"probe_\w+\.py has changed"):
        dvsinr.compare(tiny, seeds=3, **sweep)


SCRIPT = """
import numpy as np
from multicell.strategies.single_cell import SingleCell

SCALE, calls, seeds = 0.5, [], 1

def scaled(beams, power=1):
    return np.array([beam * SCALE**power for beam in beams])

class Base(SingleCell):
    @staticmethod
    def margin():
        return 0.9

class Mine(Base):
    share = 0.8

    def beamform(self, view, powers):
        calls.append(view.slot)
        return scaled(super().beamform(view, powers)) * self.margin() * self.share
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new"),
    [("0.5", "0.4"), ("power=1", "power=2"), ("0.9", "0.7"), ("0.8", "0.7"), ("() *", "() /")],
)
def test_an_edited_strategy_in_a_script_or_notebook_is_not_resumed_with(
    tiny, tmp_path, monkeypatch, old, new
):
    def resume(script, seeds):
        monkeypatch.setitem(sys.modules, "__main__", ModuleType("__main__"))
        exec(script, vars(sys.modules["__main__"]))
        for _ in range(2):
            dvsinr.compare(
                tiny, strategies=["__main__:Mine"], seeds=seeds, out=tmp_path, resume=True, **HERE
            )

    resume(SCRIPT, 1)
    resume("# More drops.\n" + SCRIPT.replace("[], 1", "[], 2"), 2)
    with pytest.raises(ScenarioError, match="__main__:Mine has changed"):
        resume(SCRIPT.replace(old, new), 3)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("study.toml", "format = 1", "format = 2", "format 2.*Upgrade"),
        ("study.toml", "seeds =", "sedes =", "damaged"),
        ("results.csv", "dvsinr,1,", "dvsinr,5,", "line 2: this is no run of the study"),
        ("results.csv", "complete,", "complete,x", "line 2: could not convert"),
        ("results.csv", "complete,", "complete,,", "line 2: the row has too many cells"),
    ],
)
def test_files_that_cannot_be_trusted_are_refused(tiny, tmp_path, name, old, new, message):
    dvsinr.sweep(tiny, vary={}, out=tmp_path, **HERE)
    (tmp_path / name).write_text((tmp_path / name).read_text().replace(old, new))
    with pytest.raises(ScenarioError, match=message):
        dvsinr.Study.load(tmp_path)


def test_a_study_of_format_1_still_opens(tmp_path):
    (tmp_path / "study.toml").write_text(
        'format = 1\ncommand = "dvsinr sweep"\nreading = ""\ndoubts = []\nseeds = [1, 2]\n'
        'versions = {dvsinr = "1.0.0"}\nchannels = {}\nmodules = {}\nscenario = {}\n'
        'vary = {strategy = ["dvsinr"], "clusters.serve_db" = [inf]}\n'
    )
    (tmp_path / "results.csv").write_text(
        "strategy,seed,clusters.serve_db,status,weighted_sum_rate,terminal_rates,weights\n"
        'dvsinr,2,inf,complete,5.0,"[2.0, 3.0]","[1.0, 1.0]"\n'
        'dvsinr,1,inf,complete,3.0,"[1.0, 2.0]","[1.0, 1.0]"\n'
    )
    (means,) = dvsinr.Study.load(tmp_path).means
    assert (means["clusters.serve_db"], means["weighted_sum_rate"]) == (np.inf, 4)
