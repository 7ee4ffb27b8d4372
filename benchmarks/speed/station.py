"""A station's step: 4 antennas, 8 terminals in its cluster, 48 subcarriers."""

import math
import time
from collections.abc import Callable, Iterator
from typing import Any

from benchmarks.plain_loop import PlainLoop
from benchmarks.speed.ratios import Ratio, in_turns
from benchmarks.speed.stepper import Stepper
from multicell.strategies.dvsinr import Dvsinr
from multicell.strategies.priced import DvsinrPriced
from multicell.strategy import Strategy

NETWORK = {"stations": 2, "antennas": 4, "terminals": 8, "subcarriers": 48}
calls: list[float] = []


def timed(kind: type[Strategy]) -> type:
    """The same strategy, noting in `calls` how long each of its methods takes."""

    def wrapped(name: str) -> Callable[..., Any]:
        def method(*arguments: Any) -> Any:
            start = time.perf_counter()
            answer = getattr(kind, name)(*arguments)
            calls.append(time.perf_counter() - start)
            return answer

        return method

    methods = {name: wrapped(name) for name in ("hear", "schedule", "allocate", "beamform")}
    return type(kind.__name__, (kind,), methods)


Ours, Plain, Priced = timed(Dvsinr), timed(PlainLoop), timed(DvsinrPriced)


def step_of(name: str) -> Callable[[], float]:
    clusters = {"coordinate_db": math.inf}
    stepper = Stepper({"strategy": f"{__name__}:{name}", "network": NETWORK, "clusters": clusters})

    def step() -> float:
        calls.clear()
        stepper.slot()
        return sum(calls) / stepper.plan.stations

    return step


def measure() -> Iterator[Ratio]:
    ours, plain, priced = in_turns(40, *map(step_of, ("Ours", "Plain", "Priced")))
    yield Ratio("A station's step, beside a plain loop", ours, plain, faster_by=15)
    yield Ratio("Its step under `dvsinr-priced`, beside `dvsinr`", priced, ours, at_most=5)
