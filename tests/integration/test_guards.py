import shutil
from pathlib import Path

import msgpack
import psutil
import pytest
import zmq
import zmq.asyncio

import dvsinr
from signalling.exchanges.table_one import Proposal
from signalling.machine import LinkError
from signalling.messages.codec import encode
from signalling.messages.frames import Hello
from signalling.transport.curve_keys import make_keys
from signalling.transport.links import Listener
from tests.integration.roles import ENDLESS, SMALL


@pytest.mark.slow
async def test_a_client_without_an_allowed_key_is_refused_and_the_run_goes_on(roles):
    server_keys, central_keys, *station_keys = make_keys(roles.folder / "keys", 2)
    stranger_keys = make_keys(roles.folder / "other", 1)[2]
    shutil.copy(station_keys[0] / "channel_server.key", stranger_keys)
    server = await roles.server(ENDLESS, "--keys", server_keys)
    await roles.central("--keys", central_keys)
    for keys in station_keys:
        await roles.station("--keys", keys)
    await roles.slots_with(backhaul_messages=8)
    stranger = await roles.station("--keys", stranger_keys)
    keyless = await roles.station("--wait", 2)
    impostor = await roles.station("--keys", station_keys[0], "--id", 1)
    assert [await each.status() for each in (stranger, keyless, impostor)] == [1, 1, 2]
    assert "refused this node's key" in stranger.log
    assert "do both ends use --keys" in keyless.log
    assert 'the key "station-0" is not that of station 1' in impostor.log
    await roles.slots_with(backhaul_messages=8)
    server.process.terminate()
    assert await server.status() == 130
    assert roles.summary()["faults"] == []


def is_private(folder):
    return Path(folder).stat().st_mode & 0o077 == 0


@pytest.mark.slow
async def test_no_other_program_takes_a_dead_nodes_place_in_a_launched_run(roles):
    run = await roles.launch(ENDLESS)
    await roles.slots_with(backhaul_messages=8)
    *_, victim = children = sorted(
        psutil.Process(run.process.pid).children(), key=lambda child: "bs_node" in child.cmdline()
    )
    words = victim.cmdline()
    air, backhaul = (words[words.index(flag) + 1] for flag in ("--channel-server", "--central"))
    for child in children:
        (flag,) = (word for word in child.cmdline() if word.startswith("--keys="))
        assert is_private(flag.removeprefix("--keys="))
    victim.kill()
    await roles.slots_with(faults=1)
    # The coordinator answers a Join with a refusal, so silence shows that it let none through.
    others = [await roles.station("--wait", 3, air=address) for address in (air, backhaul)]
    for other in others:
        assert await other.status() == 1
        assert "the handshake fails" in other.log
    run.process.terminate()
    assert await run.status() == 130
    (fault,) = roles.summary()["faults"]
    assert fault["last_slot"] == roles.summary()["slots"] - 1


@pytest.mark.slow
async def test_one_key_serves_all_stations_but_not_the_coordinator(roles):
    server_keys, central_keys, shared = make_keys(roles.folder / "keys", None)
    server = await roles.server(SMALL, "--keys", server_keys)
    mistaken = await roles.central("--keys", shared)
    assert await mistaken.status() == 2
    assert 'the key "station" is not that of the coordinator' in mistaken.log
    await roles.central("--keys", central_keys)
    for _ in range(2):
        await roles.station("--keys", shared)
    assert await server.status() == 0


def test_listening_beyond_loopback_needs_keys_or_consent():
    with zmq.Context() as context, pytest.raises(LinkError, match=r"--keys.*--insecure"):
        Listener(context, "tcp://0.0.0.0:*")


async def test_a_port_in_use_gives_one_line(roles):
    with zmq.Context() as context:
        holder = Listener(context, roles.air)
        server = await roles.server(SMALL)
        assert await server.status() == 2
        holder.close()
    assert server.log == (
        f"channel_server: cannot listen on {roles.air}: Address already in use. "
        "Another run may be using the port. End it, or choose another port.\n"
    )


async def test_junk_and_another_version_are_turned_down_and_change_no_result(roles):
    scenario = SMALL | {"slots": 60}
    server, central = await roles.server(scenario), await roles.central()
    await roles.station()
    with (
        zmq.asyncio.Context() as context,
        context.socket(zmq.DEALER) as air,
        context.socket(zmq.DEALER) as backhaul,
    ):
        for socket, address in [(air, roles.air), (backhaul, roles.backhaul)]:
            socket.linger = 0
            socket.connect(address)
            await socket.send(b"\xc1junk")
            await socket.send_multipart([b"two", b"frames"])
        await backhaul.send(encode(Hello(0, 99, b"a guessed token")))
        await backhaul.send(encode(Proposal(0, 2, 1, b"\xff\xff")))
        await air.send(msgpack.packb([1, 16, "station", 1]))
        refusal = [1, 0, "protocol version 1 was offered, but 2 is needed."]
        assert msgpack.unpackb(await air.recv()) == refusal
        await roles.station()
        assert await server.status() == 0
    assert "dropped a message" in server.log
    assert "has shown no station's token" in central.log
    assert roles.summary()["weighted_sum_rate"] == dvsinr.run(scenario).weighted_sum_rate


async def test_a_node_imports_no_strategy_that_only_the_network_named(roles):
    (roles.folder / "marker.py").write_text("open('imported', 'w').close()")
    server = await roles.server(SMALL | {"strategy": "marker:Strategy"})
    await roles.central()
    assert await server.status() == 1
    assert "start it with --plugin marker:Strategy" in server.log
    assert not (roles.folder / "imported").exists()
