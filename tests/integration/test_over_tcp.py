import asyncio
import math
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

import dvsinr
from channel_server.planning.checks import prepare
from tests.integration.roles import ENDLESS, SERVED, SMALL, Relay, until

EXAMPLES = Path(__file__).parents[2] / "examples"
POOR = {"delay_ms": [1.5, 0.1], "jitter_ms": 0.7, "loss": 0.1, "capacity_mbps": 2}
OUTAGE = {"target": "link", "station": 0, "first_slot": 8, "last_slot": 10}


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"strategy": "single-cell"},
        {
            "strategy": "dvsinr-priced",
            "backhaul": POOR,
            "outages": [OUTAGE],
            "slots": 60,
            "clusters.refresh_slots": 25,
        },
        {
            "strategy": "cvsinr",
            "backhaul": POOR | {"capacity_mbps": 20},
            "clusters.serve_db": 20,
            "impairments.csi_error_db": -20,
        },
        {"strategy": "local-mmse", "csi": {"pilots": 3, "tracker": True}},
        {
            "strategy": "central-mmse",
            "backhaul": POOR | {"capacity_mbps": 20},
            "csi": {"pilots": 3, "tracker": True},
        },
        {
            "strategy": "dvsinr-joint",
            "slots": 80,
            "warmup": 40,
            "backhaul": POOR | {"capacity_mbps": 50},
            "channel.model": "urban-macro",
            "csi": {"pilots": 8, "tracker": True},
            "outages": [OUTAGE],
            "clusters.refresh_slots": 50,
        },
        SERVED | {"strategy": "dvsinr-priced", "backhaul": POOR, "outages": [OUTAGE]},
        SERVED | {"strategy": "dvsinr"},
        SERVED | {"strategy": "local-mmse", "backhaul": POOR},
        SERVED
        | {
            "strategy": "dvsinr-joint",
            "backhaul": POOR | {"capacity_mbps": 50},
            "clusters.coordinate_db": 30,
        },
    ],
)
def test_processes_and_one_process_give_identical_beams_and_counts(settings):
    apart, together = (
        dvsinr.run(
            SMALL | {"warmup": 10}, settings=settings, record=True, messages=True, in_process=one
        )
        for one in (False, True)
    )
    assert together.trace["beams"].any()
    joint = settings.get("strategy") in ("cvsinr", "local-mmse", "central-mmse", "dvsinr-joint")
    assert (together.summary["backhaul"]["user_data_bytes"] > 0) == joint
    assert apart.trace["beams"].tobytes() == together.trace["beams"].tobytes()
    assert apart.messages == together.messages
    assert apart.summary | {"timing": 0} == together.summary | {"timing": 0}


async def run_through_relay(roles, scenario):
    async with Relay(roles.backhaul) as relay:
        server = await roles.server(scenario, "--messages")
        await roles.central()
        for _ in range(2):
            await roles.station(backhaul=relay.address)
        assert await server.status() == 0
    return relay


@pytest.mark.slow
async def test_four_messages_a_slot_take_the_bytes_that_a_relay_counts(roles):
    scenario = {"slots": 200, "network": {"subcarriers": 24}, "clusters": {"coordinate_db": 15}}
    relay = await run_through_relay(roles, scenario)
    backhaul, clusters = roles.summary()["backhaul"], prepare(scenario).first_deployment.clusters
    assert {row["backhaul_messages"] for row in roles.rows()} == {"8"}
    assert backhaul["bytes"] == sum(int(row["backhaul_bytes"]) for row in roles.rows())
    assert backhaul["bytes"] == pytest.approx(len(relay.up) + len(relay.down), rel=0.02)
    assert backhaul["down"]["bytes"] == pytest.approx(len(relay.down), rel=0.02)
    for own, known, servable in zip(
        backhaul["by_station"], clusters.coordinate, clusters.serve, strict=True
    ):
        assert [kind["messages"] for kind in own["by_type"].values()] == [200] * 4
        bound = 4 * math.ceil(24 * servable.sum() / 8) + 2 * math.ceil(24 * known.sum() / 8) + 96
        assert own["bytes"] <= 200 * bound


@pytest.mark.slow
async def test_forecasts_and_plans_take_the_bytes_that_a_relay_counts(roles):
    scenario = {"slots": 100, "strategy": "dvsinr-joint", "channel": {"model": "urban-macro"}}
    scenario["clusters"] = {"coordinate_db": 200}
    scenario["backhaul"] = {"delay_ms": 2, "jitter_ms": 1, "loss": 0.05}
    relay = await run_through_relay(roles, scenario)
    backhaul = roles.summary()["backhaul"]
    assert backhaul["user_data_bytes"] > 0
    # The rest is ZeroMQ's greeting and each station's Hello.
    assert 0 < len(relay.up) - backhaul["up"]["bytes"] < 400
    assert 0 < len(relay.down) - backhaul["down"]["bytes"] < 400
    # Each connection opens with 64 bytes of greeting, and 43 of a READY command.
    logged = sum(each["bytes"] for each in dvsinr.load(roles.out).messages)
    assert logged == len(relay.up) + len(relay.down) - 4 * (64 + 43)


@pytest.mark.slow
async def test_station_receives_no_channel_outside_its_cluster(roles):
    channel = np.random.default_rng(1).normal(size=(4, 2, 3, 2)) @ [1, 1j]
    np.save(roles.folder / "secret-name.npy", channel)
    scenario = {
        "slots": 3,
        "seed": 0x5EED5EED,
        "network": {"noise_dbm": 0},
        "clusters": {"coordinate": [[0, 1, 2], [2, 3]], "serve": [[0, 1], [2, 3]]},
        "channel": {"path": "secret-name.npy", "axes": ["terminal", "station", "antenna"]},
    }
    async with Relay(roles.air) as air, Relay(roles.air) as control:
        server = await roles.server(scenario)
        await roles.central("--channel-server", control.address)
        await roles.station("--id", 0, air=air.address)
        await roles.station("--id", 1)
        assert await server.status() == 0

    def links_in(stream):
        return [
            (k, j) for k, j in np.ndindex(4, 2) if any(h.tobytes() in stream for h in channel[k, j])
        ]

    assert links_in(air.down) == [(0, 0), (1, 0), (2, 0)]
    assert links_in(control.down) == []
    assert b"secret-name" not in air.down
    assert bytes.fromhex("5eed5eed") not in air.down


@pytest.mark.slow
@pytest.mark.parametrize("first", ["station", "central"])
async def test_roles_start_in_any_order_and_say_whom_they_wait_for(roles, first):
    early = await getattr(roles, first)()
    await until(lambda: f"waiting for the channel server at {roles.air}" in early.log)
    server = await roles.server(SMALL)
    await until((roles.out / "scenario.toml").exists)
    await roles.station()
    await (roles.central() if first == "station" else roles.station())
    assert [await each.status() for each in roles.started] == [0] * 4
    assert roles.summary()["weighted_sum_rate"] == dvsinr.run(SMALL).weighted_sum_rate
    assert "Weighted sum rate" in server.log


@pytest.mark.slow
async def test_two_runs_at_once_do_not_collide(roles):
    runs = [await roles.start("dvsinr", "run", roles.scenario(SMALL)) for _ in range(2)]
    assert [await run.status() for run in runs] == [0, 0]
    one, other = (dvsinr.load(roles.folder / "results" / name) for name in ("0001", "0002"))
    assert one.weighted_sum_rate == other.weighted_sum_rate > 0


@pytest.mark.slow
async def test_children_are_the_three_roles_and_end_with_a_killed_launcher(roles):
    launcher = await roles.launch(ENDLESS)
    await roles.slots_with()
    children = psutil.Process(launcher.process.pid).children()
    roles_run = sorted(child.cmdline()[3] for child in children)
    assert roles_run == ["bs_node", "bs_node", "central", "channel_server"]
    launcher.process.kill()

    def alive(child):
        try:
            return child.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    await until(lambda: not any(map(alive, children)))
    assert roles.summary()["status"] == "interrupted"


@pytest.mark.slow
def test_a_finished_run_leaves_no_process_behind():
    before = set(psutil.Process().children(recursive=True))
    dvsinr.run(EXAMPLES / "own-strategy.toml", settings={"slots": 3}, in_process=False)
    assert set(psutil.Process().children(recursive=True)) <= before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "axes"),
    [
        ("techtile-positions.npy", ["position", "station", "antenna"]),
        ("espargos-room.npy", ["terminal", "station", "antenna", "subcarrier"]),
    ],
)
def test_measured_channels_run_over_tcp(shared, name, axes):
    scenario = {"slots": 10, "network": {"power_dbm": 0, "noise_dbm": -70}}
    channels = np.load(shared / "data" / name)
    result = dvsinr.run(scenario, channels=channels, axes=axes, in_process=False)
    assert (
        result.weighted_sum_rate
        == dvsinr.run(scenario, channels=channels, axes=axes).weighted_sum_rate
    )
    assert result.weighted_sum_rate > 5


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_munichs_dead_terminals_get_no_rate_and_take_no_weight():
    result = dvsinr.run(EXAMPLES / "munich.toml", in_process=False, record=True)
    dead, weights = ~result.trace["channels"].any(axis=(0, 1, 3)), result.trace["weights"][0]
    assert dead.sum() == 8
    assert not result.terminal_rates[dead].any()
    assert not weights[dead].any()
    assert weights[~dead].mean() == pytest.approx(1)
    assert np.isfinite(result.trace["sinr"]).all()


async def test_a_station_imports_no_heavy_library():
    code = "import sys, bs_node.program, multicell.strategies.priced; print(*sys.modules)"
    process = await asyncio.create_subprocess_exec(sys.executable, "-c", code, stdout=-1)
    loaded = set((await process.communicate())[0].decode().split())
    assert "numpy" in loaded
    assert not loaded & {"scipy", "pydantic", "h5py", "clarabel", "typer", "tqdm", "matplotlib"}
