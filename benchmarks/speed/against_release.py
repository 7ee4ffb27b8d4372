"""Today's code beside the last release: a station's step, whole slots, WMMSE and a whole run."""

import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.release import environment, install_release
from benchmarks.speed.ratios import Ratio, in_turns, seconds
from signalling.transport.environment import ONE_THREAD

Side = Callable[[Sequence[Any]], list[float]]

STEP = {
    "slots": 300,
    "network": {"stations": 2, "antennas": 4, "terminals": 8, "subcarriers": 48},
    "clusters": {"coordinate_db": math.inf},
}
LARGE = {
    "slots": 20,
    "network": {"stations": 21, "antennas": 8, "terminals": 210, "subcarriers": 24},
}
PRICED = {"strategy": "dvsinr-priced"}
# The measure, its request, how many times faster it must be, and in how many rounds.
RUNS: list[tuple[str, str, dict[str, Any], float, int]] = [
    ("A station's step under `dvsinr`", "step", STEP, 10, 9),
    ("A slot of the default scenario under `dvsinr`", "slot", {"slots": 300}, 4, 15),
    ("The same under `dvsinr-priced`", "slot", {"slots": 300} | PRICED, 8, 15),
    ("A slot of 21 stations under `dvsinr`", "slot", LARGE, 3, 9),
    ("The same under `dvsinr-priced`", "slot", LARGE | PRICED, 6, 9),
]
# The file, with its power and noise in dBm.
JOINT = [("uma-sionna", 49, -92), ("seven-cells-4", 0, 0), ("seven-cells-8", 0, 0)]
JOINT_SLOTS = (0, 6, 12, 18, 23)
LEAST_WMMSE_SHARE = 0.995


def measure() -> Iterator[Ratio]:
    pythons = sys.executable, str(install_release().python)
    with tempfile.TemporaryDirectory() as folder:
        with _side(pythons[0], folder) as ours, _side(pythons[1], folder) as release:
            for name, kind, keys, faster_by, rounds in RUNS:
                for side in (ours, release):
                    side([kind, keys | {"slots": 2}])
                yield _by_turns(name, ours, release, [[kind, keys]] * rounds, faster_by, 1 - 1e-9)
            yield from _joint_wmmse(ours, release)
        ours_whole, theirs = in_turns(9, *(partial(_whole_run, each, folder) for each in pythons))
    yield Ratio("The whole default `dvsinr run`, in processes", ours_whole, theirs, at_most=1)


def _joint_wmmse(ours: Side, release: Side) -> Iterator[Ratio]:
    if not (data := os.environ.get("DVSINR_TEST_DATA")):
        print("Joint `wmmse` is left out, since DVSINR_TEST_DATA is unset.", file=sys.stderr)
        return
    for file, *levels in JOINT:
        path = str(Path(data, f"data/{file}.npy").resolve())
        requests = [["joint_wmmse", path, slot, *levels] for slot in JOINT_SLOTS]
        ours(requests[0])
        yield _by_turns(f"Joint `wmmse` on {file}", ours, release, requests, 10, LEAST_WMMSE_SHARE)


def _by_turns(
    name: str, ours: Side, release: Side, requests: list[Any], faster_by: float, least_share: float
) -> Ratio:
    """Speed counts only at the release's rate."""
    times, rates = np.array([[ours(each), release(each)] for each in requests]).T
    if not (share := (rates[0] / rates[1]).min()) >= least_share:
        raise SystemExit(f"{name} gave only {share:.6%} of the release's rate.")
    return Ratio(name, times[0], times[1], faster_by=faster_by)


@contextmanager
def _side(python: str, folder: str) -> Iterator[Side]:
    command = [python, "-P", str(Path(__file__).with_name("either_side.py"))]
    with subprocess.Popen(
        command, cwd=folder, env=environment() | ONE_THREAD, stdin=-1, stdout=-1, text=True
    ) as child:

        def ask(request: Sequence[Any]) -> list[float]:
            assert child.stdin is not None
            assert child.stdout is not None
            print(json.dumps(request), file=child.stdin, flush=True)
            return json.loads(child.stdout.readline())

        yield ask


def _whole_run(python: str, folder: str) -> float:
    command = [python, "-P", "-m", "dvsinr", "run", "--overwrite", "--out", "run"]
    return seconds(
        partial(
            subprocess.run, command, cwd=folder, env=environment(), check=True, capture_output=True
        )
    )
