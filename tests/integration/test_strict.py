"""A run with real faults exits with 0, unless it is strict."""

import pytest

import dvsinr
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
OBJECTION = "allows no real fault, but this one had slots 15 to 19: station 1 lost"


@pytest.fixture(autouse=True)
def dying(roles, monkeypatch):
    (roles.folder / "dying.py").write_text(DYING)
    monkeypatch.chdir(roles.folder)


@pytest.mark.parametrize(("flags", "status"), [([], 0), (["--strict"], 1)])
async def test_command(roles, flags, status):
    run = await roles.launch(KEYS, *flags)
    assert await run.status() == status
    assert run.log.count(OBJECTION) == status
    assert (roles.summary()["status"], roles.summary()["slots"]) == ("complete", 20)


async def test_channel_server_by_hand(roles):
    server = await roles.server(KEYS, "--strict", "--quiet")
    for start in (roles.central, roles.station, roles.station):
        await start("--plugin", "dying:Dying")
    assert await server.status() == 1
    assert OBJECTION in server.log


def test_python_raises_and_keeps_the_results(roles):
    with pytest.raises(dvsinr.RunError, match=OBJECTION):
        dvsinr.run(KEYS, in_process=False, strict=True, out=roles.out)
    assert dvsinr.load(roles.out).summary["slots"] == 20


def test_faults_that_the_scenario_asks_for_are_allowed():
    outage = {"target": "station", "station": 0, "first_slot": 1, "last_slot": 2}
    keys = SMALL | {"outages": [outage], "backhaul": {"loss": [0, 1]}}
    faults = dvsinr.run(keys, strict=True).summary["faults"]
    assert {fault["cause"] for fault in faults} == {"scripted", "silent"}
