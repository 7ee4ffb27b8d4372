"""Zero-forcing: each channel projected onto the null space of the others."""

from typing import NamedTuple

import numpy as np

from multicell.arrays import (
    Bool2D,
    BoolArray,
    Complex3D,
    ComplexArray,
    FloatArray,
    IntArray,
    Mutable,
)
from multicell.compilation import entry_kernel, kernel
from multicell.linear_algebra import (
    add_multiple,
    inner,
    norm_squared,
    set_multiple,
    set_power,
)
from multicell.local.set_search import list_members
from multicell.model.axes import check_axes

# A row that keeps less than this share of its power lies in the others' span, but for rounding.
DEPENDENT = 1e-20
_NO_DIRECTIONS = np.zeros((0, 0, 0), complex)


def zero_forcing(
    channel: ComplexArray, scheduled: BoolArray, protected: BoolArray
) -> tuple[ComplexArray, FloatArray]:
    r"""Unit-norm beams v_k that null (S ∪ A) \ {k}, and their gains ρ_k = |h_k^H v_k|².

    A terminal whose channel lies in the span of A and of earlier terminals gets zeros.

    Args:
        channel: [subcarrier, terminal, antenna], rows h_k^H over the noise amplitude.
        scheduled: S, [subcarrier, terminal].
        protected: A, [subcarrier, terminal].

    Returns:
        Directions [subcarrier, terminal, antenna] and gains [subcarrier, terminal].

    Example:
        >>> channel, first = np.array([[[2, 1], [0, 1]]], complex), np.array([[True, False]])
        >>> directions, gains = mc.zero_forcing(channel, scheduled=first, protected=~first)
        >>> gains
        array([[4., 0.]])
    """
    nulled = np.logical_and(protected, np.logical_not(scheduled))
    check_axes(channel, scheduled=scheduled, protected=nulled)
    directions = np.zeros(np.shape(channel), complex)
    return directions, _zero_forcing(channel, scheduled, nulled, directions)


def zero_forcing_gains(
    channel: ComplexArray, scheduled: BoolArray, nulled: BoolArray
) -> FloatArray:
    """The gains of `zero_forcing` alone, for sets that are disjoint and have the channel's axes."""
    return _zero_forcing(channel, scheduled, nulled, _NO_DIRECTIONS)


@entry_kernel
def _zero_forcing(
    channel: Complex3D, scheduled: Bool2D, nulled: Bool2D, directions: Mutable[Complex3D]
) -> FloatArray:
    subcarriers, count, antennas = channel.shape
    gains, basis = np.zeros(scheduled.shape), dual_basis(count, antennas)
    terminals, members = np.empty(count, np.int64), np.empty(count, np.bool_)
    for c in range(subcarriers):
        size = list_members(scheduled[c], terminals)
        if size == 0:
            continue
        start_basis(basis, members[:size], channel[c], terminals, nulled[c])
        for place in range(size):
            add_member(basis, members[:size], place)
        for place in range(size):
            if members[place]:
                k, dual = terminals[place], basis.duals[place]
                gains[c, k] = 1 / norm_squared(dual)
                if len(directions):
                    for n in range(antennas):
                        directions[c, k, n] = dual[n].conjugate()
                    set_power(directions[c, k], 1.0)
    return gains


class DualBasis(NamedTuple):
    """The pseudo-inverse of a changing set of channels, updated one terminal at a time.

    Member k's dual vector d_k has h_i^H d_k = 1 for i = k and 0 for the other members, so its
    zero-forcing gain is ρ_k = 1 / ‖d_k‖².

    Attributes:
        nulls: an orthonormal basis of the channels in A. All arrays are [terminal, antenna].
        rows: the other channels, projected onto the null space of A.
        residual: the part of each row outside the members' span.
        duals: the conjugates of the members' d_k.
    """

    nulls: ComplexArray
    rows: ComplexArray
    residual: ComplexArray
    duals: ComplexArray


@kernel
def dual_basis(terminals: int, antennas: int) -> DualBasis:
    """Room for one, to be filled by `start_basis`."""
    room = np.empty((4, terminals, antennas), np.complex128)
    return DualBasis(room[0], room[1], room[2], room[3])


@kernel
def start_basis(
    basis: DualBasis,
    members: BoolArray,
    channel: ComplexArray,
    terminals: IntArray,
    nulled: BoolArray,
) -> None:
    """The basis of the empty set, against A.

    Args:
        members: the set, which is emptied; one entry for each of the first `terminals`.
        channel: [terminal, antenna].
        nulled: A, [terminal].
    """
    count = 0
    for k in range(len(nulled)):
        if nulled[k]:
            project_away(basis.nulls[count], channel[k], basis.nulls[:count])
            set_power(basis.nulls[count], 1.0)
            count += 1
    for place in range(len(members)):
        project_away(basis.rows[place], channel[terminals[place]], basis.nulls[:count])
        set_multiple(basis.residual[place], 1.0, basis.rows[place])
        members[place] = False


@kernel
def project_away(projected: ComplexArray, row: ComplexArray, nulls: ComplexArray) -> None:
    """Gram–Schmidt rather than a matrix inverse, so that zero and dependent channels do no harm."""
    set_multiple(projected, 1.0, row)
    for i in range(len(nulls)):
        add_multiple(projected, -inner(nulls[i], projected), nulls[i])
    if norm_squared(projected) <= DEPENDENT * norm_squared(row):
        set_multiple(projected, 0.0, projected)


@kernel
def residual_power(basis: DualBasis, terminal: int) -> float:
    """The gain that a terminal would have if it joined; 0 if it depends on the members."""
    power = norm_squared(basis.residual[terminal])
    return power if power > DEPENDENT * norm_squared(basis.rows[terminal]) else 0.0


@kernel
def add_member(basis: DualBasis, members: BoolArray, terminal: int) -> None:
    """Unless it depends on the members."""
    power = residual_power(basis, terminal)
    if power == 0:
        return
    _, rows, residual, duals = basis
    dual = duals[terminal]
    set_multiple(dual, 1 / power, residual[terminal])
    for k in range(len(members)):
        if members[k]:
            add_multiple(duals[k], -inner(rows[terminal], duals[k]), dual)
        else:
            add_multiple(residual[k], -power * inner(dual, residual[k]), dual)
    members[terminal] = True


@kernel
def drop_member(basis: DualBasis, members: BoolArray, terminal: int) -> None:
    _, rows, residual, duals = basis
    dual = duals[terminal]
    gain = 1 / norm_squared(dual)
    members[terminal] = False
    for k in range(len(members)):
        if members[k]:
            add_multiple(duals[k], -gain * inner(dual, duals[k]), dual)
        else:
            add_multiple(residual[k], gain * inner(dual, rows[k]), dual)
