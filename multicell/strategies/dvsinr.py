"""DVSINR, exactly as in the paper's Table I."""

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray, squared_norm
from multicell.beamforming import heuristic_priority, slnr_directions
from multicell.prosched import SchedulingMetric, prosched
from multicell.strategy import Cell, Overload, Strategy, View
from multicell.waterfilling import drop_below, waterfill
from multicell.zero_forcing import strongest, zero_forcing

MAX_PROJECTION_ORDER = 100


class Dvsinr(Strategy):
    """ProSched against A_{n−1}, waterfilling on zero-forcing gains, and Corollary 1's beams.

    Args:
        overload: the cure when |S_n ∪ A_n| > N_j.
        power_threshold: τ, as a fraction of q_j / K_c.
        projection_order: 0 for ProSched's exact projection, or the order of its approximation.
    """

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
        self._metric = SchedulingMetric(cell.weights, cell.power / cell.subcarriers, cell.quality)
        self._whitening = 1 / np.sqrt(cell.noise)[:, None]
        self._whitened: tuple[ComplexArray, ComplexArray] | None = None

    def schedule(self, view: View) -> BoolArray:
        return self._prosched(view, view.protected)

    def allocate(self, view: View) -> FloatArray:
        _, gains = self._zero_forcing(view)
        powers = waterfill(gains, self.cell.weights, self.cell.power, self.cell.quality)
        return drop_below(powers, self._threshold)

    def beamform(self, view: View, powers: FloatArray) -> ComplexArray:
        members = (view.scheduled | view.protected) & view.scheduled.any(axis=1, keepdims=True)
        directions = slnr_directions(
            self._channel(view),
            priority=heuristic_priority(self.cell.weights, members),
            regulariser=self.cell.subcarriers / self.cell.power,
        )
        return directions * np.sqrt(powers)[..., None]

    def _channel(self, view: View) -> ComplexArray:
        """The channel over σ_kc, which counts uncoordinated interference as noise."""
        if self._whitened is None or self._whitened[0] is not view.channel:
            self._whitened = view.channel, view.channel * self._whitening
        return self._whitened[1]

    def _prosched(self, view: View, protected: BoolArray, limit: int | None = None) -> BoolArray:
        return prosched(
            self._channel(view),
            view.scheduled,
            protected,
            self.cell.servable,
            self._metric,
            projection_order=self._projection_order,
            limit=limit,
        )

    def _zero_forcing(self, view: View) -> tuple[ComplexArray, FloatArray]:
        """Against A, or against its strongest members where the antennas are too few for all."""
        channel = self._channel(view)
        protected = view.protected & view.scheduled.any(axis=1, keepdims=True)
        spare = self.cell.antennas - view.scheduled.sum(axis=1)
        if (protected.sum(axis=1) > spare).any():
            protected = strongest(protected, squared_norm(channel), spare)
        return zero_forcing(channel, view.scheduled, protected)
