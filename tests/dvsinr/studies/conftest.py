import subprocess
import sys
import time
import uuid
from types import SimpleNamespace

import pytest

PLUGIN = '''
import os
import time
from pathlib import Path

from multicell.strategies.single_cell import SingleCell
from threadpoolctl import threadpool_info

import {name}_scale


class Probe(SingleCell):
    """Logs each run, and then does what `act` says."""

    def __init__(self, cell, act: str = "", log: str = "", gate: str = "", remove=()):
        super().__init__(cell, report_period=0)
        if log and cell.station == 0:
            threads = max(pool["num_threads"] for pool in threadpool_info())
            with open(log, "a") as file:
                print(act, os.getpid(), threads, file=file)
        for path in remove:
            Path(path).unlink(missing_ok=True)
        if act == "raise":
            raise ZeroDivisionError("as told")
        if act == "die":
            os._exit(7)
        if act == "talk":
            print("some chatter")
        for _ in range(1200 if act.startswith("wait") else 0):
            if not Path(gate).exists():
                time.sleep(0.05)

    def beamform(self, view, powers):
        return {name}_scale.SCALE * super().beamform(view, powers)
'''


@pytest.fixture
def tiny():
    return {"slots": 3, "network": {"terminals": 4, "subcarriers": 2}}


@pytest.fixture
def probe(tmp_path, monkeypatch):
    """A user's strategy in two files, with a scenario that runs it, in the working directory."""
    name, log, gate = f"probe_{uuid.uuid4().hex}", tmp_path / "log", tmp_path / "gate"
    (tmp_path / f"{name}.py").write_text(PLUGIN.format(name=name))
    (tmp_path / f"{name}_scale.py").write_text("SCALE = 0.5\n")
    (tmp_path / "own.toml").write_text(
        f'slots = 2\nstrategy = "{name}:Probe"\n[network]\nterminals = 4\nsubcarriers = 2\n'
        f"[options.\"{name}:Probe\"]\nlog = '{log}'\ngate = '{gate}'\n"
    )
    log.touch()
    monkeypatch.chdir(tmp_path)
    return SimpleNamespace(
        scenario="own.toml",
        strategy=f"{name}:Probe",
        option=lambda option: f"options.{name}:Probe.{option}",
        sources=[tmp_path / f"{name}.py", tmp_path / f"{name}_scale.py"],
        gate=gate,
        log=lambda: [line.split() for line in log.read_text().splitlines()],
    )


@pytest.fixture
def start():
    """Starts `dvsinr` in a process group of its own, as a shell does."""
    started = []

    def start(*arguments):
        started.append(
            subprocess.Popen(
                [sys.executable, "-m", "dvsinr", *map(str, arguments)],
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                text=True,
                start_new_session=True,
            )
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture
def until():
    def until(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline, "it never happened"
            time.sleep(0.02)

    return until


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes seconds, and has tests of its own."""
    monkeypatch.setattr("dvsinr.reports.page.Page.write", lambda page, folder: folder)


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=1,
        threads_per_worker=2,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        worker_dashboard_address="127.0.0.1:0",
        local_directory=str(tmp_path_factory.mktemp("dask")),
    ) as cluster:
        yield cluster.scheduler_address
