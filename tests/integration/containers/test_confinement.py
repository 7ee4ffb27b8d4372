"""Who the containers run as, what they can reach, and whose the results are."""

import json
import os

import pytest

from tests.integration.containers.stack import docker, summary_of

pytestmark = pytest.mark.compose

USER, GROUP = 4321, 8765


def test_no_root_no_port_and_no_channel_file_beyond_the_server(stack):
    strategy = "examples.greedy:Greedy"
    flags = f"--set strategy={strategy} --set channel.repeat=true"
    with stack.endless_run(flags, SCENARIO="examples/munich.toml", PLUGIN=strategy):
        assert json.loads(docker("network", "inspect", stack.network))[0]["Internal"]
        for container in stack.containers():
            assert list(container["NetworkSettings"]["Networks"]) == [stack.network]
            assert not container["HostConfig"]["PortBindings"]
            processes = docker("top", container["Id"], "-o", "pid,uid").splitlines()[1:]
            assert processes
            assert all(int(process.split()[1]) != 0 for process in processes)

        def inputs_seen(container):
            search = "find / -name 'munich*' -not -path '/proc/*' 2> /dev/null; true"
            return docker("exec", container["Id"], "sh", "-c", search).split()

        assert len(inputs_seen(*stack.containers("channel_server"))) == 2
        for node in (*stack.containers("bs_node"), *stack.containers("central")):
            assert not inputs_seen(node)


def test_results_belong_to_the_owner_of_a_private_project(stack):
    before = stack.folder.stat()
    owner = (before.st_uid, before.st_gid) if before.st_uid else (USER, GROUP)
    os.chown(stack.folder, *owner)
    stack.folder.chmod(0o700)
    try:
        stack.compose("up", ARGS="--set slots=2")
    finally:
        os.chown(stack.folder, before.st_uid, before.st_gid)
        stack.folder.chmod(before.st_mode)

    assert (stack.results / "0001/summary.json").exists()
    for path in (stack.results, *stack.results.rglob("*")):
        assert (path.stat().st_uid, path.stat().st_gid) == owner
        assert path.stat().st_mode & 0o202 == 0o200


def test_only_their_owner_can_write_results_even_in_a_project_that_root_owns(stack):
    stack.results.mkdir()
    stack.results.chmod(0o777)
    stack.compose("up", ARGS="--set slots=2")

    owner = (stack.results / "0001/summary.json").stat().st_uid
    for path in (stack.results, *stack.results.rglob("*")):
        assert (path.stat().st_uid, path.stat().st_mode & 0o202) == (owner, 0o200)


def test_a_container_without_the_keys_cannot_take_a_stopped_stations_place(stack):
    with stack.endless_run():
        station = stack.containers("bs_node")[0]
        docker("stop", station["Id"])
        stack.wait_for(lambda row: row["faults"] != "0")
        links = "--channel-server=tcp://channel_server:5750", "--central=tcp://central:5751"
        other = "run", "--rm", f"--network={stack.network}", station["Image"]
        log = docker(*other, "python", "-m", "bs_node", *links, "--wait=5", check=False)
        assert "the handshake fails" in log

    summary = summary_of(stack.results / "0001")
    (lost,) = (fault for fault in summary["faults"] if fault["target"] == "station")
    assert lost["last_slot"] == summary["slots"] - 1


def test_mounts_suit_a_windows_host_and_selinux(stack):
    """Neither can be run here, so this reads what Compose would ask of the engine."""
    config = json.loads(stack.compose("config", "--format=json", INPUTS=r"C:\study"))
    for name, service in config["services"].items():
        assert all(volume["target"].startswith("/") for volume in service["volumes"])
        binds = [volume["source"] for volume in service["volumes"] if volume["type"] == "bind"]
        assert (r"C:\study" in binds) == (name == "channel_server")
        assert ("label:disable" in service["security_opt"]) == bool(binds)
        assert "no-new-privileges:true" in service["security_opt"]
