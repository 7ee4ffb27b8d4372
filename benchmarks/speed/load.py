"""A slot under file traffic that keeps the stations 20% busy, beside one with full buffers.

A slot with no file at all shows what no saving on idle stations can remove.
"""

import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import dvsinr
from benchmarks.speed.against_release import LARGE
from benchmarks.speed.ratios import Ratio, in_turns
from channel_server.scenario import scenario_keys

BUSY = 0.2
ROUNDS = 5
STUDY = scenario_keys(Path(__file__).parents[2] / "examples" / "file-traffic.toml")
# Each with its slots, and files so small that many come and go in those.
SCENARIOS = [
    ("The large scenario", LARGE, 80, 10, ("dvsinr", "dvsinr-priced")),
    ("The load study's", STUDY, 200, 150, ("single-cell", "dvsinr-priced", "dvsinr-joint")),
    ("The default scenario", {}, 1000, 5, ("dvsinr", "dvsinr-priced")),
]


def measure() -> Iterator[Ratio]:
    for name, scenario, slots, file_kb, strategies in SCENARIOS:
        for strategy in strategies:
            common = {"strategy": strategy, "slots": slots, "warmup": 10}
            light = common | {"traffic.model": "ftp", "traffic.file_kb": file_kb}
            rate = busy = 0.0
            for _ in range(5):
                rate = rate * (BUSY / busy) ** 0.8 if busy else 5
                light["traffic.files_per_second"] = rate
                busy = _summary(scenario, light)["traffic"]["utilisation"]
            full = common | {"traffic.model": "full-buffer"}
            empty = light | {"traffic.files_per_second": 1e-9}
            loads = (partial(_slot, scenario, each) for each in (light, full, empty))
            times = in_turns(ROUNDS, *loads)
            yield Ratio(f"{name}, `{strategy}`, {busy:.0%} busy", times[0], times[1], at_most=0.5)
            yield Ratio("The same with no files", times[2], times[1])


def _summary(scenario: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    with warnings.catch_warnings(action="ignore"):
        return dvsinr.run(scenario, settings=settings).summary


def _slot(scenario: dict[str, Any], settings: dict[str, Any]) -> float:
    return 1 / _summary(scenario, settings)["timing"]["slots_per_second"]
