"""DVSINR with a price on leakage in place of the rule |S ∪ A| ≤ N_j."""

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray, squared_norm
from multicell.pricing.local_problem import LocalProblem, leakage_price
from multicell.pricing.outlook import Outlook
from multicell.pricing.refinement import Plans, Prices, refine
from multicell.pricing.rivals import challenge
from multicell.strategy import Cell, Reports, Strategy, View
from multicell.waterfilling import drop_below


class DvsinrPriced(Strategy):
    """Each station maximises its own terminals' quality, less the loss that it causes in A.

    Args:
        report_period: slots from one report of the terminals to the next.
        power_threshold: τ, as a fraction of q_j / K_c.
    """

    def __init__(self, cell: Cell, report_period: int = 1, power_threshold: float = 1e-3) -> None:
        if report_period < 1:
            raise ValueError(f"report_period must be 1 or more, not {report_period}")
        if not 0 <= power_threshold < 1:
            raise ValueError(f"power_threshold must be from 0 to below 1, not {power_threshold}")
        super().__init__(cell)
        self.report_period = report_period
        self._threshold = power_threshold * cell.power / cell.subcarriers
        self._outlook = Outlook(cell)
        shape = 1, cell.subcarriers, len(cell.terminals)
        price = np.full(1, cell.subcarriers / cell.power)
        self._prices = Prices(np.zeros(shape), np.ones(shape), price)

    def hear(self, reports: Reports) -> None:
        self._outlook.hear(reports)

    def schedule(self, view: View) -> BoolArray:
        allowed = self.cell.servable & ~view.protected
        if not allowed.any():
            return allowed
        foreign, relief = self._outlook.foreign(view.protected)
        problem = self._problem(view, foreign)
        present = self._resume(problem, view.scheduled & allowed)
        self._prices = challenge(problem, present, allowed, relief)
        return self._prices.priority[0] > 0

    def allocate(self, view: View) -> FloatArray:
        if not view.scheduled.any():
            return np.zeros(view.scheduled.shape)
        plan = self._refine(view, view.scheduled, steps=2)
        return drop_below(plan.powers[0], self._threshold)

    def beamform(self, view: View, powers: FloatArray) -> ComplexArray:
        if not powers.any():
            return np.zeros(view.channel.shape, complex)
        plan = self._refine(view, powers > 0, steps=1, powers=powers[None])
        return plan.directions[0] * np.sqrt(powers)[..., None]

    def _refine(
        self, view: View, scheduled: BoolArray, steps: int, powers: FloatArray | None = None
    ) -> Plans:
        foreign, relief = self._outlook.foreign(view.protected)
        problem = self._problem(view, foreign / relief)
        plan = refine(problem, self._resume(problem, scheduled), steps, powers)
        self._prices = plan.prices
        return plan

    def _problem(self, view: View, foreign: FloatArray) -> LocalProblem:
        cell = self.cell
        channel = view.channel[None] * (foreign**-0.5)[..., None]
        signal = self._outlook.signal() / foreign * view.protected
        return LocalProblem(channel, cell.weights, view.protected, signal, cell.power, cell.quality)

    def _resume(self, problem: LocalProblem, scheduled: BoolArray) -> Prices:
        """The last prices, for this set. A newcomer starts as a stream of modest SINR."""
        cell, last = self.cell, self._prices
        snr = squared_norm(problem.channel) * cell.power / (cell.subcarriers * cell.antennas)
        fresh = leakage_price(cell.weights, np.minimum(snr, 3), np.ones(1), cell.quality)
        priority = np.where(last.priority > 0, last.priority, fresh) * scheduled
        return Prices(priority, last.interference, last.power)
