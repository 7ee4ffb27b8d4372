"""The paper's strategy 6: each station acts as if it were the only one."""

from multicell.arrays import BoolArray, ComplexArray, FloatArray
from multicell.model.cell import Cell
from multicell.strategies.dvsinr import Dvsinr
from multicell.strategies.priced import DvsinrPriced
from multicell.strategy import Reports, Strategy, View


class SingleCell(Strategy):
    """No coordination, and no signalling. This is the baseline.

    It is `dvsinr-priced` with nobody to protect: the terminals' reports tell it their interference.

    Args:
        power_threshold: as for `dvsinr-priced`; or as for `dvsinr`, with no reports.
        projection_order: as for `dvsinr`. It needs `report_period = 0`.
        report_period: slots from one report of the terminals to the next. 0 is the paper's
            strategy: DVSINR with K_t = 1, and the other stations' mean interference as noise.
    """

    coordinated = False

    def __init__(
        self,
        cell: Cell,
        power_threshold: float = 1e-3,
        projection_order: int = 0,
        report_period: int = 1,
    ) -> None:
        if report_period < 0:
            raise ValueError(f"report_period must be at least 0, not {report_period}")
        if report_period and projection_order:
            raise ValueError(
                "projection_order belongs to the paper's scheduler, which uses no reports: "
                "set report_period = 0, or leave projection_order out"
            )
        super().__init__(cell)
        self.report_period = report_period
        self._method: Strategy = (
            DvsinrPriced(cell, report_period, power_threshold)
            if report_period
            else Dvsinr(cell, "ignore-weakest", power_threshold, projection_order)
        )

    def hear(self, reports: Reports) -> None:
        self._method.hear(reports)

    def schedule(self, view: View) -> BoolArray:
        return self._method.schedule(view)

    def allocate(self, view: View) -> FloatArray:
        return self._method.allocate(view)

    def beamform(self, view: View, powers: FloatArray) -> ComplexArray:
        return self._method.beamform(view, powers)
