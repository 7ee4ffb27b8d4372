"""The paper's quality functions g̃(SINR): concave, increasing, and to be maximised."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np

from multicell.arrays import FloatArray
from multicell.compilation import kernel

Modulation = Literal["pam", "psk", "qam"]

RATE, MSE, SER = range(3)
_LN_2 = math.log(2)


class Quality(ABC):
    """A terminal's quality on one subcarrier, as a function g̃ of its SINR.

    Example:
        >>> quality = mc.MeanSquareError()
        >>> quality(np.array([3.0])), quality.gain(np.array([3.0]))
        (array([-0.25]), array([0.75]))
    """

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


class QualityCurve(NamedTuple):
    """A built-in quality function, in the form that kernels take.

    Attributes:
        kind: `RATE`, `MSE` or `SER`.
        floor: g̃(0).
        exponent: z of the error rate.
    """

    kind: int
    floor: float
    exponent: float = 0.0


# Kernels call these three formulas with numbers, and the classes below call them with arrays.


@kernel
def quality_gain(curve: QualityCurve, sinr: Any) -> Any:
    """`Quality.gain`."""
    if curve.kind == RATE:
        return np.log1p(sinr) / _LN_2
    if curve.kind == MSE:
        return sinr / (1 + sinr)
    return curve.floor * np.expm1(-curve.exponent * sinr)


@kernel
def quality_slope(curve: QualityCurve, sinr: Any) -> Any:
    """`Quality.slope`."""
    if curve.kind == RATE:
        return 1 / ((1 + sinr) * _LN_2)
    if curve.kind == MSE:
        return 1 / ((1 + sinr) * (1 + sinr))
    return -curve.exponent * (curve.floor * np.exp(-curve.exponent * sinr))


@kernel
def water_line(curve: QualityCurve, weight: Any, gain: Any) -> tuple[Any, Any]:
    """`Quality.water_line`."""
    if curve.kind == RATE:
        return weight, 1 / gain
    if curve.kind == MSE:
        return np.sqrt(weight / gain), 1 / gain
    scale = 1 / (gain * curve.exponent)
    return scale, -scale * np.log(weight * gain)


@kernel
def gain_at(curve: QualityCurve, sinr: float) -> float:
    """`quality_gain` of one number. The plain logarithm is much faster, where it is as exact."""
    if curve.kind == RATE and sinr > 0.01:
        return math.log(1 + sinr) * (1 / _LN_2)
    return quality_gain(curve, sinr)


class BuiltInQuality(Quality):
    """One of the paper's three, which the stations' kernels know."""

    @property
    @abstractmethod
    def curve(self) -> QualityCurve: ...

    @property
    def floor(self) -> float:
        return self.curve.floor

    def gain(self, sinr: FloatArray) -> FloatArray:
        return quality_gain(self.curve, sinr)

    def slope(self, sinr: FloatArray) -> FloatArray:
        return quality_slope(self.curve, sinr)

    def water_line(self, weight: FloatArray, gain: FloatArray) -> tuple[FloatArray, FloatArray]:
        return water_line(self.curve, weight, gain)


@dataclass(frozen=True)
class Rate(BuiltInQuality):
    """g̃(x) = log2(1 + x), in bit/s/Hz.

    Example:
        >>> mc.Rate()(np.array([0.0, 3, 15]))
        array([0., 2., 4.])
    """

    @property
    def curve(self) -> QualityCurve:
        return QualityCurve(RATE, 0.0)

    def sinr_for(self, gain: FloatArray) -> FloatArray:
        return np.expm1(gain * _LN_2)


@dataclass(frozen=True)
class MeanSquareError(BuiltInQuality):
    """g̃(x) = −1 / (1 + x).

    Example:
        >>> mc.MeanSquareError()(np.array([0.0, 3]))
        array([-1.  , -0.25])
    """

    @property
    def curve(self) -> QualityCurve:
        return QualityCurve(MSE, -1.0)

    def __call__(self, sinr: FloatArray) -> FloatArray:
        return -1 / (1 + sinr)

    def sinr_for(self, gain: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return gain / np.maximum(1 - gain, 0)


@dataclass(frozen=True)
class SymbolErrorRate(BuiltInQuality):
    """g̃(x) = −(M − 1)/M · exp(−z x), the Chernoff bound for uncoded M-ary modulation.

    Attributes:
        modulation: "pam", "psk" or "qam".
        order: M.

    Example:
        >>> mc.SymbolErrorRate("qam", 4)(np.array([0.0, 10])).round(3)
        array([-0.75 , -0.005])
    """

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
    def curve(self) -> QualityCurve:
        return QualityCurve(SER, -(self.order - 1) / self.order, self.exponent)

    def __call__(self, sinr: FloatArray) -> FloatArray:
        return self.floor * np.exp(-self.exponent * sinr)

    def sinr_for(self, gain: FloatArray) -> FloatArray:
        with np.errstate(divide="ignore"):
            return -np.log1p(np.maximum(gain / self.floor, -1)) / self.exponent


def curve_of(quality: Quality) -> QualityCurve:
    if not isinstance(quality, BuiltInQuality):
        raise TypeError(
            "the built-in distributed strategies take Rate, MeanSquareError or SymbolErrorRate, "
            f"not {type(quality).__name__}"
        )
    return quality.curve


def quality_named(name: str, modulation: Modulation = "qam", order: int = 4) -> Quality:
    """The quality function that a scenario calls "rate", "mse" or "ser"."""
    return {"rate": Rate(), "mse": MeanSquareError(), "ser": SymbolErrorRate(modulation, order)}[
        name
    ]
