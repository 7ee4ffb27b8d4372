"""Zero-forcing: each channel projected onto the null space of the others."""

import numpy as np

from multicell.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    gather,
    normalised,
    pack,
    scatter,
    squared_norm,
)

# A row that keeps less than this share of its power lies in the others' span, but for rounding.
DEPENDENT = 1e-20


def project_away(rows: ComplexArray, channel: ComplexArray, nulled: BoolArray) -> ComplexArray:
    """`rows` [subcarrier, row, antenna], projected onto the null space of the nulled channels.

    Gram–Schmidt rather than a matrix inverse, so that zero and dependent channels do no harm.

    Args:
        channel: [subcarrier, terminal, antenna].
        nulled: [subcarrier, terminal].
    """
    index, used = pack(nulled)
    stack = np.concatenate([gather(channel, index) * used[..., None], rows], axis=1)
    negligible = DEPENDENT * squared_norm(stack)
    for place in range(index.shape[1]):
        pivot, rest = stack[:, place, None], stack[:, place + 1 :]
        power = squared_norm(pivot)
        scale = 1 / np.where(power > negligible[:, place, None], power, np.inf)
        rest -= (np.vecdot(pivot, rest) * scale)[..., None] * pivot
    projected = stack[:, index.shape[1] :]
    return projected * (squared_norm(projected) > negligible[:, index.shape[1] :])[..., None]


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

    def __init__(self, rows: ComplexArray, members: BoolArray, spare: int = 0) -> None:
        """Start from `members`, less any that depends on earlier ones, with `spare` free places."""
        index, wanted = pack(members)
        subcarriers, _, antennas = rows.shape
        places = index.shape[1] + spare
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

    def by_terminal(self, values: FloatArray | ComplexArray, fill: float = 0) -> FloatArray:
        """Values [subcarrier, place, ...] of the members, as [subcarrier, terminal, ...]."""
        spread = np.full((*self.rows.shape[:2], *values.shape[2:]), fill, values.dtype)
        spread[self.used.nonzero()[0], self.members[self.used]] = values[self.used]
        return spread  # type: ignore[return-value]

    def add(self, terminal: IntArray, where: BoolArray) -> None:
        """Add one terminal on each subcarrier `where`, unless it depends on the members."""
        pivot = self.residual[self._each, terminal]
        power = squared_norm(pivot)
        where = where & (power > self.negligible[self._each, terminal])
        dual = (pivot * (1 / np.where(where, power, np.inf))[:, None])[:, None]
        row = self.rows[self._each, terminal][:, None]
        self.duals -= np.vecdot(row, self.duals)[..., None] * dual
        self.residual -= np.vecdot(dual, self.residual)[..., None] * pivot[:, None]
        at = self._each[where], self.used.argmin(axis=1)[where]
        self.duals[at], self.members[at], self.used[at] = dual[where, 0], terminal[where], True

    def drop(self, terminal: IntArray, where: BoolArray) -> None:
        """Drop one member on each subcarrier `where`."""
        place = (self.used & (self.members == terminal[:, None])).argmax(axis=1)
        dual = self.duals[self._each, place]
        freed = (dual * (1 / np.where(where, squared_norm(dual), np.inf))[:, None])[:, None]
        self.residual += np.vecdot(dual[:, None], self.rows)[..., None] * freed
        self.duals -= np.vecdot(dual[:, None], self.duals)[..., None] * freed
        at = self._each[where], place[where]
        self.duals[at], self.used[at] = 0, False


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
    index, used = pack(scheduled)
    nulled = protected & ~scheduled & used.any(axis=1, keepdims=True)
    basis = DualBasis(project_away(gather(channel, index), channel, nulled), used)
    directions = basis.by_terminal(normalised(basis.duals).conj())
    gains = basis.by_terminal(basis.gains())
    return scatter(directions, index, channel.shape[1]), scatter(gains, index, channel.shape[1])


def strongest(members: BoolArray, strength: FloatArray, count: IntArray) -> BoolArray:
    """At most `count` [subcarrier] of the members [subcarrier, terminal], strongest first."""
    if (members.sum(axis=1) <= count).all():
        return members
    rank = np.where(members, -strength, np.inf).argsort(axis=1, kind="stable").argsort(axis=1)
    return members & (rank < count[:, None])
