"""DVSINR, as in the paper's Table I."""

from typing import ClassVar

from multicell.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from multicell.local.beamforming import heuristic_priority, slnr_beams
from multicell.local.precedence import compatible_sets, turn_of, unchallenged
from multicell.local.prosched import prosched
from multicell.local.waterfilling import allocate_power
from multicell.local.zero_forcing import zero_forcing_gains
from multicell.model.axes import CellAxes
from multicell.model.cell import Cell
from multicell.model.quality import curve_of
from multicell.model.weight_growth import WeightGrowth
from multicell.strategy import Overload, Strategy, View

MAX_PROJECTION_ORDER = 100


class Dvsinr(Strategy):
    """The paper's coordinated scheduling and beamforming, with four messages in a slot.

    It is ProSched against A_{n−1}, waterfilling on zero-forcing gains, and Corollary 1's beams.
    See docs/models/dvsinr.md.

    Args:
        overload: the cure when S ∪ A has more terminals than the station has antennas. The
            coordinator removes some, or the station ignores the weakest of A. With the latter,
            the schedules of more than two cells oscillate.
        power_threshold: τ, from 0 to below 1. A stream with less than this share of the station's
            power per subcarrier is dropped.
        projection_order: 0 for the scheduler's exact projection. Up to 100, it is the order of an
            approximation by a product of projectors, taken in the order of the terminals' numbers.
    """

    null_cost: ClassVar[float | None] = 0.7

    def __init__(
        self,
        cell: Cell,
        overload: Overload = "central-trim",
        power_threshold: float = 1e-3,
        projection_order: int = 0,
    ) -> None:
        super().__init__(cell)
        if not 0 <= power_threshold < 1:
            raise ValueError(f"power_threshold must be from 0 to below 1, not {power_threshold}")
        if not 0 <= projection_order <= MAX_PROJECTION_ORDER:
            raise ValueError(
                f"projection_order must be from 0 to {MAX_PROJECTION_ORDER}, not {projection_order}"
            )
        self.overload = overload
        self._threshold = power_threshold * cell.power / cell.subcarriers
        self._projection_order = projection_order
        self._axes = CellAxes(cell)
        self._quality = curve_of(cell.quality)
        self._growth = WeightGrowth(cell.weights)
        self._home, self._snr = cell.home.astype(int), cell.power / cell.subcarriers / cell.noise

    def schedule(self, view: View) -> BoolArray:
        self._axes.check(view.channel, view.scheduled, view.protected)
        protected = unchallenged(
            view.channel, view.scheduled, view.protected, self.cell.servable, *self._order(view)
        )
        return self._prosched(view, protected, limit=self.cell.antennas)

    def allocate(self, view: View) -> FloatArray:
        cell = self.cell
        gains = zero_forcing_gains(view.channel, *self._compatible(view))
        return allocate_power(
            gains, cell.noise, cell.weights, cell.power, self._quality, self._threshold
        )

    def beamform(self, view: View, powers: FloatArray) -> ComplexArray:
        cell = self.cell
        self._axes.check(view.channel, view.scheduled, view.protected, powers)
        priority = heuristic_priority(cell.weights, view.scheduled | view.protected) / cell.noise
        return slnr_beams(view.channel, priority, cell.subcarriers / cell.power, powers)

    def _prosched(self, view: View, protected: BoolArray, limit: int) -> BoolArray:
        cell = self.cell
        self._axes.check(view.channel, view.scheduled, view.protected)
        return prosched(
            view.channel,
            view.scheduled,
            protected,
            view.protected,
            cell.servable,
            cell.noise,
            cell.weights,
            cell.power / cell.subcarriers,
            self._quality,
            self._projection_order,
            limit,
        )

    def _compatible(self, view: View) -> tuple[BoolArray, BoolArray]:
        self._axes.check(view.channel, view.scheduled, view.protected)
        return compatible_sets(view.channel, view.scheduled, view.protected, *self._order(view))

    def _order(self, view: View) -> tuple[FloatArray, IntArray, FloatArray, int]:
        turn = turn_of(view.slot, view.round_trip)
        return self._growth(self.cell.weights), self._home, self._snr, turn
