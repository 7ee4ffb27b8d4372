import shutil

import msgpack
import pytest
import zmq
import zmq.asyncio

import dvsinr
from signalling.messages.backhaul import Hello, Proposal
from signalling.messages.codec import encode
from signalling.transport.addresses import LinkError
from signalling.transport.curve_keys import make_keys
from signalling.transport.links import Listener
from tests.integration.roles import ENDLESS, SMALL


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
        await backhaul.send(encode(Hello(0, b"a guessed token", 99)))
        await backhaul.send(encode(Proposal(2, 1, b"\xff\xff")))
        await air.send(msgpack.packb([2, 16, "station", 1]))
        assert "version 2 was offered, but 1 is needed" in msgpack.unpackb(await air.recv())[2]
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
