"""A slot under file traffic that keeps the stations 20% busy, beside one with full buffers.

A slot with no file at all shows what no saving on idle stations can remove.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import dvsinr
from benchmarks.speed.processes import slot_seconds
from benchmarks.speed.ratios import Ratio, in_turns
from benchmarks.speed.scenarios import DEFAULT, LARGE
from channel_server.scenario import scenario_keys

BUSY = 0.2
ROUNDS = 5
STUDY = scenario_keys(Path(__file__).parents[2] / "examples" / "file-traffic.toml")
del STUDY["traffic"]
# Each with its slots, and files so small that many come and go in those.
SCENARIOS = [
    ("The large scenario", LARGE, 80, 10, ("dvsinr", "dvsinr-priced")),
    ("The load study's", STUDY, 200, 150, ("dvsinr-priced", "dvsinr-joint")),
    ("The default scenario", DEFAULT, 1000, 5, ("dvsinr", "dvsinr-priced")),
]


def measure() -> Iterator[Ratio]:
    # Runs this short have few files, and some end with long queues.
    warnings.simplefilter("ignore", UserWarning)
    for name, scenario, slots, file_kb, strategies in SCENARIOS:
        for strategy in strategies:
            common = {"strategy": strategy, "slots": slots, "warmup": 10}
            light = common | {"traffic.model": "ftp", "traffic.file_kb": file_kb}
            rate = busy = 0.0
            for _ in range(5):
                rate = rate * (BUSY / busy) ** 0.8 if busy else 5
                light["traffic.files_per_second"] = rate
                busy = dvsinr.run(scenario, settings=light).summary["traffic"]["utilisation"]
            empty = light | {"traffic.files_per_second": 1e-9}
            runs = (scenario_keys(scenario, each) for each in (light, common, empty))
            times = in_turns(ROUNDS, *(partial(slot_seconds, r, in_process=True) for r in runs))
            yield Ratio(f"{name}, `{strategy}`, {busy:.0%} busy", times[0], times[1])
            yield Ratio("The same with no files", times[2], times[1])
