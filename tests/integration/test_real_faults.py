import pytest

import dvsinr
from channel_server.scenario import scenario_keys
from tests.integration.roles import ENDLESS, SERVED, SMALL, Relay, until

SLEEPER = """
import time
from multicell.strategies.dvsinr import Dvsinr

class Sleeper(Dvsinr):
    def allocate(self, view):
        time.sleep(6 if (self.cell.station, view.slot) == (1, 2) else 0)
        return super().allocate(view)
"""


async def end(roles, server):
    server.process.terminate()
    assert await server.status() == 130
    assert "WITH FAULTS" in server.log
    return {(f["target"], f["station"]): f for f in reversed(roles.summary()["faults"])}


@pytest.mark.slow
async def test_station_and_coordinator_die_and_come_back(roles):
    server, central = await roles.server(ENDLESS), await roles.central()
    _, victim = await roles.station("--id", 0), await roles.station("--id", 1)
    await roles.slots_with(backhaul_messages=8)
    victim.process.kill()
    await roles.slots_with(backhaul_messages=4, faults=1)
    await roles.station()
    await roles.slots_with(backhaul_messages=8, faults=0)
    central.process.kill()
    await roles.slots_with(backhaul_messages=0, faults=1)
    assert float(roles.rows()[-1]["sum_rate"]) > 0
    await roles.central()
    await roles.slots_with(backhaul_messages=8, faults=0)
    faults = await end(roles, server)
    assert faults["station", 1]["last_slot"] < faults["coordinator", None]["first_slot"]
    assert "station 1 lost" in server.log
    touched = {
        s for f in roles.summary()["faults"] for s in range(f["first_slot"], f["last_slot"] + 1)
    }
    assert {int(row["slot"]) for row in roles.rows() if row["backhaul_messages"] != "8"} <= touched


@pytest.mark.slow
async def test_joint_transmission_resumes_after_a_station_and_the_coordinator_die(roles):
    scenario = ENDLESS | {"strategy": "dvsinr-joint", "backhaul": {"delay_ms": 1}}
    scenario |= {"channel": {"model": "urban-macro"}, "clusters": {"coordinate_db": 200}}
    server, central = await roles.server(scenario), await roles.central()
    _, station = await roles.station("--id", 0), await roles.station("--id", 1)

    async def transmitting_jointly():
        await roles.slots_with(faults=0)
        await until(lambda: float(roles.rows()[-1]["user_data_bytes"]) > 0)

    for victim, restart in [(station, roles.station), (central, roles.central)]:
        await transmitting_jointly()
        victim.process.kill()
        await roles.slots_with(faults=1, user_data_bytes=0.0)
        assert float(roles.rows()[-1]["sum_rate"]) > 0
        await restart()
    await transmitting_jointly()
    assert (await end(roles, server)).keys() >= {("station", 1), ("coordinator", None)}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
async def test_a_station_that_dies_and_returns_loses_no_file(roles):
    scenario = scenario_keys(SMALL, SERVED | {"slots": 10**9, "traffic.files_per_second": 5})
    server = await roles.server(scenario)
    await roles.central()
    _, victim = await roles.station("--id", 0), await roles.station("--id", 1)
    await roles.slots_with(faults=0)
    victim.process.kill()
    await roles.slots_with(faults=1)
    await roles.station()
    await roles.slots_with(faults=0)
    # Until it has worked off its queues, and is idle with the other.
    await roles.slots_with(faults=0, backhaul_messages=0)
    fault = (await end(roles, server))["station", 1]
    summary = roles.summary()
    assert fault["cause"] == "lost"
    size, files = summary["traffic"]["bytes"], summary["traffic"]["files"]
    undisturbed = dvsinr.run(scenario, settings={"slots": summary["slots"], "warmup": 0})
    assert files["offered"] == undisturbed.summary["traffic"]["files"]["offered"]
    assert files["offered"] == files["finished"] + files["unfinished"]
    assert size["offered"] == size["delivered"] + size["queued"]
    assert files["unfinished"] < 6


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "target"),
    [("backhaul", "link"), ("air", "station")],
)
async def test_a_link_that_swallows_everything_is_given_up_and_heals(roles, link, target):
    async with Relay(getattr(roles, link)) as relay:
        server = await roles.server(ENDLESS)
        await roles.central()
        await roles.station("--id", 0)
        await roles.station("--id", 1, **{link: relay.address})
        await roles.slots_with(backhaul_messages=8)
        relay.cut = True
        await roles.slots_with(backhaul_messages=4, faults=1)
        relay.cut = False
        await roles.slots_with(backhaul_messages=8, faults=0)
        assert (await end(roles, server))[target, 1]["cause"] == "lost"


@pytest.mark.slow
async def test_every_node_fails_when_the_channel_server_is_killed(roles):
    server = await roles.server(ENDLESS)
    nodes = [await roles.central(), await roles.station(), await roles.station()]
    await roles.slots_with()
    server.process.kill()
    for node in nodes:
        assert await node.status() == 1
        assert f"{roles.air} is gone" in node.log
    assert (roles.out / "slots.csv").read_text().endswith("\n")
    assert not (roles.out / "summary.json").exists()


@pytest.mark.slow
async def test_a_slow_node_is_not_taken_for_dead(roles):
    (roles.folder / "sleeper.py").write_text(SLEEPER)
    run = await roles.launch(SMALL | {"strategy": "sleeper:Sleeper"})
    assert await run.status() == 0
    assert roles.summary()["faults"] == []


@pytest.mark.slow
async def test_a_missing_node_is_named_and_given_up(roles):
    server = await roles.server(SMALL, "--wait", 5)
    await roles.central()
    await roles.station("--id", 0)
    assert await server.status() == 1
    assert f"station 1 (listening on {roles.air})" in server.log
    assert roles.summary()["status"] == "failed"


async def test_a_node_with_no_server_gives_up(roles):
    station = await roles.station("--wait", 0.5)
    assert await station.status() == 1
    assert f"no answer from the channel server at {roles.air}" in station.log


@pytest.mark.slow
async def test_mixed_up_addresses_are_named(roles):
    await roles.server(SMALL)
    await roles.central()
    for link, address, flag in [
        ("air", roles.backhaul, "--channel-server"),
        ("backhaul", roles.air, "--central"),
    ]:
        station = await roles.station(**{link: address})
        assert await station.status() == 2
        assert f"{flag} names the" in station.log


@pytest.mark.slow
async def test_a_count_of_stations_that_does_not_match_is_explained_to_all(roles):
    await roles.server(SMALL, "--stations", 1)
    await roles.central()
    await roles.station()
    for each in roles.started:
        assert await each.status() == 2
        assert "set STATIONS=2" in each.log
