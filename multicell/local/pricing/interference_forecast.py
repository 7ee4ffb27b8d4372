"""What a station expects of the others in this slot, from its terminals' reports."""

import numpy as np

from multicell.arrays import BoolArray, FloatArray
from multicell.local.pricing.report_forecast import ReportForecast
from multicell.model.cell import Cell
from multicell.strategy import Reports

# The least SINR assumed for a terminal that has never reported a signal.
_UNHEARD_SINR = 10
# How many of a terminal's own reports weigh as much as the experience of the other terminals.
_PEER_WEIGHT = 2
# The least share of a possible fall in interference, in dB, that is expected.
_LEAST_FALL_SHARE = 0.5


class InterferenceForecast:
    """Each terminal's signal S_k and foreign interference N_k: noise plus what others cause.

    The others avoid a terminal only while it is served, so N_k has an idle level and a busy one.
    Levels are kept as logarithms, since one missed null would swamp a linear mean.

    Args:
        expect_nulls: whether to assume, until reports say otherwise, that the others null a
            served terminal fully. Where they cannot, that would overprice leakage at the start.

    Attributes:
        signal: S_k if the terminal is served, [subcarrier, terminal].
        present_null_depth: the factor by which the others' nulls now lower N_k at the station's
            own served terminals, and 1 at the rest; with the same axes.
    """

    def __init__(self, cell: Cell, expect_nulls: bool) -> None:
        self._own = cell.home == cell.station
        self._floor = np.log(cell.noise)
        self._background = np.log(np.maximum(cell.background, cell.noise))
        self._avoided = ~self._own | (cell.background > 1.001 * cell.noise)
        self._first_share = 0 if expect_nulls else 0.5
        busy = self._floor + self._first_share * (self._background - self._floor)
        signal = np.maximum(_UNHEARD_SINR * np.exp(busy), cell.gain * cell.power / cell.subcarriers)
        self._idle = ReportForecast(self._background, cell.subcarriers)
        self._busy = ReportForecast(busy, cell.subcarriers)
        self._signal = ReportForecast(np.log(signal), cell.subcarriers)
        self._nulled = np.zeros((cell.subcarriers, len(cell.terminals)), bool)
        self._forecast()

    def hear(self, reports: Reports) -> None:
        served = reports.signal > 0
        foreign = np.log(np.maximum(reports.interference - reports.caused, 1))
        self._nulled = served & self._avoided
        self._idle.observe(foreign, ~self._nulled)
        self._busy.observe(foreign, self._nulled)
        self._signal.observe(np.log(np.where(served, reports.signal, 1)), served)
        self._forecast()

    def foreign(self, protected: BoolArray) -> tuple[FloatArray, FloatArray]:
        """N_k, and the null depth: the factor by which N_k should fall if k is scheduled.

        Both are [subcarrier, terminal]. In A that fall is already counted.
        """
        return (
            np.where(protected, self._if_protected, self._if_not),
            np.where(protected, 1, self._expected_null_depth),
        )

    def _forecast(self) -> None:
        idle, busy, target = self._idle.expected(), self._busy.expected(), self._once_served()
        self.signal = np.exp(self._signal.expected())
        self.present_null_depth = np.exp(np.maximum(idle - busy, 0) * (self._nulled & self._own))
        self._if_not = np.exp(np.where(self._nulled, busy, idle))
        self._expected_null_depth = np.exp(self._fall(idle, target))
        # An idle terminal's report includes its own station's beams, which will now avoid it.
        idle = np.minimum(idle, self._background)
        self._if_protected = np.exp(np.where(self._nulled, busy, idle - self._fall(idle, target)))

    def _fall(self, idle: FloatArray, target: FloatArray) -> FloatArray:
        """A deep null is there to be had. A shallow one shows that the others pay dearly for it."""
        fall = np.maximum(idle - target, 0) * (self._avoided & ~self._nulled)
        depth = fall / np.maximum(idle - self._floor, fall + 1e-9)
        return fall * np.maximum(depth**3, _LEAST_FALL_SHARE)

    def _once_served(self) -> FloatArray:
        """The usual busy level, [terminal].

        Where reports are few or old it leans on the share of the avoidable interference that is
        left at like terminals, so that one bad slot does not bar a terminal for good.
        """
        idle = np.where(self._own, self._idle.usual, np.minimum(self._idle.usual, self._background))
        avoidable = np.maximum(idle - self._floor, 0)
        left = np.clip(self._busy.usual - self._floor, 0, avoidable)
        samples, alike = self._busy.samples, self._own == self._own[:, None]
        share = (alike @ (samples * left) + self._first_share) / (alike @ (samples * avoidable) + 1)
        by_peers = self._floor + share * avoidable
        return (samples * self._busy.usual + _PEER_WEIGHT * by_peers) / (samples + _PEER_WEIGHT)
