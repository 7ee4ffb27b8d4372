"""Clusters whose workers come and go, and are not all of our version."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import dvsinr
from dvsinr import RunError

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(tmp_path):
    with distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    ) as empty:
        yield empty


@pytest.fixture
def join(cluster, tmp_path):
    """Starts a worker. One of another release has none of today's modules."""
    started = []

    def join(release=None):
        (home := tmp_path / f"worker-{len(started)}").mkdir()
        environment = dict(os.environ)
        if release:
            (home / "channel_server.py").write_text(f"VERSION = {release!r}")
            (home / "dvsinr.py").touch()
            environment["PYTHONPATH"] = str(home)
        command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address]
        command += ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-dashboard"]
        command += ["--no-nanny", "--nthreads=1", f"--local-directory={home}"]
        with (home / "log").open("w") as log:
            started.append(subprocess.Popen(command, env=environment, cwd=home, stderr=log))
        return started[-1], home / "log"

    yield join
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def said(monkeypatch):
    lines = []
    monkeypatch.setattr("dvsinr.studies.workers.dask_cluster.tell", lines.append)
    return lines


def test_a_cluster_with_only_workers_of_another_release_is_refused(tiny, cluster, join, until):
    _, log = join("1.0.0")
    until(lambda: cluster.scheduler.workers)
    with pytest.raises(RunError, match=r"no worker can take the study: .* has dvsinr 1\.0\.0"):
        dvsinr.sweep(tiny, vary={}, scheduler=cluster.scheduler_address, quiet=True)
    assert "Traceback" not in log.read_text()


def test_a_study_waits_for_workers_and_gives_runs_to_all_of_its_own_release(
    probe, cluster, join, said, until
):
    def waits():
        return sum("has no workers" in line for line in said)

    vary = {probe.option("act"): [f"wait{n}" for n in range(6)]}
    with ThreadPoolExecutor(1) as thread:
        address = cluster.scheduler_address
        study = thread.submit(dvsinr.sweep, probe.scenario, vary=vary, scheduler=address)
        try:
            until(lambda: waits() == 1)
            old, log = join("1.0.0")
            until(lambda: waits() == 2)
            assert "has dvsinr 1.0.0" in said[1]
            first, _ = join()
            until(lambda: len(probe.log()) == 1)
            first.kill()
            until(lambda: waits() == 3)
            for runs in (2, 3):
                join()
                until(lambda runs=runs: len(probe.log()) == runs)
        except BaseException:
            cluster.close()
            raise
        probe.gate.touch()
    assert [row["status"] for row in study.result().rows] == ["complete"] * 6
    assert old.poll() is None
    assert "Traceback" not in log.read_text()


def test_a_scheduler_that_ends_stops_the_study(tiny, cluster, said, until):
    with ThreadPoolExecutor(1) as thread:
        study = thread.submit(dvsinr.sweep, tiny, vary={}, scheduler=cluster.scheduler_address)
        until(lambda: said)
        cluster.close()
    with pytest.raises(RunError, match="the scheduler is gone"):
        study.result()
