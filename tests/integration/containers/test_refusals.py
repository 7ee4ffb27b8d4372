"""A mistake is explained, every container ends, and no result is left."""

import pytest

from tests.integration.containers.stack import summary_of

pytestmark = pytest.mark.compose


@pytest.mark.parametrize(
    ("variables", "cure"),
    [
        ({"SCENARIO": "examples/seven-cells.toml"}, "set STATIONS=7"),
        ({"STATIONS": 3}, "set STATIONS=2"),
        ({"SCENARIO": "examples/own-strategy.toml"}, "PLUGIN=greedy:Greedy"),
        ({"ARGS": "--recrod"}, "ARGS takes flags"),
    ],
    ids=["too few stations", "too many stations", "no plugin", "unknown flag"],
)
def test_mistake_is_explained_and_ends_every_container(stack, variables, cure):
    log = stack.compose("up", **variables)

    assert cure in log
    assert "Traceback" not in log
    assert stack.containers("channel_server")[0]["State"]["ExitCode"] == 2
    assert 0 not in stack.exit_codes()
    assert not any(stack.results.iterdir())


def test_changed_source_never_runs_as_the_old_image(stack):
    source = stack.folder / "channel_server/version.py"
    original = source.read_text()
    source.write_text(original.replace('VERSION = "', 'VERSION = "9'))
    try:
        assert "channel_server/version.py has changed" in stack.compose("up", "--no-build")
        stack.compose("up", ARGS="--set slots=2")
        assert summary_of(stack.results / "0001")["versions"]["dvsinr"].startswith("9")
    finally:
        source.write_text(original)
        stack.compose("build")


def test_network_beyond_the_containers_memory_is_refused(stack):
    override = stack.folder / "docker-compose.override.yml"
    override.write_text("services: {channel_server: {mem_limit: 300m}}")
    size = "--set network.antennas=512 --set network.terminals=4096 --set network.subcarriers=64"
    try:
        assert "this container or job has" in stack.compose("up", ARGS=size)
    finally:
        override.unlink()
    assert stack.containers("channel_server")[0]["State"]["ExitCode"] == 2
