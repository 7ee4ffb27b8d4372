"""The SINR at terminals with several antennas, after a linear receiver.

A layer arrives as the vector g = H w. All else that arrives, the terminal's other layers too, has
the covariance Q = I + Σ_i g_i g_i^H over the noise. The receiver v gives |v^H g|² / v^H Q v:

- Interference rejection combining (IRC, or MMSE): v = Q⁻¹ g, and the SINR is g^H Q⁻¹ g.
- Maximum ratio combining (MRC): v = g, and the SINR is ‖g‖⁴ / g^H Q g.
"""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from multicell.arrays import (
    Bool2D,
    BoolArray,
    Complex1D,
    Complex3D,
    ComplexArray,
    Float1D,
    FloatArray,
    Int1D,
    Int2D,
    IntArray,
    squared,
)
from multicell.compilation import entry_kernel, kernel
from multicell.linear_algebra import (
    abs_squared,
    add_multiple,
    cholesky,
    inner,
    norm_squared,
    set_multiple,
    set_power,
    set_product,
    solve_lower,
    solve_upper,
)
from multicell.model.sinr import (
    Received,
    Reception,
    Streams,
    joined,
    locate_streams,
    unpack_streams,
)

Receiver = Literal["irc", "mrc"]
NO_DISTORTION: FloatArray = np.zeros(0)


def combined_powers(
    channel: ComplexArray,
    streams: Sequence[Streams],
    noise: FloatArray,
    directions: ComplexArray,
    receiver: Receiver,
    joint: Reception | None,
    distortion: FloatArray = NO_DISTORTION,
) -> Received:
    """For receivers of unit norm; each array is [subcarrier, terminal × layer].

    Args:
        channel: [subcarrier, terminal × terminal antenna, antenna].
        streams: each station's, with a terminal axis of layers.
        noise: σ² at each antenna, [terminal].
        directions: the receivers with which layers that have no stream measure their interference,
            [subcarrier, terminal × layer, terminal antenna].
        joint: if stations that serve one layer send it the same symbols, how their interference
            adds. If not, the terminal decodes the stronger and the other is interference.
        distortion: the power of the noise that each antenna radiates on a subcarrier; or empty.
    """
    shape = directions.shape[:2]
    if not streams:
        return Received(np.zeros(shape), np.ones(shape), np.zeros(shape, complex))
    rule = _Rule(receiver == "irc", joint is not None, joint == "coherent")
    wanted, interference = _combine(channel, *joined(streams), noise, distortion, directions, rule)
    return Received(squared(wanted), interference, wanted)


class _Rule(NamedTuple):
    rejects: bool
    joint: bool
    coherent: bool


class _Arrivals(NamedTuple):
    """What reaches one terminal on one subcarrier.

    Attributes:
        vectors: g over the noise amplitude, [stream, terminal antenna].
        layers: whose each stream is, [stream].
        foreign: whether it is interference to the layer at hand, [stream].
        own, receiver, factor: to work in; that layer's g, v as a column, and Q.
    """

    vectors: ComplexArray
    layers: IntArray
    foreign: BoolArray
    own: ComplexArray
    receiver: ComplexArray
    factor: ComplexArray


@entry_kernel
def _combine(
    channel: Complex3D,
    stations: Int2D,
    terminals: Int1D,
    served: Bool2D,
    beams: Complex1D,
    noise: Float1D,
    distortion: Float1D,
    directions: Complex3D,
    rule: _Rule,
) -> tuple[ComplexArray, FloatArray]:
    """v^H g and v^H Q v."""
    subcarriers, all_layers, size = directions.shape
    position, layers = np.empty(len(stations), np.int64), all_layers // len(noise)
    width = locate_streams(channel, stations, terminals, served, len(beams), position)
    if width < 0 or channel.shape[:2] != (subcarriers, len(noise) * size):
        raise ValueError("the beams and the directions must have the channel's axes")
    wanted = np.zeros((subcarriers, all_layers), np.complex128)
    interference = np.empty((subcarriers, all_layers))
    columns = np.empty((channel.shape[2], width), np.complex128)
    received, counts = np.empty(width, np.complex128), np.empty(len(stations), np.int64)
    owners = np.empty((len(stations), width), np.int64)
    places, place_of = np.empty(owners.shape, np.int64), np.empty(all_layers, np.int64)
    most = owners.size + len(distortion)
    arrivals = _Arrivals(
        vectors=np.empty((most, size), np.complex128),
        layers=np.empty(most, np.int64),
        foreign=np.empty(most, np.bool_),
        own=np.empty(size, np.complex128),
        receiver=np.empty((size, 1), np.complex128),
        factor=np.empty((size, size), np.complex128),
    )
    for c in range(subcarriers):
        unpack_streams(stations, terminals, served[c], beams, position, columns, counts, owners)
        streams = _number_streams(counts, owners, rule.coherent, place_of, places, arrivals.layers)
        count = streams + len(distortion)
        vectors = arrivals.vectors[:count]
        for k in range(len(noise)):
            rows = channel[c, k * size : (k + 1) * size]
            _propagate(rows, noise[k], stations, columns, counts, places, received, vectors)
            # Each antenna's noise arrives as a stream that is nobody's.
            for n in range(len(distortion)):
                arrivals.layers[streams + n] = -1
                set_multiple(vectors[streams + n], math.sqrt(distortion[n] / noise[k]), rows[:, n])
            for layer in range(k * layers, (k + 1) * layers):
                receiver = arrivals.receiver[:, 0]
                if _separate(arrivals, count, layer, rule.joint):
                    _set_receiver(arrivals, count, rule.rejects)
                    wanted[c, layer] = inner(receiver, arrivals.own)
                else:
                    set_multiple(receiver, 1.0, directions[c, layer])
                total = 1.0
                for s in range(count):
                    if arrivals.foreign[s]:
                        total += abs_squared(inner(receiver, vectors[s]))
                interference[c, layer] = total
    return wanted, interference


@kernel
def _number_streams(
    counts: IntArray,
    owners: IntArray,
    coherent: bool,
    place_of: IntArray,
    places: IntArray,
    layers: IntArray,
) -> int:
    """Give each station's streams their places. Those whose amplitudes add share one."""
    for layer in range(len(place_of)):
        place_of[layer] = -1
    count = 0
    for j in range(len(counts)):
        for s in range(counts[j]):
            layer = owners[j, s]
            if not (coherent and place_of[layer] >= 0):
                place_of[layer], layers[count], count = count, layer, count + 1
            places[j, s] = place_of[layer]
    return count


@kernel
def _propagate(
    rows: ComplexArray,
    noise: float,
    stations: IntArray,
    columns: ComplexArray,
    counts: IntArray,
    places: IntArray,
    received: ComplexArray,
    vectors: ComplexArray,
) -> None:
    """Each stream's g = H w / σ, from the terminal's rows."""
    for s in range(len(vectors)):
        for r in range(len(rows)):
            vectors[s, r] = 0
    for j in range(len(stations)):
        first, end = stations[j, 0], stations[j, 0] + stations[j, 1]
        for r in range(len(rows) if counts[j] else 0):
            set_product(received[: counts[j]], rows[r, first:end], columns[first:end])
            for s in range(counts[j]):
                vectors[places[j, s], r] += received[s]
    scale = 1 / math.sqrt(noise)
    for s in range(len(vectors)):
        set_multiple(vectors[s], scale, vectors[s])


@kernel
def _separate(arrivals: _Arrivals, count: int, layer: int, joint: bool) -> bool:
    """Tell the layer's own g from its interference, and say whether it has any signal."""
    own, strongest = arrivals.own, -1
    for r in range(len(own)):
        own[r] = 0
    for s in range(count):
        arrivals.foreign[s] = arrivals.layers[s] != layer or not joint
        if arrivals.layers[s] != layer:
            continue
        if joint:
            add_multiple(own, 1.0 + 0j, arrivals.vectors[s])
        elif norm_squared(arrivals.vectors[s]) > norm_squared(own):
            set_multiple(own, 1.0, arrivals.vectors[s])
            strongest = s
    if strongest >= 0:
        arrivals.foreign[strongest] = False
    return norm_squared(own) > 0


@kernel
def _set_receiver(arrivals: _Arrivals, count: int, rejects: bool) -> None:
    factor, vectors = arrivals.factor, arrivals.vectors
    set_multiple(arrivals.receiver[:, 0], 1.0, arrivals.own)
    if rejects:
        for m in range(len(factor)):
            for n in range(m, len(factor)):
                total = 0j
                for s in range(count):
                    if arrivals.foreign[s]:
                        total += vectors[s, m] * vectors[s, n].conjugate()
                factor[m, n] = total
            # The second term keeps Q regular where the noise would vanish in its rounding.
            factor[m, m] += 1 + 1e-15 * factor[m, m].real
        cholesky(factor, 1.0)
        solve_lower(factor, arrivals.receiver)
        solve_upper(factor, arrivals.receiver)
    set_power(arrivals.receiver[:, 0], 1.0)
