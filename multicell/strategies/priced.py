"""DVSINR with a price on leakage in place of the rule |S ∪ A| ≤ N_j."""

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray, squared_norm
from multicell.local.pricing.antenna_load import nulls_are_scarce
from multicell.local.pricing.candidate_sets import best_plan
from multicell.local.pricing.interference_forecast import InterferenceForecast
from multicell.local.pricing.local_problem import LocalProblem
from multicell.local.pricing.refinement import Plans, Prices, refine
from multicell.local.pricing.turn_taking import TurnTaking, favours_nulling
from multicell.local.pricing.utility import Utility
from multicell.model.cell import Cell
from multicell.strategy import Reports, Strategy, View

_ALLOCATION_STEPS = 4
# A stream with no price yet is priced as if it had this SINR, or less if it cannot reach it.
_NEWCOMER_SINR = 3
# When a neighbour has no spare antennas, nulling a terminal costs it rate. So the scheduler leaves
# out this share of a served terminal's null depth, in dB.
_NULL_DEPTH_DISCOUNT = 0.25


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
        self._utility = Utility(cell.quality)
        nulling = favours_nulling(cell)
        self._forecast = InterferenceForecast(cell, expect_nulls=nulling)
        self._turns = TurnTaking(cell, share_at_first=nulling)
        shape = 1, cell.subcarriers, len(cell.terminals)
        power_price = np.full(1, cell.subcarriers / cell.power)
        self._prices = Prices(np.zeros(shape), np.ones(shape), power_price)

    def hear(self, reports: Reports) -> None:
        self._forecast.hear(reports)

    def schedule(self, view: View) -> BoolArray:
        allowed = self.cell.servable & ~view.protected
        if not allowed.any():
            return allowed
        foreign, null_depth = self._forecast.foreign(view.protected)
        scarce = nulls_are_scarce(view.scheduled, view.protected, self.cell.antennas)
        discount = _NULL_DEPTH_DISCOUNT * (scarce[:, None] & ~view.protected)
        problem = self._problem(view, foreign * self._forecast.present_null_depth**discount)
        present = self._resume(problem, view.scheduled & allowed)
        self._prices = best_plan(problem, present, allowed, null_depth, self._turns.limit(view))
        return self._prices.streams[0]

    def allocate(self, view: View) -> FloatArray:
        if not view.scheduled.any():
            return np.zeros(view.scheduled.shape)
        plan = self._refine(view, view.scheduled, _ALLOCATION_STEPS)
        powers = plan.powers[0]
        kept = powers * ((powers >= self._threshold) | (plan.sinr[0] >= 1))
        return kept * (powers.sum() / kept.sum()) if kept.any() else kept

    def beamform(self, view: View, powers: FloatArray) -> ComplexArray:
        if not powers.any():
            return np.zeros(view.channel.shape, complex)
        plan = self._refine(view, powers > 0, steps=1, powers=powers[None])
        return plan.directions[0] * np.sqrt(powers)[..., None]

    def _refine(
        self, view: View, scheduled: BoolArray, steps: int, powers: FloatArray | None = None
    ) -> Plans:
        foreign, null_depth = self._forecast.foreign(view.protected)
        problem = self._problem(view, foreign / null_depth)
        plan = refine(problem, self._resume(problem, scheduled), steps, powers)
        self._prices = plan.prices
        return plan

    def _problem(self, view: View, foreign: FloatArray) -> LocalProblem:
        return LocalProblem(
            channel=view.channel[None] * (1 / np.sqrt(foreign))[..., None],
            weights=self.cell.weights,
            protected=view.protected,
            signal=self._forecast.signal / foreign * view.protected,
            budget=self.cell.power,
            utility=self._utility,
        )

    def _resume(self, problem: LocalProblem, scheduled: BoolArray) -> Prices:
        """The last prices, for this set."""
        cell, last = self.cell, self._prices
        snr = squared_norm(problem.channel) * cell.power / (cell.subcarriers * cell.antennas)
        fresh = cell.weights * self._utility.price(np.minimum(snr, _NEWCOMER_SINR), np.ones(1))
        return last._replace(priority=np.where(last.priority > 0, last.priority, fresh) * scheduled)
