"""DVSINR with a price on leakage in place of the rule |S ∪ A| ≤ N_j."""

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray
from multicell.local.pricing.candidate_sets import best_plan
from multicell.local.pricing.interference_forecast import InterferenceForecast
from multicell.local.pricing.local_problem import LocalProblem, Prices
from multicell.local.pricing.refinement import beams_for, refine, resumed_priority
from multicell.local.pricing.turn_taking import TurnTaking, favours_nulling
from multicell.local.pricing.utility import utility_for
from multicell.model.axes import CellAxes
from multicell.model.cell import Cell
from multicell.strategy import Reports, Strategy, View

_ALLOCATION_STEPS = 4


class DvsinrPriced(Strategy):
    """Each station maximises its own terminals' quality, less the loss that it causes in A.

    Its prices carry over from step to step and from slot to slot, so the network as a whole
    runs one long iteration that follows the channel.

    Args:
        report_period: slots from one report of the terminals to the next.
        power_threshold: τ, as a fraction of q_j / K_c. A stream below it is dropped, unless it
            still has an SINR of 1.
    """

    def __init__(self, cell: Cell, report_period: int = 1, power_threshold: float = 1e-3) -> None:
        if report_period < 1:
            raise ValueError(f"report_period must be at least 1, not {report_period}")
        if not 0 <= power_threshold < np.inf:
            raise ValueError(
                f"power_threshold must be finite and at least 0, not {power_threshold}"
            )
        super().__init__(cell)
        self.report_period = report_period
        self._threshold = power_threshold * cell.power / cell.subcarriers
        self._axes = CellAxes(cell)
        self._weights, self._utility = cell.weights.astype(float), utility_for(cell.quality)
        nulling = favours_nulling(cell, self._utility)
        self._forecast = InterferenceForecast(cell, expect_nulls=nulling)
        self._turns = TurnTaking(cell, share_at_first=nulling)
        shape = cell.subcarriers, len(cell.terminals)
        self._prices = Prices(np.zeros(shape), np.ones(shape), float(cell.subcarriers / cell.power))

    def hear(self, reports: Reports) -> None:
        self._axes.check_links(reports.signal, reports.interference, reports.caused)
        self._forecast.hear(reports)

    def schedule(self, view: View) -> BoolArray:
        self._axes.check(view.channel, view.scheduled, view.protected)
        servable = self.cell.servable
        allowed = servable & ~view.protected
        if not np.count_nonzero(allowed):
            return allowed
        foreign, signal, null_depth = self._forecast.for_scheduling(view.scheduled, view.protected)
        problem, present = self._resume(view, view.scheduled & allowed, foreign, signal)
        limit = self._turns.limit(view)
        self._prices = best_plan(
            view.channel, problem, present, servable, view.protected, null_depth, limit
        )
        return self._prices.priority > 0

    def allocate(self, view: View) -> FloatArray:
        if not np.count_nonzero(view.scheduled):
            return np.zeros(view.scheduled.shape)
        problem, start = self._serve(view, view.scheduled)
        self._prices, powers, sinr = refine(view.channel, problem, start, _ALLOCATION_STEPS)
        kept = powers * ((powers >= self._threshold) | (sinr >= 1))
        return kept * (powers.sum() / total) if (total := kept.sum()) else kept

    def beamform(self, view: View, powers: FloatArray) -> ComplexArray:
        if not np.count_nonzero(powers):
            return np.zeros(view.channel.shape, complex)
        beams, self._prices = beams_for(view.channel, *self._serve(view, powers > 0), powers)
        return beams

    def _serve(self, view: View, scheduled: BoolArray) -> tuple[LocalProblem, Prices]:
        self._axes.check(view.channel, scheduled, view.protected)
        return self._resume(view, scheduled, *self._forecast.for_serving(scheduled, view.protected))

    def _resume(
        self, view: View, scheduled: BoolArray, foreign: FloatArray, signal: FloatArray
    ) -> tuple[LocalProblem, Prices]:
        """The local problem, and the last prices for this set."""
        last = self._prices
        problem = LocalProblem(
            foreign, signal, self._weights, float(self.cell.power), self._utility
        )
        priority = resumed_priority(view.channel, problem, last.priority, scheduled)
        return problem, Prices(priority, last.interference, last.power)
