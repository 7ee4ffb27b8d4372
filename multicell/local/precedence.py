"""Who gives way, where a station cannot null all of A and still serve its own terminals.

Its antennas may be too few, or the channels may be linearly dependent, as are the estimates from a
shared pilot. The terminal whose weight has grown more goes first. Between equals with dependent
channels, their stations take turns. Every station works out the same order, with no message.
"""

from typing import NamedTuple

import numpy as np

from multicell.arrays import (
    Bool1D,
    Bool2D,
    BoolArray,
    Complex3D,
    ComplexArray,
    Float1D,
    FloatArray,
    Int1D,
    IntArray,
)
from multicell.compilation import entry_kernel, kernel
from multicell.linear_algebra import norm_squared, set_power
from multicell.local.set_search import copy_set, keep_strongest, size_of
from multicell.local.zero_forcing import project_away

# With less than this share of its power outside the others' span, a channel depends on them. The
# rounding of a file in single precision stays below it.
_LEAST_RESIDUAL = 1e-12
_GOLDEN_RATIO = (5**0.5 - 1) / 2
_NOBODY = -1


def turn_of(slot: int, round_trip: int) -> int:
    """A turn lasts some round trips. As a power of two, it is the same despite a little jitter."""
    return slot // (4 << int(round_trip).bit_length()) if round_trip else slot


class _Order(NamedTuple):
    """What ranks the terminals on a subcarrier. The first three are [terminal].

    Attributes:
        growth: from `WeightGrowth`.
        snr: q_j / (K_c σ²_k).
        independent, rank, queue, basis: to work in.
    """

    growth: FloatArray
    home: IntArray
    snr: FloatArray
    independent: BoolArray
    rank: FloatArray
    queue: IntArray
    basis: ComplexArray


@entry_kernel
def compatible_sets(
    channel: Complex3D,
    scheduled: Bool2D,
    protected: Bool2D,
    growth: Float1D,
    home: Int1D,
    snr: Float1D,
    turn: int,
) -> tuple[BoolArray, BoolArray]:
    """The parts of S and of A that zero-forcing can serve and null, each [subcarrier, terminal].

    Where the antennas are too few, the weakest of A are left out. So is each terminal whose channel
    depends on those that go before it.
    """
    served, nulled = np.zeros(scheduled.shape, np.bool_), np.zeros(scheduled.shape, np.bool_)
    antennas = channel.shape[2]
    order, strength = _order(growth, home, snr, antennas), np.zeros(len(home))
    for c in range(len(channel)):
        streams = size_of(scheduled[c])
        if streams == 0:
            continue
        for k in range(len(home)):
            if protected[c, k] and not scheduled[c, k]:
                nulled[c, k], strength[k] = True, norm_squared(channel[c, k]) * snr[k]
        keep_strongest(nulled[c], strength, antennas - streams)
        _give_way(nulled[c], scheduled[c], channel[c], order, turn + c)
        copy_set(served[c], order.independent)
    return served, nulled


@entry_kernel
def unchallenged(
    channel: Complex3D,
    scheduled: Bool2D,
    protected: Bool2D,
    servable: Bool1D,
    growth: Float1D,
    home: Int1D,
    snr: Float1D,
    turn: int,
) -> BoolArray:
    """The A to schedule against: less those who give way to S, or to a terminal that waits.

    Only a weight that has grown more displaces a terminal from a full set. A waiting terminal's
    turn counts only if the station serves nobody on the subcarrier.
    """
    kept, count, antennas = np.empty(protected.shape, np.bool_), len(home), channel.shape[2]
    order, members = _order(growth, home, snr, antennas), np.empty(count, np.bool_)
    for c in range(len(channel)):
        copy_set(kept[c], protected[c])
        streams, nulls = size_of(scheduled[c]), size_of(protected[c])
        if nulls == 0:
            continue
        if 0 < streams <= antennas - nulls:
            _give_way(kept[c], scheduled[c], channel[c], order, turn + c)
        least = np.inf
        for k in range(count):
            least = min(least, growth[k]) if kept[c, k] else least
        for k in range(count):
            waiting = servable[k] and not (scheduled[c, k] or protected[c, k])
            members[k] = waiting and (streams == 0 or growth[k] > least)
        first = _keep_first(members, channel[c], order)
        if first == _NOBODY:
            continue
        _make_room(kept[c], growth, growth[first], antennas - streams - 1)
        if size_of(kept[c]) < antennas:
            _give_way(kept[c], members, channel[c], order, turn + c)
    return kept


@kernel
def _order(growth: FloatArray, home: IntArray, snr: FloatArray, antennas: int) -> _Order:
    count = len(home)
    basis = np.empty((count, antennas), np.complex128)
    independent, queue = np.empty(count, np.bool_), np.empty(count, np.int64)
    return _Order(growth, home, snr, independent, np.empty(count), queue, basis)


@kernel
def _keep_first(members: BoolArray, channel: ComplexArray, order: _Order) -> int:
    """Keep and name the member of most growth, or else the strongest, if any has a channel."""
    first, best = _NOBODY, (-np.inf, 0.0)
    for k in range(len(members)):
        strength = norm_squared(channel[k]) * order.snr[k] if members[k] else 0.0
        if strength > 0 and (order.growth[k], strength) > best:
            first, best = k, (order.growth[k], strength)
    for k in range(len(members)):
        members[k] = k == first
    return first


@kernel
def _make_room(members: BoolArray, growth: FloatArray, challenger: float, size: int) -> None:
    """Keep that many, of most growth; unless one would go that has the challenger's growth."""
    staying = 0
    for k in range(len(members)):
        staying += members[k] and growth[k] >= challenger
    if staying <= size:
        keep_strongest(members, growth, size)


@kernel
def _give_way(
    nulled: BoolArray, own: BoolArray, channel: ComplexArray, order: _Order, turn: int
) -> None:
    """Remove from `nulled` each terminal whose channel depends on those that go before it.

    Those of the station's `own` terminals that do not depend so are left in `order.independent`.

    Two like links carry more at once than in turns if (1 + INR)² < 1 + SNR. So a terminal to be
    nulled goes last if a beam would reach it so weakly.
    """
    growth, home, snr, independent, rank, queue, basis = order
    size, kept, own_snr = 0, 0, 0.0
    for k in range(len(own)):
        independent[k] = False
        if own[k]:
            own_snr = max(own_snr, norm_squared(channel[k]) * snr[k])
    for k in range(len(own)):
        if not (own[k] or nulled[k]):
            continue
        # The fraction puts each of any two stations first in half of the turns.
        phase = (home[k] + 1) * (turn + 1) * _GOLDEN_RATIO
        rank[k], place = growth[k] + phase - np.floor(phase), size
        if nulled[k] and (1 + norm_squared(channel[k]) * snr[k]) ** 2 < 1 + own_snr:
            rank[k] = -np.inf
        while place > 0 and rank[queue[place - 1]] < rank[k]:
            queue[place], place = queue[place - 1], place - 1
        queue[place], size = k, size + 1
    for place in range(size):
        k = queue[place]
        project_away(basis[kept], channel[k], basis[:kept])
        if norm_squared(basis[kept]) > _LEAST_RESIDUAL * norm_squared(channel[k]):
            set_power(basis[kept], 1.0)
            independent[k], kept = own[k], kept + 1
        else:
            nulled[k] = False
