"""The next value of a reported level, from its past values."""

from typing import NamedTuple

import numpy as np

from multicell.arrays import Bool2D, BoolArray, Float1D, Float2D, FloatArray, Mutable
from multicell.compilation import kernel

# The weight that each new report leaves to the past: on one subcarrier, and in the statistics.
_SMOOTHING = 0.5
_MEMORY = 0.93


class ReportForecast(NamedTuple):
    """x̂ = m + β (x̄ − m), for a level that is seen only on some subcarriers and in some slots.

    m is the terminal's usual level and x̄ its recent level on the subcarrier. The trust β is the
    least-squares fit to the reports so far: near 1 on a slow channel, near 0 on a fast one.

    Attributes:
        usual: m, [terminal].
        samples: the number of reports behind m, discounted by age; [terminal].
        recent: x̄, [subcarrier, terminal].
        seen: where the last report showed the level, [subcarrier, terminal].
        moments: the covariance and the variance whose ratio is β.
    """

    usual: Mutable[Float1D]
    samples: Mutable[Float1D]
    recent: Mutable[Float2D]
    seen: Mutable[Bool2D]
    moments: Mutable[Float1D]


def new_forecast(prior: FloatArray, subcarriers: int) -> ReportForecast:
    shape = subcarriers, len(prior)
    return ReportForecast(
        prior.astype(float),
        np.zeros(len(prior)),
        np.zeros(shape),
        np.zeros(shape, bool),
        np.ones(2),
    )


@kernel
def observe(forecast: ReportForecast, level: FloatArray, seen: BoolArray) -> None:
    """Take in the levels that were `seen`; both are [subcarrier, terminal]."""
    usual, samples, recent, seen_before, moments = forecast
    moments[0] *= _MEMORY
    moments[1] *= _MEMORY
    for k in range(len(usual)):
        count, excess = 0, 0.0
        for c in range(len(level)):
            if seen[c, k]:
                count, excess = count + 1, excess + (level[c, k] - usual[k])
            if seen[c, k] and seen_before[c, k]:
                deviation = recent[c, k] - usual[k]
                moments[0] += deviation * (level[c, k] - usual[k])
                moments[1] += deviation * deviation
                recent[c, k] = level[c, k] + _SMOOTHING * (recent[c, k] - level[c, k])
            else:
                recent[c, k] = level[c, k]
            seen_before[c, k] = seen[c, k]
        samples[k] = _MEMORY * samples[k] + count
        usual[k] += excess / max(samples[k], 1.0)


@kernel
def write_expected(forecast: ReportForecast, levels: FloatArray) -> None:
    """x̂, [subcarrier, terminal]; m where the last report did not show the level."""
    usual, _, recent, seen, moments = forecast
    trust = min(max((moments[0] + 1) / (moments[1] + 1), 0.0), 1.0)
    for c in range(len(levels)):
        for k in range(len(usual)):
            levels[c, k] = usual[k] + trust * seen[c, k] * (recent[c, k] - usual[k])
