"""A quick search for sets, in the uplink that is dual to the station's priced downlink."""

from typing import NamedTuple

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray
from multicell.compilation import kernel
from multicell.linear_algebra import abs_squared, set_product, subtract_product, times
from multicell.local.pricing.utility import Utility, utility_at
from multicell.local.set_search import NO_CHANGE


class UplinkSearch(NamedTuple):
    """Rates a set by Σ_{k ∈ S} μ_k u(SINR_k) − λ_k, with SINRs of the dual uplink.

    There terminal k sends with power λ_k, and the receiver's noise has the covariance
    Q = ω I + Σ_{a ∈ A} λ_a g_a^H g_a. With M = I + Λ^½ G Q⁻¹ G^H Λ^½ restricted to S,
    1 + SINR_k = 1 / [M⁻¹]_kk. The sweep operator keeps −M⁻¹ in the members' block and the
    Schur complement in the rest, so one formula rates every set that differs by one terminal.

    Attributes:
        swept: [terminal, terminal].
        priority: the λ_k that each would have, or zero if it may not join; [terminal].
        weights: μ, [terminal].
        row: to work in, with an entry for each antenna at least.
    """

    swept: ComplexArray
    priority: FloatArray
    weights: FloatArray
    utility: Utility
    row: ComplexArray


@kernel
def start_search(search: UplinkSearch, whitened: ComplexArray, members: BoolArray) -> None:
    """From the vectors √λ_k Q^-½ g_k^H [antenna, terminal], and a set. Those with no λ leave it."""
    swept, priority = search.swept, search.priority
    for k in range(len(members)):
        for n in range(len(whitened)):
            search.row[n] = whitened[n, k].conjugate()
        set_product(swept[k], search.row[: len(whitened)], whitened)
        # The factor keeps M positive definite where the 1 would vanish in its rounding.
        swept[k, k] = swept[k, k].real * (1 + 1e-12) + 1
    for k in range(len(members)):
        joins, members[k] = members[k] and priority[k] > 0, False
        if joins:
            sweep(search, members, k)


@kernel
def uplink_metric(search: UplinkSearch, members: BoolArray, change: int) -> float:
    """Of the set once a terminal has left or joined it."""
    if change != NO_CHANGE and not search.priority[change] > 0:
        return -np.inf
    swept, total = search.swept, 0.0
    for k in range(len(members)):
        if members[k] != (k == change):
            diagonal = swept[k, k].real
            if k == change:
                diagonal = -1 / diagonal
            elif change != NO_CHANGE:
                diagonal -= abs_squared(swept[change, k]) / swept[change, change].real
            sinr = max(1 / max(-diagonal, 1e-30) - 1, 0.0)
            total += search.weights[k] * utility_at(search.utility, sinr) - search.priority[k]
    return total


@kernel
def sweep(search: UplinkSearch, members: BoolArray, change: int) -> None:
    """A terminal leaves the set, or joins it."""
    swept, sign = search.swept, -1.0 if members[change] else 1.0
    inverse = 1 / swept[change, change].real
    for k in range(len(members)):
        if k != change and search.priority[k] > 0:
            ratio = times(inverse, swept[k, change])
            search.row[0] = ratio
            subtract_product(swept[k], search.row[:1], swept[change:])
            swept[k, change] = times(sign, ratio)
    for k in range(len(members)):
        swept[change, k] = swept[k, change].conjugate()
    swept[change, change] = -inverse
    members[change] = not members[change]
