"""What a station knows, as one array of a fixed shape whose values are near 1."""

import numpy as np
from numpy.typing import NDArray

from multicell.arrays import IntArray, squared_norm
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
_FIRST_POWER, _DIRECTION = FEATURES.index("snr"), len(FEATURES)


def observation_shape(subcarriers: int, rows: int, antennas: int) -> tuple[int, int, int]:
    return subcarriers, rows, len(FEATURES) + 2 * antennas


def row_order(cell: Cell, rows: int) -> IntArray:
    """The places in C_j that have a row: first D_j and then the others, each strongest first."""
    return np.lexsort((-cell.gain, ~cell.servable))[:rows]


class Observer:
    """Each power P over the noise is given as log10(1 + P), so 0 is none and 2 about 20 dB."""

    def __init__(self, cell: Cell, order: IntArray, rows: int) -> None:
        self._cell, self._order = cell, order
        self._shape = observation_shape(cell.subcarriers, rows, cell.antennas)
        self._power = cell.power / cell.subcarriers
        self._lasting = np.zeros((len(FEATURES), cell.subcarriers, len(cell.terminals)))
        for name, values in [
            ("known", 1),
            ("home", cell.home == cell.station),
            ("mean_snr", self._power * cell.antennas * cell.gain),
            ("background", cell.background - 1),
        ]:
            self._lasting[FEATURES.index(name)] = values

    def observe(self, view: View, reports: Reports | None) -> Observation:
        """[subcarrier, row, feature]. The rows beyond C_j are zero."""
        cell, order, gains = self._cell, self._order, squared_norm(view.channel)
        features, at = self._lasting.copy(), FEATURES.index
        features[at("servable")] = cell.servable
        features[at("scheduled")], features[at("protected")] = view.scheduled, view.protected
        features[at("weight")] = view.weights / (view.weights.max(initial=0) or 1)
        features[at("snr")] = self._power * gains
        features[at("error")] = self._power * cell.antennas * view.error
        if reports is not None:
            features[at("signal")], features[at("caused")] = reports.signal, reports.caused
            features[at("interference")] = reports.interference - 1
        features[_FIRST_POWER:] = np.log10(1 + features[_FIRST_POWER:])
        direction = (view.channel / np.sqrt(np.where(gains > 0, gains, 1))[..., None])[:, order]
        observation = np.zeros(self._shape, np.float32)
        filled = observation[:, : len(order)]
        filled[..., :_DIRECTION] = features.take(order, 2).transpose(1, 2, 0)
        filled[..., _DIRECTION : _DIRECTION + cell.antennas] = direction.real
        filled[..., _DIRECTION + cell.antennas :] = direction.imag
        return observation
