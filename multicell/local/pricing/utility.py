"""The quality function as the station pursues it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from multicell.arrays import FloatArray
from multicell.model.quality import Quality, Rate

_SLOPE_FLOOR = 1e-3
_TINY = 1e-100


@dataclass(frozen=True)
class Utility:
    """u(x) = g̃(x) − g̃(0), with a slope of at least 0.001 / (1 + x).

    The MSE and the error rate saturate. Without the floor a strong terminal would get neither
    power nor nulls to spare, and the first error in a forecast would drown it. The rate is
    left as it is.
    """

    quality: Quality

    def __call__(self, sinr: FloatArray) -> FloatArray:
        gain = self.quality.gain(sinr)
        if not self.saturates:
            return gain
        tail = _SLOPE_FLOOR * np.log((1 + sinr) / (1 + self._knee))
        return np.where(sinr < self._knee, gain, self.quality.gain(self._knee) + tail)

    def price(self, signal: FloatArray, interference: FloatArray) -> FloatArray:
        """−∂/∂I u(P / I): the loss per unit of further interference. Times μ, this is λ."""
        sinr = signal / interference
        slope = self.quality.slope(sinr)
        if self.saturates:
            slope = np.maximum(slope, _SLOPE_FLOOR / (1 + sinr))
        return slope * sinr / interference

    def demand(self, gains: FloatArray, worth: FloatArray) -> FloatArray:
        """The p ≥ 0 that maximises worth · u(p ρ) − p, for gains ρ."""
        gains = np.maximum(gains, _TINY)
        slope, offset = self.quality.water_line(np.maximum(worth, _TINY), gains)
        powers = np.maximum(slope * self._unit_level - offset, 0)
        return np.maximum(powers, _SLOPE_FLOOR * worth - 1 / gains) if self.saturates else powers

    @property
    def saturates(self) -> bool:
        return not isinstance(self.quality, Rate)

    @cached_property
    def _unit_level(self) -> FloatArray:
        """The water level at a price of 1: there a stream of weight 1/g̃′(0) just gets nothing."""
        slope, offset = self.quality.water_line(1 / self.quality.slope(np.zeros(1)), np.ones(1))
        return offset / slope

    @cached_property
    def _knee(self) -> FloatArray:
        """The SINR from which the floor holds."""
        sinr = np.geomspace(1e-3, 1e12, 20_000)
        return sinr[[np.argmax(self.quality.slope(sinr) * (1 + sinr) < _SLOPE_FLOOR)]]
