import json
import resource
import subprocess
import sys
import tracemalloc

import numpy as np
import psutil
import pytest

import dvsinr
from channel_server import ScenarioError
from channel_server.planning import memory_estimate, memory_limits, prepare
from channel_server.scenario.loading import check_scenario
from multicell.strategies.dvsinr import Dvsinr

MEASURE = """
import json, re, sys, dvsinr
def size(name):
    return 1024 * int(re.search(name + r":\\s*(\\d+)", open("/proc/self/status").read())[1])
dvsinr.run({"slots": 2})
before = size("VmRSS")
dvsinr.run(json.loads(sys.argv[1]))
print(size("VmHWM") - before)
"""


def network(*counts):
    names = "stations", "antennas", "terminals", "subcarriers"
    return {"network": dict(zip(names, counts, strict=True))}


@pytest.fixture
def small_machine(monkeypatch):
    monkeypatch.setattr(memory_estimate, "memory_limit", lambda: (200e6, "this machine"))


@pytest.mark.parametrize("role", ["launch", "server"])
async def test_the_largest_network_is_refused_under_a_cap_of_4_gb(roles, role):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9, 4 * 10**9))

    scenario = roles.scenario(network(4096, 1, 65_536, 1))
    command = ["dvsinr", "run"] if role == "launch" else ["channel_server", "--listen", roles.air]
    run = await roles.start(*command, scenario, "--out", roles.out, preexec_fn=cap)
    assert await run.status() == 2
    assert "GB of memory, but `ulimit -v` leaves 3." in run.log
    assert not roles.out.exists()


@pytest.mark.parametrize("model", ["rayleigh", "urban-macro"])
def test_the_refusal_comes_before_any_allocation(small_machine, model):
    tracemalloc.start()
    try:
        with pytest.raises(ScenarioError, match="this machine has 200 MB"):
            prepare(network(512, 1, 8192, 1) | {"channel": {"model": model}})
        assert tracemalloc.get_traced_memory()[1] < 512 * 8192
    finally:
        tracemalloc.stop()


def test_rays_count_towards_the_refusal(small_machine):
    keys = network(57, 8, 1000, 1)
    assert prepare(keys).stations == 57
    with pytest.raises(ScenarioError, match="this machine has 200 MB"):
        prepare(keys | {"channel": {"model": "tr38901", "sites": 19}})


def test_channels_of_the_users_own_are_estimated_too(small_machine):
    channels = np.broadcast_to(np.complex64(1e-5j), (8192, 512, 1))
    with pytest.raises(ScenarioError, match="this machine has 200 MB"):
        dvsinr.run(channels=channels, axes=["terminal", "station", "antenna"])


def test_a_process_per_station_counts_only_where_there_is_one(small_machine):
    keys = network(12, 1, 12, 1) | {"slots": 1}
    with pytest.raises(ScenarioError, match="try --in-process"):
        dvsinr.run(keys, in_process=False)
    assert dvsinr.run(keys).status == "complete"


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/", {"memory.max": 10**8}),
        ("0::/job/step", {"job/memory.max": 10**8, "job/step/memory.max": "max"}),
        ("4:cpu:/\n3:memory:/docker/1f", {"memory/memory.limit_in_bytes": 10**8}),
    ],
)
def test_the_limit_of_a_container_or_a_job_is_found(tmp_path, monkeypatch, own, files):
    for name, text in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory_limits, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(memory_limits, "CGROUP_ROOT", tmp_path)
    expected = 10**8 + psutil.swap_memory().total, "this container or job"
    assert memory_limits.memory_limit.__wrapped__() == expected


def test_memory_that_runs_out_in_a_strategy_is_said_without_a_traceback(monkeypatch):
    monkeypatch.setattr(Dvsinr, "schedule", lambda self, view: np.empty(2**58))
    with pytest.raises(dvsinr.RunError, match=r"^station \d, slot 0: out of memory .* Use fewer"):
        dvsinr.run({"slots": 1})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("counts", "keys"),
    [
        ((256, 1, 8192, 1), {}),
        ((2, 1, 32_768, 1), {}),
        ((2, 1, 1024, 1024), {}),
        ((16, 16, 64, 256), {}),
        ((16, 16, 64, 256), {"channel": {"slot_correlation": 1}}),
        ((16, 16, 64, 256), {"impairments": {"csi_age_slots": 2, "csi_error_db": -10}}),
        ((128, 1, 2048, 1), {"channel": {"model": "urban-macro"}}),
        ((2, 1, 512, 512), {"channel": {"model": "urban-macro"}}),
        ((57, 8, 570, 4), {"channel": {"model": "tr38901", "sites": 19}}),
        ((36, 8, 144, 128), {"channel": {"model": "tr38901", "scenario": "inh"}}),
        ((200, 16, 100, 1), {"channel": {"model": "cell-free"}}),
        ((100, 4, 40, 512), {"channel": {"model": "cell-free", "slot_correlation": 1}}),
        ((100, 4, 40, 512), {"channel": {"model": "cell-free"}, "csi": {"pilots": 10}}),
    ],
)
def test_estimate_lies_between_two_thirds_of_the_measured_peak_and_all_of_it(counts, keys):
    keys = network(*counts) | keys | {"slots": 4, "strategy": "single-cell"}
    # The estimate leaves out a strategy's own work, and the paper's single-cell has the least.
    keys["options"] = {"single-cell": {"report_period": 0}}
    peak = int(subprocess.check_output([sys.executable, "-c", MEASURE, json.dumps(keys)]))
    stations, antennas, *others = counts
    parts = memory_estimate.estimate_bytes(check_scenario(keys), [antennas] * stations, *others)
    print(f"estimated {sum(parts) / 1e6:.0f} MB, measured {peak / 1e6:.0f} MB")
    assert 2 / 3 * peak < sum(parts) <= peak


def test_the_tracker_counts_towards_the_limit_on_kept_csi():
    scenario = network(2, 4, 200, 16_384)
    prepare(scenario)
    with pytest.raises(ScenarioError, match=r"csi\.tracker would keep"):
        prepare(scenario | {"csi": {"tracker": True}})


@pytest.mark.parametrize("keys", [{"csi": {"tracker": True}}, {"strategy": "dvsinr-joint"}])
def test_the_tracker_counts_towards_the_estimate(small_machine, keys):
    scenario = network(2, 4, 100, 1000)
    prepare(scenario)
    with pytest.raises(ScenarioError, match="this machine has 200 MB"):
        prepare(scenario | keys)
