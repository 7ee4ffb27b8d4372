"""The work and the results of the centralised methods: the tables of docs/optimum.md.

DVSINR_TEST_DATA=FOLDER python -m benchmarks.optimum [TABLE]...

The tables are reference, techtile, sizes, wmmse and large. By default all are made.
"""

import os
import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.problems import reference_cases, seven_cells, techtile
from multicell import Problem, global_optimum
from multicell.strategies.cvsinr import Cvsinr
from multicell.strategies.wmmse import Wmmse

Result = TypeVar("Result")


def timed(solve: Callable[[Problem], Result], problems: list[Problem]) -> tuple[list[Result], str]:
    """The results, and the median and the longest processor time, on one thread."""
    results, seconds = [], []
    for problem in problems:
        start = time.process_time()
        results.append(solve(problem))
        seconds.append(time.process_time() - start)
    spread = f" ({max(seconds):.2f})" if len(problems) > 1 else ""
    return results, f"{np.median(seconds):.2f}{spread}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*names: str) -> None:
    print()
    row(*names)
    row(*["---"] * len(names))


def mean_value(problems: list[Problem], beams: list[np.ndarray]) -> float:
    return float(np.mean([p.weighted_sum(b) for p, b in zip(problems, beams, strict=True)]))


def reference(folder: Path) -> None:
    cases = reference_cases(folder)
    global_optimum(cases[0].problem)  # Loads the solver before the clock starts.
    heading("case", "reference", "its cone programs", "ours", "cone programs", "boxes", "CPU s")
    start = time.perf_counter()
    for case in cases:
        (found,), seconds = timed(global_optimum, [case.problem])
        theirs, ours = (f"{x.lower:.3f}–{x.upper:.3f}" for x in (case, found))
        row(case.name, theirs, case.cone_programs, ours, found.cone_programs, found.boxes, seconds)
    print(f"\nWall time for all: {time.perf_counter() - start:.2f} s")


def techtile_drops(folder: Path) -> None:
    heading("SNR, dB", "optimum", "CPU s", "incoherent", "CPU s", "CVSINR", "WMMSE")
    for snr_db in (0, 10, 20, 40, 110):
        problems = techtile(folder, 4, snr_db, drops=20)
        cells: list[str] = []
        for variant in problems, [replace(p, reception="incoherent") for p in problems]:
            optima, seconds = timed(global_optimum, variant)
            cells += [f"{np.mean([optimum.lower for optimum in optima]):.2f}", seconds]
        for strategy in Cvsinr, Wmmse:
            cells.append(f"{mean_value(problems, [strategy().beamform(p) for p in problems]):.2f}")
        row(snr_db, *cells)


def sizes(folder: Path) -> None:
    heading("terminals", "served by", "CPU s", "within 1% after 10 s", "widest gap")
    for terminals in (6, 8):
        for name, serve_db in ("both stations", np.inf), ("the stronger", 0):
            problems = techtile(folder, terminals, 10, drops=3, serve_db=serve_db)
            optima, seconds = timed(partial(global_optimum, time_limit_s=10), problems)
            gap = max(optimum.upper / optimum.lower - 1 for optimum in optima)
            row(terminals, name, seconds, f"{sum(o.converged for o in optima)} of 3", f"{gap:.1%}")


def large(folder: Path) -> None:
    """Seven cells of 8 antennas. CVSINR's 48 subcarriers are the file's slots, three times over."""
    heading("`serve_db`", "CVSINR, first slot", "CVSINR, later", "WMMSE, one subcarrier")
    for serve_db in 0, 10, np.inf:
        slots = seven_cells(folder, 8, serve_db=serve_db)
        channel = np.sqrt(48) * np.concatenate([problem.channel for problem in slots * 3])
        wide = [replace(slots[0], channel=np.roll(channel, -slot, axis=0)) for slot in range(4)]
        cvsinr = Cvsinr().beamform
        runs = (cvsinr, wide[:1]), (cvsinr, wide[1:]), (Wmmse().beamform, slots[:1])
        row(serve_db, *(timed(*run)[1] for run in runs))


TABLES = {
    "reference": reference,
    "techtile": techtile_drops,
    "sizes": sizes,
    "large": large,
}

if __name__ == "__main__":
    if not os.environ.get("DVSINR_TEST_DATA") or not set(sys.argv[1:]) <= set(TABLES):
        sys.exit(__doc__)
    with threadpool_limits(1):
        for table in sys.argv[1:] or TABLES:
            TABLES[table](Path(os.environ["DVSINR_TEST_DATA"]))
