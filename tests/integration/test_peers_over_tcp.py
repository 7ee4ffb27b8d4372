"""Peers as processes, which connect to each other."""

import re

import pytest
import zmq
import zmq.asyncio
from zmq.utils.monitor import parse_monitor_message

import dvsinr
from signalling.transport.curve_keys import make_keys
from tests.integration.roles import SERVED, Relay

pytestmark = pytest.mark.slow

PEERS = {
    "strategy": "distributed-wmmse",
    "slots": 12,
    "warmup": 8,
    "network": {"stations": 3, "terminals": 6, "subcarriers": 2},
    "clusters": {"coordinate_db": 200},
    "options": {"distributed-wmmse": {"rounds": 4}},
}
POOR = {"topology": "chain", "delay_ms": 0.3, "jitter_ms": 0.2, "loss": 0.1, "capacity_mbps": 2}
OUTAGE = {"target": "link", "ends": [0, 1], "first_slot": 3, "last_slot": 5}


@pytest.mark.filterwarnings("ignore:the load is past capacity")
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"backhaul": POOR, "outages": [OUTAGE], "network.sites": [[0], [1, 2]]},
        SERVED | {"backhaul": POOR | {"user_data": "from-coordinator"}},
        {"backhaul": POOR, "strategy": "dvsinr-priced"},
    ],
)
def test_one_process_and_many_give_the_same_bits(settings):
    apart, together = (
        dvsinr.run(PEERS, settings=settings, record=True, messages=True, in_process=one)
        for one in (False, True)
    )
    assert together.trace["beams"].any()
    assert apart.trace["beams"].tobytes() == together.trace["beams"].tobytes()
    assert apart.messages == together.messages
    assert apart.summary | {"timing": 0} == together.summary | {"timing": 0}


class Redirecting(Relay):
    """On the air link, it puts other addresses in place of those that the server hands out."""

    def __init__(self, target, addresses):
        super().__init__(target)
        self._addresses = addresses

    def _later(self, action, *arguments):
        for old, new in self._addresses.items() if arguments else ():
            arguments = (arguments[0].replace(old.encode(), new.encode()),)
        action(*arguments)


async def test_the_peers_sockets_carry_the_bytes_that_are_logged(roles):
    first, second = roles.address(), roles.address()
    async with (
        Relay(first) as to_first,
        Relay(second) as to_second,
        Redirecting(roles.air, {first: to_first.address, second: to_second.address}) as air,
    ):
        server = await roles.server(
            PEERS | {"backhaul": {"delay_ms": 0.3, "loss": 0.1}}, "--messages"
        )
        # The first two say where they listen. The last two are told where to connect.
        await roles.station("--id", 0, "--listen", first)
        async with Redirecting(roles.air, {first: to_first.address}) as own:
            await roles.station("--id", 1, "--listen", second, air=own.address)
            await roles.station("--id", 2, air=air.address)
            assert await server.status() == 0
    result = dvsinr.load(roles.out)
    relayed = sum(len(each.up) + len(each.down) for each in (to_first, to_second))
    # Each way, each of the three connections opens with 64 bytes of greeting and 43 of READY.
    assert relayed - 6 * (64 + 43) == sum(each["bytes"] for each in result.messages)
    backhaul = result.summary["backhaul"]
    assert relayed - 6 * (64 + 43) == backhaul["bytes"] + backhaul["setup"]["bytes"]
    name = b"\xa7leakage"
    assert name in to_first.up
    assert name not in air.up + air.down


@pytest.mark.parametrize("victim", [0, 1, 2])
async def test_with_keys_and_no_coordinator_a_killed_peer_rejoins(roles, victim):
    folders = make_keys(roles.folder / "keys", 3)
    server = await roles.server(PEERS | {"slots": 10**9}, "--keys", folders[0])
    stations = [await roles.station("--keys", folder) for folder in folders[2:]]
    await roles.slots_with(faults=0)
    all_there = roles.rows()[-1]["backhaul_messages"]
    stations[victim].process.kill()
    await roles.slots_with(faults=1)
    await roles.station("--keys", folders[2 + victim])
    await roles.slots_with(faults=0, backhaul_messages=all_there)
    server.process.terminate()
    assert await server.status() == 130
    assert f"station {victim} has joined again" in server.log


async def test_only_the_runs_own_stations_can_connect_to_a_peer(roles):
    folders, address = make_keys(roles.folder / "keys", 3), roles.address()
    await roles.server(PEERS | {"slots": 10**9}, "--keys", folders[0])
    await roles.station("--keys", folders[2], "--listen", address)
    for folder in folders[3:]:
        await roles.station("--keys", folder)
    await roles.slots_with(faults=0)
    with zmq.asyncio.Context() as context, context.socket(zmq.DEALER) as stranger:
        failed = zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
        with stranger.get_monitor_socket(failed | zmq.EVENT_HANDSHAKE_SUCCEEDED) as monitor:
            stranger.linger = 0
            stranger.connect(address)
            assert parse_monitor_message(await monitor.recv_multipart())["event"] & failed
            stranger.disable_monitor()


async def test_a_peer_does_not_listen_beyond_loopback_without_keys(roles):
    server = await roles.server(PEERS)
    await roles.station("--listen", "tcp://0.0.0.0:*")
    assert await server.status() == 1
    assert re.search("station 0, at set-up: .* Give --keys", server.log)
