"""What is timed in the release and in today's code alike. It runs in each one's own environment.

Each line on standard input is a JSON request, and is answered with [seconds, weighted sum rate].
"""

import json
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

import dvsinr
import multicell as mc
from multicell.strategies.dvsinr import Dvsinr

steps: list[float] = []


def _timed(name: str) -> Callable[..., Any]:
    def method(*arguments: Any) -> Any:
        start = time.perf_counter()
        answer = getattr(Dvsinr, name)(*arguments)
        steps.append(time.perf_counter() - start)
        return answer

    return method


Timed = type("Timed", (Dvsinr,), {n: _timed(n) for n in ("schedule", "allocate", "beamform")})


def slot(keys: dict[str, Any]) -> tuple[float, float]:
    result = dvsinr.run(keys)
    return 1 / result.summary["timing"]["slots_per_second"], result.weighted_sum_rate


def step(keys: dict[str, Any]) -> tuple[float, float]:
    """One station's scheduling, powers and beams, within a run."""
    steps.clear()
    rate = dvsinr.run(keys | {"strategy": "__main__:Timed"}).weighted_sum_rate
    return sum(steps) / (keys["slots"] * keys["network"]["stations"]), rate


def joint_wmmse(path: str, slot: int, power_dbm: float, noise_dbm: float) -> tuple[float, float]:
    """All stations serve all terminals, which have equal weights."""
    channel = np.load(path)[slot].astype(complex) / 10 ** (noise_dbm / 20)
    terminals, stations, antennas = channel.shape
    everyone, sizes = np.ones((stations, terminals), bool), (antennas,) * stations
    problem = mc.Problem(
        channel.reshape(1, terminals, -1),
        sizes,
        mc.Clusters(everyone, everyone),
        mc.PowerConstraints.per_station(sizes, 10 ** (power_dbm / 10)),
        np.ones(terminals),
    )
    start = time.perf_counter()
    beams = mc.wmmse_beams(problem)
    return time.perf_counter() - start, problem.weighted_sum(beams)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        name, *arguments = json.loads(line)
        print(json.dumps(globals()[name](*arguments)), flush=True)
