"""The paper's quality functions g̃(SINR): concave, increasing, and to be maximised."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal

import numpy as np

from multicell.arrays import FloatArray

Modulation = Literal["pam", "psk", "qam"]


class Quality(ABC):
    """A terminal's quality on one subcarrier, as a function of its SINR."""

    @property
    @abstractmethod
    def floor(self) -> float:
        """g̃(0), the quality of a terminal that is not served."""

    @abstractmethod
    def gain(self, sinr: FloatArray) -> FloatArray:
        """g̃(x) − g̃(0). Scheduling uses this, since the empty set would beat a negative g̃."""

    @abstractmethod
    def slope(self, sinr: FloatArray) -> FloatArray:
        """g̃′(x)."""

    @abstractmethod
    def sinr_for(self, gain: FloatArray) -> FloatArray:
        """The inverse of `gain`; infinite for a gain that no SINR reaches."""

    @abstractmethod
    def water_line(self, weight: FloatArray, gain: FloatArray) -> tuple[FloatArray, FloatArray]:
        """(a, b) such that g̃′⁻¹(ν / (μ ρ)) / ρ = a·level(ν) − b, for weights μ and gains ρ > 0.

        Every stream's power is linear in one common level, so waterfilling needs no search.
        """

    def __call__(self, sinr: FloatArray) -> FloatArray:
        """g̃(x)."""
        return self.gain(sinr) + self.floor


@dataclass(frozen=True)
class Rate(Quality):
    """g̃(x) = log2(1 + x), in bit/s/Hz."""

    @property
    def floor(self) -> float:
        return 0.0

    def gain(self, sinr: FloatArray) -> FloatArray:
        return np.log1p(sinr) / math.log(2)

    def slope(self, sinr: FloatArray) -> FloatArray:
        return 1 / ((1 + sinr) * math.log(2))

    def sinr_for(self, gain: FloatArray) -> FloatArray:
        return np.expm1(gain * math.log(2))

    def water_line(self, weight: FloatArray, gain: FloatArray) -> tuple[FloatArray, FloatArray]:
        return weight, 1 / gain


@dataclass(frozen=True)
class MeanSquareError(Quality):
    """g̃(x) = −1 / (1 + x)."""

    @property
    def floor(self) -> float:
        return -1.0

    def __call__(self, sinr: FloatArray) -> FloatArray:
        return -1 / (1 + sinr)

    def gain(self, sinr: FloatArray) -> FloatArray:
        return sinr / (1 + sinr)

    def slope(self, sinr: FloatArray) -> FloatArray:
        return 1 / (1 + sinr) ** 2

    def sinr_for(self, gain: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return gain / np.maximum(1 - gain, 0)

    def water_line(self, weight: FloatArray, gain: FloatArray) -> tuple[FloatArray, FloatArray]:
        return np.sqrt(weight / gain), 1 / gain


@dataclass(frozen=True)
class SymbolErrorRate(Quality):
    """g̃(x) = −(M − 1)/M · exp(−z x), the Chernoff bound for uncoded M-ary modulation."""

    modulation: Modulation = "qam"
    order: int = 4

    @property
    def exponent(self) -> float:
        """z: 3/(M² − 1) for PAM, sin²(π/M) for PSK, 3/(2M − 2) for QAM."""
        return {
            "pam": 3 / (self.order**2 - 1),
            "psk": math.sin(math.pi / self.order) ** 2,
            "qam": 3 / (2 * self.order - 2),
        }[self.modulation]

    @property
    def floor(self) -> float:
        return -(self.order - 1) / self.order

    def __call__(self, sinr: FloatArray) -> FloatArray:
        return self.floor * np.exp(-self.exponent * sinr)

    def gain(self, sinr: FloatArray) -> FloatArray:
        return self.floor * np.expm1(-self.exponent * sinr)

    def slope(self, sinr: FloatArray) -> FloatArray:
        return -self.exponent * self(sinr)

    def sinr_for(self, gain: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return -np.log1p(np.maximum(gain / self.floor, -1)) / self.exponent

    def water_line(self, weight: FloatArray, gain: FloatArray) -> tuple[FloatArray, FloatArray]:
        scale = 1 / (gain * self.exponent)
        return scale, -scale * np.log(weight * gain)


def quality_named(name: str, modulation: Modulation = "qam", order: int = 4) -> Quality:
    """The quality function that a scenario calls "rate", "mse" or "ser"."""
    return {"rate": Rate(), "mse": MeanSquareError(), "ser": SymbolErrorRate(modulation, order)}[
        name
    ]
