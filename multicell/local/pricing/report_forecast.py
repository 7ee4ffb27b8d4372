"""The next value of a reported level, from its past values."""

import numpy as np

from multicell.arrays import BoolArray, FloatArray

# The weight that each new report leaves to the past: on one subcarrier, and in the statistics.
_SMOOTHING = 0.5
_MEMORY = 0.93


class ReportForecast:
    """x̂ = m + β (x̄ − m), for a level that is seen only on some subcarriers and in some slots.

    m is the terminal's usual level and x̄ its recent level on the subcarrier. The trust β is the
    least-squares fit to the reports so far: near 1 on a slow channel, near 0 on a fast one.

    Attributes:
        usual: m, [terminal].
        samples: the number of reports behind m, discounted by age; [terminal].
    """

    def __init__(self, prior: FloatArray, subcarriers: int) -> None:
        self.usual = prior.copy()
        self.samples = np.zeros(len(prior))
        self._recent: FloatArray = np.zeros((subcarriers, len(prior)))
        self._seen = np.zeros(self._recent.shape, bool)
        self._covariance = self._variance = 1.0

    def observe(self, level: FloatArray, seen: BoolArray) -> None:
        """Take in the levels that were `seen`; both are [subcarrier, terminal]."""
        again = seen & self._seen
        deviation = (self._recent - self.usual) * again
        self._covariance = _MEMORY * self._covariance + np.vdot(deviation, level - self.usual)
        self._variance = _MEMORY * self._variance + np.vdot(deviation, deviation)
        self._recent = level + _SMOOTHING * again * (self._recent - level)
        self._seen = seen
        self.samples = _MEMORY * self.samples + seen.sum(axis=0)
        self.usual += ((level - self.usual) * seen).sum(axis=0) / np.maximum(self.samples, 1)

    def expected(self) -> FloatArray:
        """x̂, [subcarrier, terminal]; m where the last report did not show the level."""
        trust = min(max((self._covariance + 1) / (self._variance + 1), 0), 1)
        return self.usual + trust * self._seen * (self._recent - self.usual)
