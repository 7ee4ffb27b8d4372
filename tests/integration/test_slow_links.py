"""A slow link changes no result, and a dead one is still found."""

import socket
from contextlib import closing

import pytest

import dvsinr
from signalling.transport import links
from signalling.transport.curve_keys import make_keys
from signalling.transport.process import open_context
from signalling.transport.tcp_connection import TcpConnection
from tests.integration.roles import ENDLESS, Relay, until

# Each station knows 8 terminals, and serves up to 4 of them, from 16 antennas on 64 subcarriers.
WIDE = {
    "slots": 1,
    "strategy": "cvsinr",
    "network": {"antennas": 16, "terminals": 8, "subcarriers": 64, "power_dbm": 46},
    "clusters": {"coordinate_db": 200},
}
# The longest message each way: CSI or beams, complex128 on the air and complex64 on the backhaul.
LONGEST = {
    ("air", "down"): 64 * 8 * 16 * 16,
    ("air", "up"): 64 * 4 * 16 * 16,
    ("backhaul", "up"): 64 * 8 * 16 * 8,
    ("backhaul", "down"): 64 * 4 * 16 * 8,
}
SECONDS = 7


def slow_relay(roles, link, way):
    return Relay(getattr(roles, link), **{way: LONGEST[link, way] // SECONDS})


async def start_with(roles, link, relay, *keys):
    flags = [("--keys", folder) for folder in keys] or [()] * 4
    server = await roles.server(WIDE, *flags[0])
    await roles.central(*flags[1])
    await roles.station("--id", 0, *flags[2])
    await roles.station("--id", 1, *flags[3], **{link: relay.address})
    return server


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "way", "encrypted"),
    [
        ("air", "down", False),
        ("air", "up", True),
        ("backhaul", "up", True),
        ("backhaul", "down", False),
    ],
)
async def test_a_message_that_outlasts_the_time_out_changes_no_result(roles, link, way, encrypted):
    keys = make_keys(roles.folder / "keys", 2) if encrypted else []
    async with slow_relay(roles, link, way) as relay:
        server = await start_with(roles, link, relay, *keys)
        assert await server.status() == 0
    assert roles.summary()["faults"] == []
    assert len(getattr(relay, way)) > 0.9 * LONGEST[link, way]
    assert roles.summary()["terminal_rates"] == dvsinr.run(WIDE).summary["terminal_rates"]


@pytest.mark.slow
@pytest.mark.parametrize(("link", "way"), LONGEST)
async def test_a_slow_link_that_dies_in_the_middle_of_a_message_is_found(roles, link, way):
    async with slow_relay(roles, link, way) as relay:
        server = await start_with(roles, link, relay)
        await until(lambda: len(getattr(relay, way)) > LONGEST[link, way] / 4)
        relay.cut = True
        assert await server.status() == 1
    assert roles.summary()["status"] == "degraded"
    lost = {(fault["target"], fault["station"]) for fault in roles.summary()["faults"]}
    assert lost == {("station" if link == "air" else "link", 1)}


@pytest.mark.slow
async def test_a_cut_backhaul_is_found_when_probes_take_longer_than_their_interval(roles):
    async with Relay(roles.air, delay=0.35) as air, Relay(roles.backhaul) as backhaul:
        await roles.server(ENDLESS)
        await roles.central()
        await roles.station("--id", 0)
        await roles.station("--id", 1, air=air.address, backhaul=backhaul.address)
        await roles.slots_with(backhaul_messages=8)
        backhaul.cut = True
        await roles.slots_with(backhaul_messages=4, faults=1)


def test_a_reused_descriptor_is_not_taken_for_the_old_connection():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        with socket.create_connection(listener.getsockname()) as old:
            descriptor, watched = old.fileno(), TcpConnection(old.fileno())
        with socket.create_connection(listener.getsockname()) as new:
            assert (watched.open, new.fileno()) == (True, descriptor)
            for _ in range(20):
                watched.check(end_if_silent=True)
            assert not watched.open
            new.sendall(b"it has not been shut down")


@pytest.mark.slow
async def test_without_the_kernels_count_zeromq_still_ends_a_silent_connection(monkeypatch):
    monkeypatch.setattr(links, "counts_bytes", lambda: False)
    with open_context() as context, closing(links.Listener(context, "tcp://127.0.0.1:*")) as server:
        async with Relay(server.address) as relay:
            with closing(links.Dialler(context, "server", relay.address)) as node:
                node.dial()
                node.send("server", b"join")
                await until(server.readable)
                peer, _ = server.receive()
                assert server.send(peer, b"probe")
                relay.cut = True
                await until(lambda: server.readable() or not server.send(peer, b"probe"))
                assert not server.send(peer, b"probe")
