"""An error of the operating system is said in words, with its cure."""

import resource
from contextlib import closing

import pytest

from signalling.machine import LinkError
from signalling.transport.links import Dialler, Listener
from signalling.transport.process import open_context


@pytest.mark.parametrize(
    ("role", "flag", "address", "said"),
    [
        ("bs_node", "--channel-server", "tcp://*:5750", "* is for listening"),
        ("bs_node", "--central", "tcp://*:5751", "* is for listening"),
        ("central", "--channel-server", "tcp://127.0.0.1:*", "the port * is for listening"),
    ],
)
async def test_a_wildcard_is_for_listening(roles, role, flag, address, said):
    own = ["--listen", roles.backhaul] if role == "central" else []
    node = await roles.start(role, *own, "--channel-server", roles.air, flag, address, "--wait=1")
    assert await node.status() == 2
    assert f"{flag}: cannot connect to {address}: {said}" in node.log


def test_a_malformed_host_is_named():
    with (
        open_context() as context,
        closing(Dialler(context, "server", "tcp://-server:5750")) as link,
        pytest.raises(LinkError, match="that is no host name"),
    ):
        link.dial()


def test_listening_on_an_unknown_host_says_what_to_give(monkeypatch):
    monkeypatch.setattr("signalling.transport.links.resolve", lambda address: None)
    with open_context() as context, pytest.raises(LinkError, match=r"no such host.*this machine"):
        Listener(context, "tcp://nowhere:5750", insecure=True)


async def test_a_command_names_the_path_and_the_cure(roles):
    (roles.folder / "file").touch()
    command = await roles.start("dvsinr", "keys", "file/keys")
    assert await command.status() == 1
    assert command.log.endswith("file/keys/channel_server: Not a directory. Check the path.\n")


async def test_a_role_that_runs_out_of_descriptors_says_so(roles):
    def few_files():
        resource.setrlimit(resource.RLIMIT_NOFILE, (11, 11))

    station = await roles.station("--wait=1", preexec_fn=few_files)
    assert await station.status() == 1
    assert station.log.endswith("Raise `ulimit -n`, or start fewer processes.\n")
    assert "Traceback" not in station.log
