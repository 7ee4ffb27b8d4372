"""A claim as a test that can fail, and the verdict on it."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from dvsinr.paper.sweep_results import SweepResults
from dvsinr.reports.labels import estimate_text
from dvsinr.studies.results import estimates
from dvsinr.studies.results.estimates import Estimate
from multicell.arrays import FloatArray


class Reading(NamedTuple):
    place: str
    estimate: Estimate


Readings = Iterable[Reading]


@dataclass(frozen=True)
class Claim:
    """It holds if every reading is within the limits.

    Attributes:
        statement: what the paper says, in our words.
        quantity: what is measured, and where.
        figure: the name of the chart that shows it.
    """

    name: str
    statement: str
    quantity: str
    figure: str
    measure: Callable[[SweepResults], Readings]
    at_least: float = -math.inf
    at_most: float = math.inf
    unit: str = "%"

    @property
    def test(self) -> str:
        limits = [
            f"{words} {limit:g}{self.unit}"
            for words, limit in [("at least", self.at_least), ("at most", self.at_most)]
            if math.isfinite(limit)
        ]
        return f"{self.quantity}: {' and '.join(limits)}"

    def slack(self, reading: Reading) -> float:
        """How far within the limits a reading is; negative outside them."""
        value = reading.estimate.value
        if math.isinf(value):
            return math.inf if self.at_least <= value <= self.at_most else -math.inf
        return min(value - self.at_least, self.at_most - value)


@dataclass(frozen=True)
class Verdict:
    claim: Claim
    readings: list[Reading]

    @classmethod
    def on(cls, claim: Claim, results: SweepResults) -> "Verdict":
        return cls(claim, list(claim.measure(results)))

    @property
    def outcome(self) -> str:
        """By the estimates themselves. A missing run leaves a claim untested, and never passed."""
        if not self.readings or any(math.isnan(each.estimate.value) for each in self.readings):
            return "not tested"
        return "fails" if self._misses else "holds"

    @property
    def narrow(self) -> bool:
        """Whether values within the confidence intervals would turn the verdict round."""
        if self.outcome == "not tested":
            return False
        unsure = [
            abs(self.claim.slack(each)) < each.estimate.margin
            for each in self._misses or self.readings
        ]
        return all(unsure) if self._misses else any(unsure)

    @property
    def finding(self) -> str:
        """The reading that is worst for the claim."""
        if self.outcome == "not tested":
            return "Runs that it needs are missing."
        place, estimate = min(self.readings, key=self.claim.slack)
        text = estimate_text(estimate, 1, unit=self.claim.unit) + (f" ({place})" if place else "")
        if (count := len(self.readings)) > 1:
            text = f"Met at {count - len(self._misses)} of {count} points. The worst: {text}"
        return text + "." + " Within sampling error of the limit." * self.narrow

    @property
    def _misses(self) -> list[Reading]:
        return [each for each in self.readings if self.claim.slack(each) < 0]


def percent(place: str, above: FloatArray, below: FloatArray) -> Reading:
    if not below.any() and above.mean() > 0:
        return Reading(place, Estimate(math.inf))
    value, margin = estimates.ratio(above, below)
    return Reading(place, Estimate(100 * value, 100 * margin))


def average(place: str, drops: FloatArray) -> Reading:
    return Reading(place, estimates.mean(drops))
