import os
import socket
import sys

import numpy as np
import pytest

import dvsinr
from dvsinr import RunError, ScenarioError
from multicell.strategies.single_cell import SingleCell


@pytest.mark.slow
def test_rows_are_the_same_whoever_runs_them(tiny, scheduler):
    tiny, vary = tiny | {"backhaul": {"loss": 0.3}}, {"strategy": ["dvsinr", "cvsinr"]}
    ways = [{"in_process": True}, {"workers": 1}, {"workers": 2}, {"scheduler": scheduler}]
    here, *others = (dvsinr.sweep(tiny, vary=vary, seeds=2, **way).rows for way in ways)
    assert [row["status"] for row in here] == ["complete"] * 4
    assert others == [here] * 3


@pytest.mark.slow
def test_a_cluster_gets_the_channel_file_and_the_strategy(probe, scheduler, tmp_path):
    channels = np.random.default_rng(1).normal(size=(2, 4, 2, 8)).view(complex) * 1e-5
    np.save(tmp_path / "h.npy", channels)
    axes = ["subcarrier", "terminal", "station", "antenna"]
    settings = {"channel.path": "h.npy", "channel.axes": axes}
    vary = {probe.option("act"): ["a", "b", "c"]}
    here = dvsinr.sweep(probe.scenario, vary=vary, settings=settings, in_process=True)
    # The first run removes the user's own files, so the later ones can only have the copies.
    originals = [str(path) for path in (tmp_path / "h.npy", *probe.sources)]
    settings[probe.option("remove")] = originals
    there = dvsinr.sweep(probe.scenario, vary=vary, settings=settings, scheduler=scheduler)
    assert not any(map(os.path.exists, originals))
    assert there.status == "complete"
    assert there.rows == here.rows


@pytest.mark.slow
def test_a_file_too_large_to_send_is_checked_where_it_lies(tmp_path, scheduler, monkeypatch):
    monkeypatch.setattr("dvsinr.studies.workers.dask_cluster.MAX_SENT_BYTES", 0)
    channels = np.random.default_rng(1).normal(size=(4, 2, 8)).view(complex) * 1e-5
    given = {"channels": channels, "axes": ["terminal", "station", "antenna"]}
    study = dvsinr.sweep(vary={"slots": [2]}, scheduler=scheduler, **given)
    assert study.rows[0]["sum_rate"] == dvsinr.run({"slots": 2}, **given).sum_rate


@pytest.mark.slow
def test_a_run_that_fails_or_kills_its_worker_costs_no_other(probe):
    vary = {probe.option("act"): ["raise", "talk", "die", "last"]}
    with pytest.warns(UserWarning, match="2 of 4 runs failed"):
        study = dvsinr.sweep(probe.scenario, vary=vary, workers=1)
    assert [row["status"] for row in study.rows] == ["failed", "complete", "failed", "complete"]
    assert "as told" in study.rows[0]["note"]
    assert "exit status 7" in study.rows[2]["note"]
    assert study.status == "failed"
    assert {threads for *_, threads in probe.log()} == {"1"}


def test_a_strategy_in_the_users_script_runs_in_that_process(tiny, monkeypatch):
    monkeypatch.setattr(sys.modules["__main__"], "Mine", SingleCell, raising=False)
    rows = dvsinr.compare(tiny, strategies=["__main__:Mine", "single-cell"]).rows
    assert rows[0]["sum_rate"] == rows[1]["sum_rate"]
    with pytest.raises(ScenarioError, match="Pass the class itself"):
        dvsinr.compare(tiny, strategies=["__main__:Mine"], workers=2)


def test_without_dask_the_extra_is_named(tiny, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ScenarioError, match=r"\[cluster\]"):
        dvsinr.sweep(tiny, vary={}, scheduler="tcp://127.0.0.1:1")


@pytest.mark.slow
def test_a_scheduler_that_does_not_answer_is_named(tiny, tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("dvsinr.studies.workers.dask_cluster.CONNECT_SECONDS", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        with pytest.raises(RunError, match=f"no Dask scheduler answered at {address}"):
            dvsinr.sweep(tiny, vary={}, scheduler=address, out=tmp_path / "out")
    assert not (tmp_path / "out").exists()
