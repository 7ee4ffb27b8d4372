"""DVSINR with a price on leakage in place of the rule |S ∪ A| ≤ N_j."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, Float1D, FloatArray, Mutable
from multicell.compilation import entry_kernel
from multicell.local.pricing.candidate_sets import best_plan
from multicell.local.pricing.interference_forecast import InterferenceForecast
from multicell.local.pricing.local_problem import LocalProblem, Prices
from multicell.local.pricing.refinement import beams_for, refine
from multicell.local.pricing.turn_taking import TurnTaking, favours_nulling
from multicell.local.pricing.utility import utility_for
from multicell.local.waterfilling import scale_to
from multicell.model.axes import CellAxes
from multicell.model.cell import Cell
from multicell.strategy import Reports, Strategy, View

_ALLOCATION_STEPS = 4
# Sets are chosen on a forecast if its error is below this share of the gain.
_USEFUL_ERROR = 0.3


class DvsinrPriced(Strategy):
    """Ours: coordinated beamforming with a price on interference, and the terminals' reports.

    Each station maximises its own terminals' quality, less the loss that it causes in A. Its
    prices carry over from step to step and from slot to slot, so the network as a whole runs one
    long iteration that follows the channel. See docs/models/priced.md.

    Args:
        report_period: slots from one report of the terminals to the next, at least 1.
        power_threshold: τ, at least 0. A stream with less than this share of the station's power
            per subcarrier is dropped, unless it still has an SINR of 1.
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
        self._utility = utility_for(cell.quality)
        nulling = favours_nulling(cell, self._utility)
        # Exact nulls need the same sets at all stations. With jitter, frequent changes spoil that.
        self.pipelined = not nulling
        self._forecast = InterferenceForecast(cell, expect_nulls=nulling)
        self._turns = TurnTaking(cell, share_at_first=nulling)
        self._within_reach = _within_reach(cell)
        shape = cell.subcarriers, len(cell.terminals)
        self._prices = Prices(np.zeros(shape), np.ones(shape), _first_price(cell))
        # The power that the CSI's errors brought to each terminal in the last slot.
        self._missed: FloatArray | None = None

    def hear(self, reports: Reports) -> None:
        self._axes.check_links(reports.signal, reports.interference, reports.caused)
        if self._missed is not None:
            # Foreign interference below that level cannot be told from the station's own.
            most = np.maximum(reports.interference - self._missed, 0)
            reports = replace(reports, caused=np.minimum(reports.caused, most))
        self._forecast.hear(reports)

    def schedule(self, view: View) -> BoolArray:
        servable = self.cell.servable & self._within_reach
        allowed = servable > view.protected
        if not np.count_nonzero(allowed):
            return allowed
        channel = view.channel
        if view.round_trip:
            ahead, error = view.forecast(view.round_trip)
            channel = ahead if error.sum() < _USEFUL_ERROR * self.cell.gain.sum() else channel
        problem = self._problem(view, view.scheduled, granted=False)
        null_depth, limit = self._forecast.levels.expected_null_depth, self._turns.limit(view)
        present = view.scheduled & allowed
        # A plan with no stream spends no power, so the price on power was too high, and has fallen.
        while True:
            last = self._prices
            self._prices = Prices(
                *best_plan(channel, problem, last, present, servable, null_depth, limit)
            )
            proposal = self._prices.priority > 0
            if np.count_nonzero(proposal) or not self._prices.power < last.power / 2:
                return proposal

    def allocate(self, view: View) -> FloatArray:
        if not np.count_nonzero(view.scheduled):
            return np.zeros(view.scheduled.shape)
        problem = self._problem(view, view.scheduled, granted=True)
        self._prices, powers, sinr = refine(
            view.channel, problem, self._prices, view.scheduled, _ALLOCATION_STEPS
        )
        _drop_weak(powers.ravel(), sinr.ravel(), self._threshold)
        return powers

    def beamform(self, view: View, powers: FloatArray) -> ComplexArray:
        exact = not np.count_nonzero(view.error)
        self._missed = None if exact else powers.sum(axis=1)[:, None] * view.error
        if not np.count_nonzero(powers):
            return np.zeros(view.channel.shape, complex)
        problem = self._problem(view, powers > 0, granted=True)
        beams, self._prices = beams_for(view.channel, problem, self._prices, powers)
        return beams

    @cached_property
    def _weight_unit(self) -> float:
        """The prices' first values and their floor suit weights near 1."""
        weights = self.cell.weights[self.cell.servable & (self.cell.weights > 0)]
        return float(weights.mean()) if len(weights) else 1.0

    def _problem(self, view: View, scheduled: BoolArray, *, granted: bool) -> LocalProblem:
        self._axes.check(view.channel, scheduled, view.protected)
        powers = self._forecast.local_powers(scheduled, view.protected, granted=granted)
        weights = self.cell.weights / self._weight_unit
        error = np.array(view.error, float).reshape(weights.shape)
        return LocalProblem(*powers, weights, float(self.cell.power), self._utility, error)


def _within_reach(cell: Cell) -> BoolArray:
    """Its home terminals, and those whose home can pass on all the data that it could send."""
    snr = cell.antennas * cell.gain * cell.power / cell.subcarriers / cell.noise
    foreign = cell.servable & (cell.home != cell.station)
    most_mbps = np.sort(np.log2(1 + snr[foreign]))[-cell.antennas :].sum() * cell.bandwidth_mhz
    return np.array(
        [cell.capacity_mbps.get(j, np.inf) >= most_mbps for j in cell.home.tolist()], bool
    )


def _first_price(cell: Cell) -> float:
    """ω at which the strongest terminal would ask for about a subcarrier's share of the power."""
    gain = cell.antennas * (cell.gain / cell.noise)[cell.servable].max(initial=0)
    return float(1 / (cell.power / cell.subcarriers + (1 / gain if gain else 0)))


@entry_kernel
def _drop_weak(powers: Mutable[Float1D], sinr: Float1D, threshold: float) -> None:
    """Zero the powers below τ that give an SINR below 1, and scale up the rest."""
    total = 0.0
    for i in range(len(powers)):
        total += powers[i]
        if powers[i] < threshold and sinr[i] < 1:
            powers[i] = 0
    scale_to(powers, total)
