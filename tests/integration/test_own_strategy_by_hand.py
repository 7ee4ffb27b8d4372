"""A server that never loads a user's class gives it the defaults that it has in one process."""

import pytest

import dvsinr

MINE = """
from multicell.strategies.cvsinr import Cvsinr
from multicell.strategies.joint import DvsinrJoint

class Central(Cvsinr):
    pass

class Joint(DvsinrJoint):
    pass
"""


@pytest.mark.slow
@pytest.mark.parametrize("strategy", ["kinds:Central", "kinds:Joint"])
async def test_results_are_those_of_one_process(roles, monkeypatch, strategy):
    (roles.folder / "kinds.py").write_text(MINE)
    monkeypatch.chdir(roles.folder)
    network = {"terminals": 3, "subcarriers": 1}
    keys = {"strategy": strategy, "network": network, "backhaul": {"delay_ms": 2}}
    server = await roles.server(keys)
    for start in (roles.central, roles.station, roles.station):
        await start("--plugin", strategy)
    assert await server.status() == 0, server.log
    by_hand, here = dvsinr.load(roles.out), dvsinr.run(keys)
    # Only the class knows the defaults of its own options.
    assert by_hand.scenario | {"options": None} == here.scenario | {"options": None}
    assert by_hand.summary | {"timing": None} == here.summary | {"timing": None}
    assert "slot {slots} of {slots}".format(**here.summary) in server.log
