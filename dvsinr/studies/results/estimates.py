"""Estimates over drops, with their confidence intervals."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicell.arrays import FloatArray

CONFIDENCE = 0.95
_RESAMPLES = 400


class Estimate(NamedTuple):
    """A value, and half the width of its 95% confidence interval: NaN for a single drop."""

    value: float
    margin: float = math.nan


UNKNOWN = Estimate(math.nan)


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


def pooled_percentile(drops: Sequence[FloatArray], percentile: float) -> Estimate:
    """Of all drops' terminals together, with its error from resampling drops.

    The mean of each drop's own 5th percentile would be too high where a drop has few terminals.
    """
    filled = [values for values in drops if len(values)]
    return _resampled(len(filled), lambda chosen: _percentile(filled, chosen, percentile))


def pooled_ratio(
    above: Sequence[FloatArray], below: Sequence[FloatArray], percentile: float
) -> Estimate:
    """Of two `pooled_percentile`s, for paired drops. It is unknown if the second can be zero."""

    def share(chosen: Iterable[int]) -> float:
        top, bottom = (_percentile(each, chosen, percentile) for each in (above, below))
        return top / bottom if bottom else math.nan

    return _resampled(len(below), share)


def _percentile(drops: Sequence[FloatArray], chosen: Iterable[int], percentile: float) -> float:
    values = np.concatenate([drops[i] for i in chosen])
    return float(np.percentile(values, percentile)) if len(values) else math.nan


def _resampled(count: int, figure: Callable[[Iterable[int]], float]) -> Estimate:
    """A figure of all `count` drops, with t times its bootstrap error."""
    if count < 2:
        return Estimate(figure(range(1))) if count else UNKNOWN
    choices = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
    error = np.array([*map(figure, choices)]).std() * math.sqrt(count / (count - 1))
    return Estimate(figure(range(count)), _student(count) * float(error))


def _student(drops: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(drops - 1, (1 + CONFIDENCE) / 2))
