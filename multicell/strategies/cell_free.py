"""The cell-free literature's distributed baselines, which signal nothing.

Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free Massive MIMO", chapter 6.
"""

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray, squared_norm
from multicell.model.cell import Cell
from multicell.model.layer_rank import layer_shares
from multicell.strategy import Strategy, View


class LocalMr(Strategy):
    """A cell-free baseline: joint transmission to all of D_j by maximum ratio, w_kc ∝ ĥ_kc.

    One factor for all subcarriers gives a terminal its power. That is the literature's limit on the
    mean power, with the subcarriers in place of the fading. See docs/models/cell-free.md.

    Args:
        power_exponent: from −2 to 2. A terminal's power is in proportion to its long-term gain to
            this power.
    """

    coordinated = False
    joint = True

    def __init__(self, cell: Cell, power_exponent: float = 0.5) -> None:
        if not -2 <= power_exponent <= 2:
            raise ValueError(f"power_exponent must be from -2 to 2, not {power_exponent}")
        super().__init__(cell)
        reached = cell.gain > 0
        self._shares = np.power(cell.gain, power_exponent, where=reached, out=0.0 * reached)

    def schedule(self, view: View) -> BoolArray:
        return np.broadcast_to(self._powers(view) > 0, view.scheduled.shape)

    def allocate(self, view: View) -> FloatArray:
        return view.scheduled * self._powers(view)

    def beamform(self, view: View, powers: FloatArray) -> ComplexArray:
        vectors = self._vectors(view) * (powers > 0)[..., None]
        strength = squared_norm(vectors).sum(axis=0)
        factors = np.sqrt(powers.sum(axis=0) / np.where(strength > 0, strength, np.inf))
        return vectors * factors[:, None]

    def _powers(self, view: View) -> FloatArray:
        """On each subcarrier, [terminal]."""
        cell = self.cell
        shares = self._shares * (cell.servable & (cell.weights > 0))
        powers = cell.power / cell.subcarriers * shares / (shares.sum() or 1)
        if cell.layers == 1:
            return powers
        floor = cell.antennas * view.error + 1 / np.where(powers > 0, powers, np.inf)
        return powers * layer_shares(squared_norm(view.channel).mean(axis=0), floor, cell.layers)

    def _vectors(self, view: View) -> ComplexArray:
        return view.channel.conj()


class LocalMmse(LocalMr):
    """A cell-free baseline: joint transmission by local partial MMSE.

        w_kc ∝ (Σ_{i ∈ D_j} p (ĥ_ic ĥ_ic^H + ε_i I) + I)⁻¹ ĥ_kc

    The uplink power p is the station's mean power for a terminal and subcarrier.
    """

    def _vectors(self, view: View) -> ComplexArray:
        cell, served = self.cell, view.scheduled.any(axis=0)
        ridge = cell.subcarriers * max(served.sum(), 1) / cell.power + view.error @ served
        columns = view.channel.conj().mT * served
        matrix = columns @ view.channel
        ridge = ridge + 1e-13 * matrix.trace(axis1=1, axis2=2).real[:, None, None]
        return np.linalg.solve(matrix + ridge * np.eye(cell.antennas), columns).mT
