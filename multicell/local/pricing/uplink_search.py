"""A quick search for sets, in the uplink that is dual to the station's priced downlink."""

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray, IntArray, pack, squared
from multicell.local.pricing.utility import Utility
from multicell.local.set_search import SetSearch


class UplinkSearch(SetSearch):
    """Rates a set by Σ_{k ∈ S} μ_k u(SINR_k) − λ_k, with SINRs of the dual uplink.

    There terminal k sends with power λ_k, and the receiver's noise has the covariance
    Q = ω I + Σ_{a ∈ A} λ_a g_a^H g_a. With M = I + Λ^½ G Q⁻¹ G^H Λ^½ restricted to S,
    1 + SINR_k = 1 / [M⁻¹]_kk. The sweep operator keeps −M⁻¹ in the members' block and the
    Schur complement in the rest, so one formula rates every set that differs by one terminal.

    Args:
        coupling: G Q⁻¹ G^H, [subcarrier, terminal, terminal].
        priority: the λ_k that each would have, or zero if it may not join; [subcarrier, terminal].
        start: the first set, [subcarrier, terminal].
        weights: μ, [terminal].
    """

    def __init__(
        self,
        coupling: ComplexArray,
        priority: FloatArray,
        start: BoolArray,
        weights: FloatArray,
        utility: Utility,
    ) -> None:
        self._priority, self._weights, self._utility = priority, weights, utility
        amplitude = np.sqrt(priority)
        self._swept = coupling * (amplitude[:, :, None] * amplitude[:, None, :])
        self._diagonal = np.einsum("cii->ci", self._swept)
        # The factor keeps M positive definite where the 1 would vanish in its rounding.
        self._diagonal[:] = self._diagonal.real * (1 + 1e-12) + 1
        self.scheduled = np.zeros_like(start)
        index, used = pack(start & (priority > 0))
        for place in range(index.shape[1]):
            self.add(index[:, place], used[:, place])

    def metric(self) -> FloatArray:
        return self._rate(self._diagonal.real[:, None], self.scheduled[:, None])[:, 0]

    def after_dropping(self) -> FloatArray:
        return np.where(self.scheduled, self._after_toggling(), -np.inf)

    def after_adding(self) -> FloatArray:
        return np.where(~self.scheduled & (self._priority > 0), self._after_toggling(), -np.inf)

    def drop(self, terminal: IntArray, where: BoolArray) -> None:
        super().drop(terminal, where)
        self._sweep(terminal, where, -1)

    def add(self, terminal: IntArray, where: BoolArray) -> None:
        super().add(terminal, where)
        self._sweep(terminal, where, 1)

    def _after_toggling(self) -> FloatArray:
        pivots = self._diagonal.real
        diagonals = pivots[:, None] - squared(self._swept) / pivots[..., None]
        np.einsum("cii->ci", diagonals)[:] = -1 / pivots
        return self._rate(diagonals, self.scheduled[:, None] ^ np.eye(pivots.shape[1], dtype=bool))

    def _rate(self, diagonals: FloatArray, members: BoolArray) -> FloatArray:
        """Both are [subcarrier, set, terminal]."""
        sinr = np.maximum(1 / np.maximum(-diagonals, 1e-30) - 1, 0)
        surplus = self._weights * self._utility(sinr) - self._priority[:, None]
        return np.vecdot(surplus, members)

    def _sweep(self, terminal: IntArray, where: BoolArray, sign: int) -> None:
        swept, terminal = self._swept[where], terminal[where]
        each = np.arange(len(swept))
        column = swept[each, :, terminal]
        pivot = column[each, terminal].real
        ratio = column / pivot[:, None]
        swept -= ratio[:, :, None] * column.conj()[:, None, :]
        swept[each, :, terminal], swept[each, terminal, :] = sign * ratio, sign * ratio.conj()
        swept[each, terminal, terminal] = -1 / pivot
        self._swept[where] = swept
