"""Run by the release's Python: writes runs and studies into the working directory.

The one argument is the release's source, for its Munich example.
"""

import math
import pickle
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

import dvsinr
import multicell

DISTRIBUTED = ["dvsinr", "coordinated-zf", "single-cell"]
CENTRALISED = ["cvsinr", "optimal", "optimal-incoherent"]
PAPERS_STRATEGIES = DISTRIBUTED + CENTRALISED
OUR_STRATEGIES = ["dvsinr-priced", "wmmse"]
OUR_SEEDS = range(1, 7)

MOVING = {"channel.model": "urban-macro", "channel.speed_mps": 20, "backhaul.slot_ms": 500}
OUTAGES = [
    {"target": "link", "station": 0, "first_slot": 2, "last_slot": 3},
    {"target": "station", "station": 1, "first_slot": 5, "last_slot": 6},
    {"target": "coordinator", "first_slot": 8, "last_slot": 9},
]
CONDITIONS = {
    "rayleigh": {},
    "urban-macro": {"channel.model": "urban-macro"},
    "file": {"channel.path": "munich.npz", "channel.layout": "sionna", "channel.hold": 2},
    "moving-receiver": {
        "channel.path": "route.npy",
        "channel.axes": ["position", "station", "antenna"],
    },
    "csi-error": {"impairments.csi_error_db": -15},
    "csi-age": {"impairments.csi_age_slots": 3},
    "phase-error": {"impairments.phase_error_deg": 20, "clusters.serve_db": 30},
    "refresh": MOVING | {"clusters.refresh_slots": 3},
    "slow-backhaul": {
        "slots": 30,
        "backhaul.delay_ms": 0.8,
        "backhaul.jitter_ms": 0.5,
        "backhaul.loss": 0.1,
        "backhaul.capacity_mbps": 1,
    },
    "outages": {"outages": OUTAGES},
    "joint": {"clusters.coordinate_db": math.inf, "clusters.serve_db": math.inf},
    "mse": {"objective.quality": "mse", "objective.weights": "equal", "network.power_dbm": 5},
    "ser": {"objective.quality": "ser", "objective.max_rate": 3, "network.power_dbm": 5},
}
# Each run's folder, with its strategy and its settings.
RUNS = {
    f"{strategy}_{condition}": (strategy, settings)
    for strategy in PAPERS_STRATEGIES
    for condition, settings in CONDITIONS.items()
} | {
    "dvsinr_unequal": (
        "dvsinr",
        {"network.antennas": [2, 4, 8], "network.power_dbm": [20, 30, 25]},
    ),
    "dvsinr_ignore-weakest": ("dvsinr", {"options.dvsinr.overload": "ignore-weakest"}),
    "dvsinr_approximate": ("dvsinr", {"options.dvsinr.projection_order": 2}),
    "cvsinr_per-antenna": ("cvsinr", {"network.power_limit": "per-antenna"}),
    "optimal_total": ("optimal", {"network.power_limit": "total"}),
    "optimal_max-min": ("optimal", {"options.optimal.utility": "max-min"}),
}
OUR_RUNS = [f"{strategy}_{seed}" for strategy in OUR_STRATEGIES for seed in OUR_SEEDS]
UNFINISHED_RUNS = {"failed": ZeroDivisionError, "interrupted": KeyboardInterrupt}
# The release draws these too. Between them they have every figure and table of a run's report.
DRAWN_RUNS = [
    *(f"dvsinr_{name}" for name in ("file", "refresh", "slow-backhaul", "outages", "ser")),
    *("single-cell_rayleigh", "optimal_joint", "dvsinr-priced_1", "array", *UNFINISHED_RUNS),
]
STUDIES = {
    "compare": "compare --strategies single-cell,dvsinr,cvsinr,optimal --seeds 2 --set slots=4",
    "sweep": "sweep --vary strategy=dvsinr,cvsinr --vary network.antennas=2,[2,4] "
    "--vary backhaul.delay_ms=0,0.5,1 --seeds 2 --set slots=8 --set network.subcarriers=2",
}
REPRODUCTION = "reproduce --quick --seeds 2 --set slots=1"


def scenario(strategy, settings):
    """The optimum takes only a small network. A channel file sets its own counts."""
    small = strategy.startswith("optimal")
    stations, terminals, subcarriers = (2, 4, 1) if small else (3, 12, 4)
    keys = {"slots": 12, "warmup": 4, "strategy": strategy, "network": {"terminals": terminals}}
    if "channel.layout" in settings:
        keys["channel"] = {
            "select_terminals": f"0:{5 * terminals}:5",
            "select_subcarriers": f"0:{subcarriers}",
        }
    elif "channel.path" not in settings:
        keys["network"] |= {"stations": stations, "subcarriers": subcarriers}
    return keys


class Stopping(multicell.CentralStrategy):
    def __init__(self, how: str):
        self.how, self.slots = how, 0

    def beamform(self, problem):
        self.slots += 1
        if self.slots > 3:
            raise UNFINISHED_RUNS[self.how]
        return problem.constraints.rescaled(problem.channel.conj() * problem.serving)


def command(line, *more):
    subprocess.run([sys.executable, "-P", "-m", "dvsinr", *line.split(), *more], check=True)


def write_runs(source):
    shutil.copy(source / "examples/data/munich-sionna-rt.npz", "munich.npz")
    route = 1e-6 * np.random.default_rng(1).normal(size=(80, 2, 4, 2)) @ [1, 1j]
    np.save("route.npy", route)
    for name, (strategy, settings) in RUNS.items():
        dvsinr.run(scenario(strategy, settings), settings=settings, out=name, record=True)
    for name in OUR_RUNS:
        strategy, seed = name.split("_")
        slots = {"slots": 1, "warmup": 0} if strategy == "wmmse" else {"slots": 20}
        dvsinr.run(scenario(strategy, {}) | slots | {"seed": int(seed)}, out=name, record=True)
    axes = ["slot", "terminal", "station", "antenna"]
    dvsinr.run(channels=route.reshape(10, 8, 2, 4), axes=axes, out="array", record=True)
    for how in UNFINISHED_RUNS:
        keys = {"strategy": "__main__:Stopping", "options": {"__main__:Stopping": {"how": how}}}
        with suppress(dvsinr.RunError, KeyboardInterrupt):
            dvsinr.run(keys, out=how, record=True)


def write_studies():
    for name, line in STUDIES.items():
        command(line, "--out", name)
    command(REPRODUCTION, "--out", "reproduction")
    results = shutil.copytree("sweep", Path("unfinished")) / "results.csv"
    results.write_bytes(results.read_bytes()[: results.stat().st_size * 2 // 3])


def attributes(loaded):
    names = [name for name in dir(loaded) if not name.startswith("_") and name != "folder"]
    return {name: value for name in names if not callable(value := getattr(loaded, name))}


def main(source):
    assert Path(dvsinr.__file__).is_relative_to(source.parent), "this is not the release"
    write_runs(source)
    write_studies()
    for name in (*DRAWN_RUNS, "unfinished"):
        command("report", name)
    loaded = {
        str(path.parent): attributes(load(path.parent))
        for marker, load in [("summary.json", dvsinr.load), ("study.toml", dvsinr.Study.load)]
        for path in Path().rglob(marker)
    }
    Path("loaded.pickle").write_bytes(pickle.dumps(loaded))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
