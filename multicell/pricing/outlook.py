"""What a station expects of the others in this slot, from its terminals' reports."""

import numpy as np

from multicell.arrays import BoolArray, FloatArray
from multicell.strategy import Cell, Reports

# The weight of the past in one subcarrier's levels, and in a terminal's usual levels.
_SMOOTHING = 0.6
_MEMORY = 0.9
# The SINR assumed for a terminal that has never reported a signal.
_UNHEARD_SINR = 10


class Outlook:
    """Each terminal's signal S_k and foreign interference N_k: noise plus what others cause.

    Levels are kept as logarithms, since one missed null would swamp a linear mean.
    """

    def __init__(self, cell: Cell) -> None:
        shape = cell.subcarriers, len(cell.terminals)
        # Starting from the noise alone would overprice leakage, and lock stations out.
        unprotected = np.log(np.maximum(cell.background, cell.noise))
        self._foreign = np.broadcast_to(unprotected, shape)
        self._signal = np.zeros(shape)
        self._served = np.zeros(shape, bool)
        self._usual_foreign = (unprotected + np.log(cell.noise)) / 2
        self._usual_signal = self._usual_foreign + np.log(_UNHEARD_SINR)
        self._samples = np.zeros(shape[1])
        self._heard = False

    def hear(self, reports: Reports) -> None:
        served = reports.signal > 0
        foreign = np.log(np.maximum(reports.interference - reports.caused, 1))
        signal = np.log(np.where(served, reports.signal, 1))
        past = _SMOOTHING * ((served == self._served) & self._heard)
        self._foreign = foreign + past * (self._foreign - foreign)
        self._signal = signal + past * (self._signal - signal)
        self._served, self._heard = served, True
        self._samples = _MEMORY * self._samples + served.sum(axis=0)
        share = served / np.maximum(self._samples, 1)
        self._usual_foreign += (share * (foreign - self._usual_foreign)).sum(axis=0)
        self._usual_signal += (share * (signal - self._usual_signal)).sum(axis=0)

    def foreign(self, hope: float) -> FloatArray:
        """N_k if the terminal is served, [subcarrier, terminal]."""
        relief = np.maximum(self._foreign - self._usual_foreign, 0) * ~self._served
        return np.exp(self._foreign - hope * relief)

    def signal(self) -> FloatArray:
        """S_k if the terminal is served, [subcarrier, terminal]."""
        return np.exp(np.where(self._served, self._signal, self._usual_signal))

    @property
    def served(self) -> BoolArray:
        return self._served
