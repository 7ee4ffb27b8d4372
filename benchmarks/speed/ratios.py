"""A ratio of two times, taken in turns so that a noisy machine slows both alike."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from multicell.arrays import FloatArray


@dataclass(frozen=True)
class Ratio:
    """`ours` over `theirs`, round by round. The target is a least or a most of the median."""

    measure: str
    ours: FloatArray
    theirs: FloatArray
    at_most: float | None = None
    faster_by: float | None = None
    unit: str = "ms"

    def row(self) -> str:
        ratios = self.theirs / self.ours if self.faster_by else self.ours / self.theirs
        low, median, high = np.percentile(ratios, [25, 50, 75])
        if self.faster_by:
            target, met = f"≥ {self.faster_by:g}× faster", median >= self.faster_by
        elif self.at_most:
            target, met = f"≤ {self.at_most:g}×", median <= self.at_most
        else:
            target, met = "", True
        scale = 1000 if self.unit == "ms" else 1
        medians = (np.median(each) * scale for each in (self.ours, self.theirs))
        ours, theirs = (f"{value:,.{2 if value < 10 else 1}f} {self.unit}" for value in medians)
        ratio = f"{median:.2f}×{' faster' * bool(self.faster_by)} ({low:.2f}–{high:.2f})"
        return (
            f"| {self.measure} | {ours} | {theirs} | {ratio} | {target}{', MISSED' * (not met)} |"
        )


def in_turns(rounds: int, *measures: Callable[[], float]) -> FloatArray:
    """[measure, round]."""
    return np.array([[measure() for measure in measures] for _ in range(rounds)]).T


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
