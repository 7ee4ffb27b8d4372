"""Zero-forcing: each channel projected onto the null space of the others."""

from typing import NamedTuple

import numpy as np

from multicell.arrays import (
    Bool2D,
    BoolArray,
    Complex3D,
    ComplexArray,
    Float1D,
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
from multicell.local.set_search import keep_strongest, listed, size_of
from multicell.model.axes import check_axes

# A row that keeps less than this share of its power lies in the others' span, but for rounding.
DEPENDENT = 1e-20
_NO_DIRECTIONS = np.zeros((0, 0, 0), complex)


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
def nulled_terminals(
    channel: Complex3D, scheduled: Bool2D, protected: Bool2D, noise: Float1D
) -> BoolArray:
    """A, or its strongest members where the antennas are too few for all."""
    nulled, strength = np.zeros(protected.shape, np.bool_), np.zeros(len(noise))
    for c in range(len(channel)):
        streams = size_of(scheduled[c])
        if streams > 0:
            for k in range(len(noise)):
                if protected[c, k] and not scheduled[c, k]:
                    nulled[c, k], strength[k] = True, norm_squared(channel[c, k]) / noise[k]
            keep_strongest(nulled[c], strength, channel.shape[2] - streams)
    return nulled


@entry_kernel
def _zero_forcing(
    channel: Complex3D, scheduled: Bool2D, nulled: Bool2D, directions: Mutable[Complex3D]
) -> FloatArray:
    gains = np.zeros(scheduled.shape)
    for c in range(len(channel)):
        terminals = listed(scheduled[c])
        if len(terminals) == 0:
            continue
        basis = dual_basis(project_away(channel[c], terminals, listed(nulled[c])))
        members = np.zeros(len(terminals), np.bool_)
        for place in range(len(terminals)):
            add_member(basis, members, place)
        for place in range(len(terminals)):
            if members[place]:
                k, dual = terminals[place], basis.duals[place]
                gains[c, k] = 1 / norm_squared(dual)
                if len(directions):
                    for n in range(len(dual)):
                        directions[c, k, n] = dual[n].conjugate()
                    set_power(directions[c, k], 1.0)
    return gains


@kernel
def project_away(channel: ComplexArray, terminals: IntArray, nulled: IntArray) -> ComplexArray:
    """The rows of `terminals`, projected onto the null space of the rows of `nulled`.

    Gram–Schmidt rather than a matrix inverse, so that zero and dependent channels do no harm.

    Args:
        channel: [terminal, antenna].
    """
    count = len(nulled)
    rows = np.empty((count + len(terminals), channel.shape[1]), np.complex128)
    for place in range(len(rows)):
        row = rows[place]
        set_multiple(
            row, 1.0, channel[nulled[place] if place < count else terminals[place - count]]
        )
        negligible = DEPENDENT * norm_squared(row)
        for earlier in range(min(place, count)):
            add_multiple(row, -inner(rows[earlier], row), rows[earlier])
        if norm_squared(row) <= negligible:
            set_multiple(row, 0.0, row)
        elif place < count:
            set_power(row, 1.0)
    return rows[count:]


class DualBasis(NamedTuple):
    """The pseudo-inverse of a changing set of channels, updated one terminal at a time.

    Member k's dual vector d_k has h_i^H d_k = 1 for i = k and 0 for the other members, so its
    zero-forcing gain is ρ_k = 1 / ‖d_k‖².

    Attributes:
        rows: the channels, [terminal, antenna].
        residual: the part of each channel outside the members' span, with the same axes.
        duals: the conjugates of the members' d_k, with the same axes.
    """

    rows: ComplexArray
    residual: ComplexArray
    duals: ComplexArray


@kernel
def dual_basis(rows: ComplexArray) -> DualBasis:
    """Of the empty set."""
    residual = np.empty(rows.shape, np.complex128)
    for k in range(len(rows)):
        set_multiple(residual[k], 1.0, rows[k])
    return DualBasis(rows, residual, np.empty(rows.shape, np.complex128))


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
    rows, residual, duals = basis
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
    rows, residual, duals = basis
    dual = duals[terminal]
    gain = 1 / norm_squared(dual)
    members[terminal] = False
    for k in range(len(members)):
        if members[k]:
            add_multiple(duals[k], -gain * inner(dual, duals[k]), dual)
        else:
            add_multiple(residual[k], gain * inner(dual, rows[k]), dual)
