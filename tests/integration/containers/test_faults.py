"""The run goes on without a container, takes it back, and names the slots that it missed."""

import pytest

from tests.integration.containers.stack import docker, summary_of

pytestmark = pytest.mark.compose


def faulty(row):
    return row["faults"] != "0"


def whole(row):
    return not faulty(row) and row["backhaul_messages"] == "8"


def assert_one_outage(stack, target):
    summary = summary_of(stack.results / "0001")
    assert summary["status"] == "interrupted"
    # A node that comes back is without its link for a moment. No other node may be lost.
    outages = [fault for fault in summary["faults"] if fault["target"] != "link"]
    assert [fault["target"] for fault in outages] == [target], stack.compose("logs")
    (outage,) = outages
    assert outage["cause"] == "lost"
    assert 0 < outage["first_slot"] <= outage["last_slot"] < summary["slots"] - 1

    rows = stack.rows()
    named = {n for f in summary["faults"] for n in range(f["first_slot"], f["last_slot"] + 1)}
    assert named == {int(row["slot"]) for row in rows if faulty(row)}
    assert all(float(rows[slot]["sum_rate"]) > 0 for slot in named)


@pytest.mark.parametrize(
    ("service", "target"), [("bs_node", "station"), ("central", "coordinator")]
)
def test_stopped_container_rejoins(stack, service, target):
    with stack.endless_run():
        node = stack.containers(service)[0]["Id"]
        docker("stop", node)
        stack.wait_for(faulty)
        # The others must keep going while its name does not resolve.
        stopped = len(stack.rows())
        stack.wait_for(lambda row: int(row["slot"]) > stopped + 1000)
        docker("start", node)
        stack.wait_for(whole)

    assert_one_outage(stack, target)


def test_station_cut_off_its_network_rejoins_without_a_restart(stack):
    with stack.endless_run():
        station = stack.containers("bs_node")[0]["Id"]
        docker("network", "disconnect", stack.network, station)
        stack.wait_for(faulty)
        docker("network", "connect", stack.network, station)
        stack.wait_for(whole)

    assert_one_outage(stack, "station")


def test_nodes_give_up_when_the_channel_server_dies(stack):
    stack.compose("up", "--detach", ARGS="--set slots=1000000000")
    stack.wait_for(whole)
    docker("kill", stack.containers("channel_server")[0]["Id"])

    assert sorted(stack.exit_codes()) == [1, 1, 1, 137]
    assert not (stack.results / "0001/summary.json").exists()


def test_a_lost_station_degrades_the_run_and_shows_in_the_exit_status(stack):
    stack.compose("up", "--detach", ARGS="--set slots=5000")
    stack.wait_for(whole)
    docker("kill", stack.containers("bs_node")[0]["Id"])

    assert docker("wait", stack.containers("channel_server")[0]["Id"]).strip() == "1"
    assert summary_of(stack.results / "0001")["status"] == "degraded"
    assert "The run is degraded" in stack.compose("logs")
