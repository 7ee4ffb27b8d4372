"""The quality function as the station pursues it."""

import math
from typing import NamedTuple

import numpy as np

from multicell.compilation import kernel
from multicell.model.quality import (
    RATE,
    Quality,
    QualityCurve,
    curve_of,
    gain_at,
    quality_slope,
    water_line,
)

_SLOPE_FLOOR = 1e-3
_TINY = 1e-100
_LN_2 = math.log(2)


class Utility(NamedTuple):
    """u(x) = g̃(x) − g̃(0), with a slope of at least 0.001 / (1 + x).

    The MSE and the error rate saturate. Without the floor a strong terminal would get neither
    power nor nulls to spare, and the first error in a forecast would drown it. The rate is
    left as it is.

    Attributes:
        knee: the SINR from which the floor holds.
        unit_level: the water level at a price of 1.
    """

    quality: QualityCurve
    saturates: bool
    knee: float
    unit_level: float


def utility_for(quality: Quality) -> Utility:
    curve, knee = curve_of(quality), math.inf
    if curve.kind != RATE:
        sinr = np.geomspace(1e-3, 1e12, 20_000)
        knee = float(sinr[np.argmax(quality_slope(curve, sinr) * (1 + sinr) < _SLOPE_FLOOR)])
    # At that level, a stream of weight 1/g̃′(0) just gets nothing.
    slope, offset = water_line(curve, 1 / quality_slope(curve, 0.0), 1.0)
    return Utility(curve, curve.kind != RATE, knee, float(offset / slope))


@kernel
def utility_at(utility: Utility, sinr: float) -> float:
    """u(x)."""
    if sinr < utility.knee:
        return gain_at(utility.quality, sinr)
    tail = _SLOPE_FLOOR * math.log((1 + sinr) / (1 + utility.knee))
    return gain_at(utility.quality, utility.knee) + tail


@kernel
def interference_price(utility: Utility, signal: float, interference: float) -> float:
    """−∂/∂I u(P / I): the loss per unit of further interference. Times μ, this is λ."""
    if not utility.saturates:
        return rate_price(signal, interference)
    sinr = signal / interference
    return (
        max(quality_slope(utility.quality, sinr), _SLOPE_FLOOR / (1 + sinr)) * sinr / interference
    )


@kernel
def rate_price(signal: float, interference: float) -> float:
    """`interference_price` for the rate: P / (I (I + P) ln 2)."""
    return signal / (interference * (interference + signal) * _LN_2)


@kernel
def demand(utility: Utility, gain: float, worth: float) -> float:
    """The p ≥ 0 that maximises worth · u(p ρ) − p, for the gain ρ."""
    gain = max(gain, _TINY)
    slope, offset = water_line(utility.quality, max(worth, _TINY), gain)
    power = max(slope * utility.unit_level - offset, 0.0)
    return max(power, _SLOPE_FLOOR * worth - 1 / gain) if utility.saturates else power
