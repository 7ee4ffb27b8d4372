"""What a station knows, as one array of a fixed shape whose values are near 1."""

import math

import numpy as np
from numpy.typing import NDArray

from multicell.arrays import (
    Bool2D,
    Complex3D,
    Float2D,
    Int1D,
    IntArray,
    Mutable,
    Single2D,
    Single3D,
)
from multicell.compilation import entry_kernel, kernel
from multicell.model.axes import CellAxes
from multicell.model.cell import Cell
from multicell.strategy import Reports, View

Observation = NDArray[np.float32]

# The channel's direction follows these: its real parts, and then its imaginary parts.
FEATURES = (
    "known",
    "home",
    "servable",
    "scheduled",
    "protected",
    "weight",
    "snr",
    "mean_snr",
    "error",
    "background",
    "signal",
    "interference",
    "caused",
)
_KNOWN, _HOME, _SERVABLE, _SCHEDULED, _PROTECTED, _WEIGHT = range(6)
_SNR, _MEAN_SNR, _ERROR, _BACKGROUND, _SIGNAL, _INTERFERENCE, _CAUSED, _DIRECTION = range(6, 14)
_LOG10_E = math.log10(math.e)


def observation_shape(subcarriers: int, rows: int, antennas: int) -> tuple[int, int, int]:
    return subcarriers, rows, len(FEATURES) + 2 * antennas


def row_order(cell: Cell, rows: int) -> IntArray:
    """The places in C_j that have a row: first D_j and then the others, each strongest first."""
    return np.lexsort((-cell.gain, ~cell.servable))[:rows]


class Observer:
    """Each power P over the noise is given as log10(1 + P), so 0 is none and 2 about 20 dB."""

    def __init__(self, cell: Cell, order: IntArray, rows: int) -> None:
        self._cell, self._order, self._axes = cell, order, CellAxes(cell)
        self._shape = observation_shape(cell.subcarriers, rows, cell.antennas)
        self._power = cell.power / cell.subcarriers
        self._unheard = Reports(*np.zeros((3, cell.subcarriers, len(cell.terminals))))
        self._by_terminal = np.zeros((len(cell.terminals), _DIRECTION), np.float32)
        self._by_terminal[:, _KNOWN] = 1
        self._by_terminal[:, _HOME] = cell.home == cell.station
        self._by_terminal[:, _MEAN_SNR] = np.log10(1 + self._power * cell.antennas * cell.gain)
        self._by_terminal[:, _BACKGROUND] = np.log10(cell.background)

    def observe(self, view: View, reports: Reports | None) -> Observation:
        """[subcarrier, row, feature]. The rows beyond C_j are zero."""
        cell, by_terminal, heard = self._cell, self._by_terminal, reports or self._unheard
        sets = view.scheduled, view.protected
        powers = heard.signal, heard.interference, heard.caused
        self._axes.check(view.channel, *sets, *powers)
        by_terminal[:, _SERVABLE] = cell.servable
        by_terminal[:, _WEIGHT] = view.weights / (view.weights.max(initial=0) or 1)
        by_terminal[:, _ERROR] = np.log10(1 + self._power * cell.antennas * view.error)
        observation = np.zeros(self._shape, np.float32)
        _fill(observation, self._order, by_terminal, view.channel, self._power, *sets, *powers)
        return observation


@entry_kernel
def _fill(
    observation: Mutable[Single3D],
    order: Int1D,
    by_terminal: Single2D,
    channel: Complex3D,
    power: float,
    scheduled: Bool2D,
    protected: Bool2D,
    signal: Float2D,
    interference: Float2D,
    caused: Float2D,
) -> None:
    antennas = channel.shape[2]
    for c in range(len(channel)):
        for row in range(len(order)):
            k, gain = order[row], 0.0
            for n in range(antennas):
                gain += channel[c, k, n].real ** 2 + channel[c, k, n].imag ** 2
            for feature in range(_DIRECTION):
                observation[c, row, feature] = by_terminal[k, feature]
            observation[c, row, _SCHEDULED] = scheduled[c, k]
            observation[c, row, _PROTECTED] = protected[c, k]
            observation[c, row, _SNR] = _level(1 + power * gain)
            observation[c, row, _SIGNAL] = _level(1 + signal[c, k])
            observation[c, row, _INTERFERENCE] = _level(interference[c, k])
            observation[c, row, _CAUSED] = _level(1 + caused[c, k])
            scale = 1 / math.sqrt(gain) if gain > 0 else 0.0
            for n in range(antennas):
                observation[c, row, _DIRECTION + n] = scale * channel[c, k, n].real
                observation[c, row, _DIRECTION + antennas + n] = scale * channel[c, k, n].imag


@kernel
def _level(power_with_noise: float) -> float:
    # The natural logarithm takes half the time of log10.
    return math.log(power_with_noise) * _LOG10_E if power_with_noise > 1 else 0.0
