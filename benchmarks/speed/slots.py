"""A slot in one process, in a small network and in a large one."""

from collections.abc import Iterator
from functools import partial

from benchmarks.speed.processes import slot_seconds
from benchmarks.speed.ratios import Ratio, in_turns
from benchmarks.speed.scenarios import DEFAULT, LARGE


def measure() -> Iterator[Ratio]:
    for name, keys in {"default": DEFAULT, "large": LARGE}.items():
        runs = (keys | {"strategy": each} for each in ("dvsinr-priced", "dvsinr"))
        priced, plain = in_turns(9, *(partial(slot_seconds, run, in_process=True) for run in runs))
        yield Ratio(f"A slot of the {name} scenario, priced beside DVSINR", priced, plain)
