"""Zero-forcing: each channel projected onto the null space of the others."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from multicell.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    normalised,
    pack,
    squared_norm,
)

# A row that keeps less than this share of its power lies in the others' span, but for rounding.
DEPENDENT = 1e-20


def project_away(rows: ComplexArray, nulled: ComplexArray) -> ComplexArray:
    """`rows` projected onto the null space of `nulled`; both are [subcarrier, row, antenna].

    Gram–Schmidt rather than a matrix inverse, so that zero and dependent channels do no harm.
    """
    count = nulled.shape[1]
    stack = np.concatenate([nulled, rows], axis=1)
    negligible = DEPENDENT * squared_norm(stack)
    # With the subcarriers innermost, NumPy's loops are long however few the antennas are.
    stack = stack.transpose(1, 2, 0).copy()
    for place in range(count):
        pivot = stack[place]
        overlap = np.add.reduce(stack[place:] * pivot.conj(), axis=1)
        power = np.where(overlap[0].real > negligible[:, place], overlap[0].real, np.inf)
        stack[place + 1 :] -= overlap[1:, None] * (pivot * (1 / power))
    projected = stack[count:].transpose(2, 0, 1).copy()
    projected[squared_norm(projected) <= negligible[:, count:]] = 0
    return projected


def rows_of(channel: ComplexArray, members: BoolArray, subcarriers: IntArray) -> ComplexArray:
    """The members' channels on those subcarriers, [subcarrier, place, antenna], zero-padded."""
    index, used = pack(members[subcarriers])
    rows = channel[subcarriers[:, None], index]
    rows[~used] = 0
    return rows


class DualBasis:
    """The pseudo-inverse of a changing set of channels, updated one terminal at a time.

    Member k's dual vector d_k has h_i^H d_k = 1 for i = k and 0 for the other members, so its
    zero-forcing gain is ρ_k = 1 / ‖d_k‖². Every subcarrier has its own set.

    Attributes:
        rows: the channels, [subcarrier, terminal, antenna].
        residual: the part of each channel outside the members' span, with the same axes.
        duals: the conjugates of the d_k, [subcarrier, place, antenna]; zero in free places.
        members: the terminal in each place, [subcarrier, place].
        used: which places hold one, [subcarrier, place].
    """

    def __init__(self, rows: ComplexArray, members: BoolArray, places: int = 0) -> None:
        """Start from `members`, less any that depends on earlier ones, with room for `places`."""
        index, wanted = pack(members)
        subcarriers, _, antennas = rows.shape
        places = max(places, index.shape[1])
        self.rows = rows
        self.residual = rows.copy()
        self.duals = np.zeros((subcarriers, places, antennas), complex)
        self.members = np.zeros((subcarriers, places), int)
        self.used = np.zeros((subcarriers, places), bool)
        self.negligible = DEPENDENT * squared_norm(rows)
        self._each = np.arange(subcarriers)
        for place in range(index.shape[1]):
            self.add(index[:, place], wanted[:, place])

    def gains(self) -> FloatArray:
        """ρ, [subcarrier, place]."""
        return 1 / np.where(self.used, squared_norm(self.duals), np.inf)

    def by_terminal(self, values: NDArray[Any], fill: float = 0) -> NDArray[Any]:
        """Values [subcarrier, place] of the members, as [subcarrier, terminal]."""
        spread = np.full(self.rows.shape[:2], fill, values.dtype)
        spread[self.used.nonzero()[0], self.members[self.used]] = values[self.used]
        return spread

    def add(self, terminal: IntArray, where: BoolArray) -> None:
        """Add one terminal on each subcarrier `where`, unless it depends on the members."""
        pivot = self.residual[self._each, terminal]
        power = squared_norm(pivot)
        at = np.flatnonzero(where & (power > self.negligible[self._each, terminal]))
        terminal, pivot = terminal[at], pivot[at, None]
        dual = pivot * (1 / power[at, None, None])
        duals, residual = self.duals[at], self.residual[at]
        self.duals[at] = duals - np.vecdot(self.rows[at, terminal, None], duals)[..., None] * dual
        self.residual[at] = residual - np.vecdot(dual, residual)[..., None] * pivot
        free = at, self.used[at].argmin(axis=1)
        self.duals[free], self.members[free], self.used[free] = dual[:, 0], terminal, True

    def drop(self, terminal: IntArray, where: BoolArray) -> None:
        """Drop one member on each subcarrier `where`."""
        at = np.flatnonzero(where)
        place = at, (self.used & (self.members == terminal[:, None]))[at].argmax(axis=1)
        dual, duals = self.duals[place][:, None], self.duals[at]
        freed = dual * (1 / squared_norm(dual)[..., None])
        self.residual[at] += np.vecdot(dual, self.rows[at])[..., None] * freed
        self.duals[at] = duals - np.vecdot(dual, duals)[..., None] * freed
        self.duals[place], self.used[place] = 0, False


def zero_forcing(
    channel: ComplexArray, scheduled: BoolArray, protected: BoolArray
) -> tuple[ComplexArray, FloatArray]:
    """Unit-norm beams v_k that null (S ∪ A) \\ {k}, and their gains ρ_k = |h_k^H v_k|².

    A terminal whose channel lies in the span of A and of earlier terminals gets zeros.

    Args:
        channel: [subcarrier, terminal, antenna], rows h_k^H over the noise amplitude.
        scheduled: S, [subcarrier, terminal].
        protected: A, [subcarrier, terminal].

    Returns:
        Directions [subcarrier, terminal, antenna] and gains [subcarrier, terminal].
    """
    basis, places = _dual_basis(channel, scheduled, protected)
    directions, gains = np.zeros(channel.shape, complex), np.zeros(scheduled.shape)
    directions[places] = normalised(basis.duals[basis.used]).conj()
    gains[places] = basis.gains()[basis.used]
    return directions, gains


def zero_forcing_gains(
    channel: ComplexArray, scheduled: BoolArray, protected: BoolArray
) -> FloatArray:
    """The gains of `zero_forcing` alone."""
    basis, places = _dual_basis(channel, scheduled, protected)
    gains = np.zeros(scheduled.shape)
    gains[places] = basis.gains()[basis.used]
    return gains


def _dual_basis(
    channel: ComplexArray, scheduled: BoolArray, protected: BoolArray
) -> tuple[DualBasis, tuple[IntArray, IntArray]]:
    """Over the subcarriers in use, with the subcarrier and the terminal of each place in use."""
    active = np.flatnonzero(scheduled.any(axis=1))
    index, used = pack(scheduled[active])
    nulled = rows_of(channel, protected & ~scheduled, active)
    basis = DualBasis(project_away(channel[active[:, None], index], nulled), used)
    row = basis.used.nonzero()[0]
    return basis, (active[row], index[row, basis.members[basis.used]])


def strongest(members: BoolArray, strength: FloatArray, count: IntArray) -> BoolArray:
    """At most `count` [subcarrier] of the members [subcarrier, terminal], strongest first."""
    if (members.sum(axis=1) <= count).all():
        return members
    rank = np.where(members, -strength, np.inf).argsort(axis=1, kind="stable").argsort(axis=1)
    return members & (rank < count[:, None])
