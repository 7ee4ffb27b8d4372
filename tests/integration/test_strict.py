"""A run with real faults keeps its results, is degraded, and exits with 1 unless told not to."""

import pytest
from scipy.io import loadmat

import dvsinr
from dvsinr.export.run import export_run
from dvsinr.reports.run.page import write_run_report
from tests.integration.roles import SMALL

DYING = """
import os
from multicell.strategies.dvsinr import Dvsinr

class Dying(Dvsinr):
    def schedule(self, view):
        if (self.cell.station, view.slot) == (1, 15):
            os._exit(1)
        return super().schedule(view)
"""
KEYS = SMALL | {"strategy": "dying:Dying"}
OBJECTION = "slots 15 to 19: station 1 lost"


@pytest.fixture(autouse=True)
def dying(roles, monkeypatch):
    (roles.folder / "dying.py").write_text(DYING)
    monkeypatch.chdir(roles.folder)


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "status"), [([], 1), (["--strict"], 1), (["--no-strict"], 0)])
async def test_command(roles, flags, status):
    run = await roles.launch(KEYS, *flags)
    assert await run.status() == status
    assert run.log.count("The run is degraded") == 1
    assert (roles.summary()["status"], roles.summary()["slots"]) == ("degraded", 20)


@pytest.mark.slow
@pytest.mark.parametrize(("flags", "status"), [([], 1), (["--no-strict"], 0)])
async def test_channel_server_by_hand(roles, flags, status):
    server = await roles.server(KEYS, *flags, "--quiet")
    for start in (roles.central, roles.station, roles.station):
        await start("--plugin", "dying:Dying")
    assert await server.status() == await roles.started[1].status() == status
    assert OBJECTION in server.log


@pytest.mark.slow
def test_python_raises_and_keeps_the_results(roles):
    with pytest.raises(dvsinr.RunError, match=OBJECTION):
        dvsinr.run(KEYS, in_process=False, out=roles.out)
    assert dvsinr.load(roles.out).summary["slots"] == 20


@pytest.mark.slow
def test_degraded_results_say_so_wherever_they_are_shown(roles):
    result = dvsinr.run(KEYS, in_process=False, strict=False, out=roles.out)
    assert result.status == dvsinr.load(roles.out).status == "degraded"
    assert "degraded" in repr(result)
    with pytest.warns(UserWarning, match=OBJECTION):
        result.figure()
    assert "This run is degraded" in write_run_report(roles.out).read_text()
    export_run(roles.out, roles.folder / "run.mat", with_trace=False)
    about = loadmat(roles.folder / "run.mat", simplify_cells=True)["about"]
    assert about["status"] == "degraded"
    assert OBJECTION in str(about["warnings"])


def test_faults_that_the_scenario_asks_for_are_allowed():
    outage = {"target": "station", "station": 0, "first_slot": 1, "last_slot": 2}
    keys = SMALL | {"outages": [outage], "backhaul": {"loss": [0, 1]}}
    faults = (result := dvsinr.run(keys)).summary["faults"]
    assert result.status == "complete"
    assert {fault["cause"] for fault in faults} == {"scripted", "silent"}
