"""A step of the learning environment, beside an in-process slot."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import dvsinr
from benchmarks.speed.processes import slot_seconds
from benchmarks.speed.ratios import Ratio, in_turns, seconds
from benchmarks.speed.scenarios import DEFAULT, LARGE

ROUNDS = 9
SCENARIOS = {"default": DEFAULT, "large": LARGE}


def measure() -> Iterator[Ratio]:
    for name, keys in SCENARIOS.items():
        for kind in ("powers", "beams"):
            yield from _ratios(name, keys, kind)


def _ratios(name: str, keys: dict[str, Any], kind: Any) -> Iterator[Ratio]:
    """One action, drawn beforehand, serves half of D_j, so that no policy is timed."""
    env = dvsinr.environment(keys, actions=kind)
    shape = env.action_space("station_0").shape
    random = np.random.default_rng(1)
    action = random.uniform(0, 1, shape).astype(np.float32) * (random.random((*shape[:2], 1)) < 0.5)
    actions = dict.fromkeys(env.possible_agents, action)

    def step_seconds() -> float:
        env.reset(seed=1)
        return seconds(lambda: all(env.step(actions) for _ in range(keys["slots"]))) / keys["slots"]

    strategies = env.strategy(lambda _: action), "dvsinr"
    slots = (partial(slot_seconds, keys | {"strategy": s}, in_process=True) for s in strategies)
    step, same, built_in = in_turns(ROUNDS, step_seconds, *slots)
    label = f'A step of the {name} scenario with "{kind}"'
    yield Ratio(f"{label}, beside the same policy as a strategy", step, same)
    yield Ratio(f"{label}, beside `dvsinr`", step, built_in)
