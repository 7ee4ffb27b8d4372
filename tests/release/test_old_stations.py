"""The release's `bs_node`, with today's channel server and coordinator."""

import shutil

import pytest

import dvsinr
from benchmarks.release import environment
from tests.release.comparison import ROUNDING, assert_holds

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]


async def run_mixed(roles, release, scenario, old_stations, *flags):
    """The summary of a run in which the first `old_stations` are the release's."""
    await roles.server(scenario)
    await roles.central(*flags)
    for station in range(scenario["network"]["stations"]):
        old = {"python": release.python, "env": environment()} if station < old_stations else {}
        await roles.station("--id", station, *flags, **old)
    statuses = [await each.status() for each in roles.started]
    assert not any(statuses), [each.log for each in roles.started]
    assert not any("dropped a message" in each.log for each in roles.started)
    return roles.summary()


@pytest.mark.parametrize(
    ("name", "old_stations"),
    [
        ("dvsinr_rayleigh", 3),
        ("dvsinr_rayleigh", 1),
        ("dvsinr_refresh", 3),
        ("dvsinr_slow-backhaul", 3),
        ("dvsinr_outages", 3),
        ("single-cell_rayleigh", 3),
        ("cvsinr_refresh", 3),
        ("cvsinr_slow-backhaul", 2),
        ("dvsinr-priced_1", 3),
    ],
)
async def test_old_stations_give_the_releases_figures(
    name, old_stations, roles, release, as_loaded
):
    released = as_loaded[name]
    summary = await run_mixed(roles, release, released["scenario"], old_stations)
    for key in ("terminal_rates", "faults", "reports"):
        assert_holds(summary[key], released["summary"][key], ROUNDING, key)
    # A station that starts early says Hello more often, which is counted under "setup".
    backhaul = {k: v for k, v in released["summary"]["backhaul"].items() if k != "setup"}
    assert_holds(summary["backhaul"], backhaul, ROUNDING, "backhaul")


async def test_old_stations_serve_layers(roles, release):
    network = {"stations": 2, "terminal_antennas": 2, "layers": 2}
    summary = await run_mixed(roles, release, {"slots": 10, "network": network}, 2)
    today = dvsinr.run({"slots": 10, "network": network})
    assert summary["sum_rate"] == pytest.approx(today.sum_rate, rel=ROUNDING)


async def test_an_old_station_is_refused_where_it_would_ignore_the_weights(roles, release):
    server = await roles.server({"objective": {"weights": "throughput-fair"}})
    await roles.central()
    await roles.station(python=release.python, env=environment())
    assert await server.status() == 1
    assert "does not know objective.weights" in server.log


async def test_old_stations_run_a_users_strategy(roles, release, monkeypatch):
    shutil.copy(release.source / "examples/greedy.py", roles.folder)
    scenario = {"slots": 10, "strategy": "greedy:Greedy", "network": {"stations": 2}}
    summary = await run_mixed(roles, release, scenario, 2, "--plugin", "greedy:Greedy")
    monkeypatch.chdir(roles.folder)
    today = dvsinr.run(scenario, in_process=False)
    assert summary["sum_rate"] == pytest.approx(today.sum_rate, rel=ROUNDING)
    assert summary["backhaul"]["bytes"] == today.backhaul_bytes
