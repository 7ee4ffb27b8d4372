"""Estimates over drops, with their confidence intervals."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from multicell.arrays import FloatArray

CONFIDENCE = 0.95
_RESAMPLES = 400
_ROUNDING = 1e-12


class Estimate(NamedTuple):
    """A value, and half the width of its 95% confidence interval.

    The margin is NaN for a single drop, and for drops that all give the same.
    """

    value: float
    margin: float = math.nan

    @property
    def limits(self) -> tuple[float, float]:
        """What the quantity can be."""
        return -math.inf, math.inf

    @property
    def interval(self) -> tuple[float, float]:
        """Cut off at the limits, which leaves its chance of covering the truth as it was."""
        low, high = np.clip([self.value - self.margin, self.value + self.margin], *self.limits)
        return float(low), float(high)

    @property
    def cut(self) -> bool:
        """Whether value ± margin would pass a limit."""
        least, most = self.limits
        return self.value - self.margin < least or self.value + self.margin > most

    def columns(self, name: str) -> dict[str, float]:
        """For a file. The half-width is left out where the interval has two different halves."""
        (low, high), margin = self.interval, math.nan if self.cut else self.margin
        return {name: self.value, f"{name}_ci95": margin, f"{name}_low": low, f"{name}_high": high}


class Amount(Estimate):
    """Of a quantity that never changes sign: a rate, a count, or a negated error rate."""

    @property
    def limits(self) -> tuple[float, float]:
        return (-math.inf, 0) if self.value < 0 else (0, math.inf)


class Share(Estimate):
    @property
    def limits(self) -> tuple[float, float]:
        return 0, 1


UNKNOWN = Estimate(math.nan)


def mean(drops: ArrayLike) -> Estimate:
    """The mean ± t s / √n, by Student's t."""
    values = np.asarray(drops, float)
    if len(values) < 2:
        return Estimate(float(values[0])) if len(values) else UNKNOWN
    return _with_error(values.mean(), values.std(), len(values))


def ratio(above: ArrayLike, below: ArrayLike) -> Estimate:
    """r = mean(a) / mean(b) for paired drops, with the margin of (a − r b) / mean(b)."""
    a, b = np.asarray(above, float), np.asarray(below, float)
    if not len(b) or b.mean() == 0:
        return UNKNOWN
    value = float(a.mean() / b.mean())
    return _with_error(value, ((a - value * b) / b.mean()).std(), len(b))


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
    error = np.array([*map(figure, choices)]).std()
    return _with_error(figure(range(count)), error * math.sqrt(count), count)


def _with_error(value: float, deviation: float, drops: int) -> Estimate:
    """`deviation` is the drops' root mean square about their own mean."""
    from scipy.special import stdtrit

    if drops < 2 or deviation <= _ROUNDING * abs(value):
        return Estimate(float(value))
    student = stdtrit(drops - 1, (1 + CONFIDENCE) / 2)
    return Estimate(float(value), float(student * deviation / math.sqrt(drops - 1)))
