"""What a station expects of the others in this slot, from its terminals' reports."""

import numpy as np

from multicell.arrays import BoolArray, FloatArray
from multicell.pricing.forecast import Forecast
from multicell.strategy import Cell, Reports

# The SINR assumed for a terminal that has never reported a signal.
_UNHEARD_SINR = 10
# How many of a terminal's own reports weigh as much as the experience of the other terminals.
_PEER_WEIGHT = 2
_DOUBT = 3


class Outlook:
    """Each terminal's signal S_k and foreign interference N_k: noise plus what others cause.

    The others avoid a terminal only while it is served, so N_k has two levels. All levels are
    logarithms, since one missed null would swamp a linear mean.
    """

    def __init__(self, cell: Cell) -> None:
        self._own = cell.home == cell.station
        self._floor = np.log(cell.noise)
        # Starting from the noise alone would overprice leakage, and lock stations out.
        self._background = np.log(np.maximum(cell.background, cell.noise))
        self._avoided = ~self._own | (cell.background > 1.001 * cell.noise)
        halfway = (self._floor + self._background) / 2
        self._idle = Forecast(self._background, cell.subcarriers)
        self._busy = Forecast(halfway, cell.subcarriers)
        self._signal = Forecast(halfway + np.log(_UNHEARD_SINR), cell.subcarriers)
        self._served = np.zeros((cell.subcarriers, len(cell.terminals)), bool)

    def hear(self, reports: Reports) -> None:
        served = reports.signal > 0
        foreign = np.log(np.maximum(reports.interference - reports.caused, 1))
        self._served = served & self._avoided
        self._idle.observe(foreign, ~self._served)
        self._busy.observe(foreign, self._served)
        self._signal.observe(np.log(np.where(served, reports.signal, 1)), served)

    def signal(self) -> FloatArray:
        """S_k if the terminal is served, [subcarrier, terminal]."""
        return np.exp(self._signal.expected())

    def foreign(self, protected: BoolArray) -> tuple[FloatArray, FloatArray]:
        """N_k, and the factor by which it should fall if an idle terminal is scheduled.

        Both are [subcarrier, terminal]. In A that fall is already counted.
        """
        idle = self._idle.expected()
        # An idle terminal's report includes its own station's beams, which will now avoid it.
        idle = np.where(protected, np.minimum(idle, self._background), idle)
        fall = np.maximum(idle - self._level_once_served(), 0) * (self._avoided & ~self._served)
        # A deep null is there to be had. A shallow one shows that the others pay dearly for it.
        depth = fall / np.maximum(idle - self._floor, fall + 1e-9)
        fall *= depth**_DOUBT
        level = np.where(self._served, self._busy.expected(), idle - fall * protected)
        return np.exp(level), np.exp(fall * ~protected)

    def _level_once_served(self) -> FloatArray:
        """The usual N_k in service, [terminal].

        Where reports are few or old it leans on the other terminals, so that one bad slot does
        not bar a terminal for good.
        """
        idle = np.where(self._own, self._idle.usual, np.minimum(self._idle.usual, self._background))
        avoidable = np.maximum(idle - self._floor, 0)
        left = np.clip(self._busy.usual - self._floor, 0, avoidable)
        samples, peers = self._busy.samples, self._own == self._own[:, None]
        share_left = (peers @ (samples * left) + 0.5) / (peers @ (samples * avoidable) + 1)
        by_peers = self._floor + share_left * avoidable
        return (samples * self._busy.usual + _PEER_WEIGHT * by_peers) / (samples + _PEER_WEIGHT)
