"""A run's statistics over its terminals, and their estimates over drops."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicell.arrays import FloatArray

CONFIDENCE = 0.95
CELL_EDGE_PERCENTILE = 5
_RESAMPLES = 400


class Estimate(NamedTuple):
    """A value, and half the width of its 95% confidence interval: NaN for a single drop."""

    value: float
    margin: float = math.nan


UNKNOWN = Estimate(math.nan)


def counted_rates(run: Mapping[str, Any]) -> FloatArray:
    """The rates of the terminals with a weight, which leaves out those with no coverage."""
    return np.array(run["terminal_rates"], float)[np.array(run["weights"]) > 0]


def cell_edge(rates: FloatArray) -> float | None:
    return float(np.percentile(rates, CELL_EDGE_PERCENTILE)) if len(rates) else None


def jain_fairness(rates: FloatArray) -> float | None:
    """(Σ r)² / (K Σ r²), from 1/K if one terminal has all, to 1 if all have the same."""
    squares = float((rates**2).sum())
    return float(rates.sum()) ** 2 / (len(rates) * squares) if squares else None


def mean(drops: ArrayLike) -> Estimate:
    """The mean ± t s / √n, by Student's t."""
    values = np.asarray(drops, float)
    if len(values) < 2:
        return Estimate(float(values[0])) if len(values) else UNKNOWN
    error = values.std(ddof=1) / math.sqrt(len(values))
    return Estimate(float(values.mean()), _student(len(values)) * float(error))


def ratio(above: ArrayLike, below: ArrayLike) -> Estimate:
    """r = mean(a) / mean(b) for paired drops, with the margin of (a − r b) / mean(b)."""
    a, b = np.asarray(above, float), np.asarray(below, float)
    if not len(b) or b.mean() == 0:
        return UNKNOWN
    value = float(a.mean() / b.mean())
    return Estimate(value, mean((a - value * b) / b.mean()).margin)


def pooled_cell_edge(drops: Sequence[FloatArray]) -> Estimate:
    """The percentile of all drops' terminals together, with its error from resampling drops.

    The mean of each drop's own percentile would be too high where a drop has few terminals.
    """
    count = len(drops := [rates for rates in drops if len(rates)])
    value = cell_edge(np.concatenate(drops)) if drops else None
    if value is None or count == 1:
        return UNKNOWN if value is None else Estimate(value)
    choices = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
    again = [cell_edge(np.concatenate([drops[i] for i in chosen])) for chosen in choices]
    error = np.array(again).std() * math.sqrt(count / (count - 1))
    return Estimate(value, _student(count) * float(error))


def _student(drops: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(drops - 1, (1 + CONFIDENCE) / 2))
