"""A ratio of two times, taken in turns so that a noisy machine slows both alike."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from multicell.arrays import FloatArray

HEADING = "| measure | ours | beside | median ratio (quartiles) |\n| --- | --- | --- | --- |"


@dataclass(frozen=True)
class Ratio:
    """`ours` over `theirs`, round by round."""

    measure: str
    ours: FloatArray
    theirs: FloatArray
    unit: str = "ms"

    def row(self) -> str:
        low, median, high = np.percentile(self.ours / self.theirs, [25, 50, 75])
        scale = 1000 if self.unit == "ms" else 1
        medians = (np.median(each) * scale for each in (self.ours, self.theirs))
        ours, theirs = (f"{value:,.{2 if value < 10 else 1}f} {self.unit}" for value in medians)
        return f"| {self.measure} | {ours} | {theirs} | {median:.3g} ({low:.3g}–{high:.3g}) |"


def in_turns(rounds: int, *measures: Callable[[], float]) -> FloatArray:
    """[measure, round]."""
    return np.array([[measure() for measure in measures] for _ in range(rounds)]).T


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
