"""The downlink SINR.

Channels are rows h_k^H over the noise amplitude, so the noise is 1 and terminal k receives
`sum(channel[k] * beam[i])` from stream i. Interference is always summed on its own, never taken
as total minus signal, which would lose five digits at an SNR of 110 dB.
"""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np

from multicell.arrays import (
    Bool2D,
    BoolArray,
    Complex1D,
    Complex3D,
    ComplexArray,
    FloatArray,
    Int1D,
    Int2D,
    IntArray,
    antenna_slices,
    squared,
    squared_norm,
)
from multicell.compilation import entry_kernel, kernel
from multicell.linear_algebra import abs_squared, set_multiple, set_product

Reception = Literal["coherent", "incoherent"]


class Received(NamedTuple):
    """What the terminals get. All are [subcarrier, terminal].

    Attributes:
        signal: the power of the terminal's own stream, over the noise.
        interference: with the noise, over the noise.
        amplitude: that of its own stream, over the noise amplitude.
    """

    signal: FloatArray
    interference: FloatArray
    amplitude: ComplexArray


class Streams(NamedTuple):
    """One station's beams, without the silent terminals.

    Attributes:
        first_antenna: where its antennas begin on the channel's axis.
        terminals: those that it knows, as indices into the channel.
        served: which of them have a stream, [subcarrier, len(terminals)].
        beams: one for each entry of `served`, in row order; [stream, antenna], in √mW.
    """

    first_antenna: int
    terminals: IntArray
    served: BoolArray
    beams: ComplexArray

    @classmethod
    def of(cls, beams: ComplexArray, first_antenna: int = 0) -> "Streams":
        """From beams [subcarrier, terminal, antenna]."""
        served, rows = _nonzero_beams(beams)
        return cls(first_antenna, np.arange(served.shape[1]), served, rows)


def sinr(
    channel: ComplexArray,
    beams: ComplexArray,
    antennas: Sequence[int] | None = None,
    reception: Reception = "coherent",
) -> FloatArray:
    """SINR_kc = |h_k^H w_k|² / (1 + Σ_{i≠k} |h_k^H w_i|²), as [subcarrier, terminal].

    Args:
        channel: [subcarrier, terminal, antenna], all stations' antennas side by side.
        beams: the same axes, in √mW.
        antennas: per station; needed for incoherent reception.
        reception: "incoherent" adds the stations' interference as powers (the paper's strategy 2).

    Example:
        >>> mc.sinr(np.array([[[2, 1], [0, 1]]], complex), beams=np.eye(2)[None] + 0j)
        array([[2., 1.]])
    """
    if reception == "coherent":
        signal, interference, _ = coherent_powers(channel, beams)
    elif antennas is None:
        raise ValueError("incoherent reception needs the number of antennas of each station")
    else:
        beams = np.ascontiguousarray(beams, complex)
        stations = antenna_slices(antennas)
        streams = [Streams.of(beams[:, :, own].copy(), int(own.start)) for own in stations]
        signal, interference, _ = incoherent_powers(channel, streams, joint=True)
    return signal / interference


def coherent_powers(
    channel: ComplexArray, beams: ComplexArray, noise: FloatArray | float = 1
) -> Received:
    """When all stations' amplitudes add."""
    received = channel @ beams.mT
    own = np.arange(channel.shape[1])
    wanted = received[:, own, own]
    received[:, own, own] = 0
    return Received(
        squared(wanted) / noise, 1 + squared_norm(received) / noise, wanted / noise**0.5
    )


def incoherent_powers(
    channel: ComplexArray, streams: Sequence[Streams], noise: FloatArray | float = 1, *, joint: bool
) -> Received:
    """When interference adds as power.

    The work grows with the number of streams, not with the square of the number of terminals.

    Args:
        channel: [subcarrier, terminal, antenna].
        streams: each station's.
        noise: σ², [terminal], for a channel that has not been divided by σ.
        joint: whether two stations that serve one terminal send it the same symbols. If not, it
            decodes the stronger and the other is interference.
    """
    wanted: ComplexArray = np.zeros(channel.shape[:2], complex)
    interference: FloatArray = np.zeros(channel.shape[:2])
    if streams:
        wanted, interference = _receive(channel, *joined(streams), joint)
    return Received(squared(wanted) / noise, 1 + interference / noise, wanted / noise**0.5)


def joined(streams: Sequence[Streams]) -> tuple[IntArray, IntArray, BoolArray, ComplexArray]:
    """For a kernel: each station's first antenna, number of antennas and number of terminals, and
    then the other fields of all `Streams` end to end."""
    stations = [(own.first_antenna, own.beams.shape[1], len(own.terminals)) for own in streams]
    return (
        np.array(stations, np.int64),
        np.concatenate([own.terminals for own in streams]),
        np.concatenate([own.served for own in streams], axis=1),
        np.concatenate([own.beams for own in streams], axis=None),
    )


def received_from(channel: ComplexArray, sent: Streams) -> tuple[ComplexArray, FloatArray]:
    """h_k^H w_k and Σ_{i≠k} |h_k^H w_i|² of one station's streams, each [subcarrier, terminal]."""
    station = np.array([(sent.first_antenna, sent.beams.shape[1], len(sent.terminals))], np.int64)
    return _receive(channel, station, sent.terminals, sent.served, sent.beams.ravel(), False)


@entry_kernel
def _nonzero_beams(beams: Complex3D) -> tuple[BoolArray, ComplexArray]:
    subcarriers, terminals, antennas = beams.shape
    served, count = np.zeros((subcarriers, terminals), np.bool_), 0
    for c in range(subcarriers):
        for k in range(terminals):
            for n in range(antennas):
                served[c, k] |= beams[c, k, n] != 0
            count += served[c, k]
    rows, count = np.empty((count, antennas), np.complex128), 0
    for c in range(subcarriers):
        for k in range(terminals):
            if served[c, k]:
                for n in range(antennas):
                    rows[count, n] = beams[c, k, n]
                count += 1
    return served, rows


@entry_kernel
def _receive(
    channel: Complex3D,
    stations: Int2D,
    terminals: Int1D,
    served: Bool2D,
    beams: Complex1D,
    joint: bool,
) -> tuple[ComplexArray, FloatArray]:
    """Own amplitudes and interference, from what `joined` gives."""
    subcarriers, everyone, antennas = channel.shape
    position = np.empty(len(stations), np.int64)
    width = locate_streams(channel, stations, terminals, served, len(beams), position)
    if width < 0:
        raise ValueError("the beams do not have the channel's axes")
    wanted = np.empty((subcarriers, everyone), np.complex128)
    interference = np.empty((subcarriers, everyone))
    columns, received = np.empty((antennas, width), np.complex128), np.empty(width, np.complex128)
    counts, owners = np.empty(len(stations), np.int64), np.empty((len(stations), width), np.int64)
    for c in range(subcarriers):
        unpack_streams(stations, terminals, served[c], beams, position, columns, counts, owners)
        _radiate(
            channel[c],
            stations,
            columns,
            counts,
            owners,
            joint,
            received,
            wanted[c],
            interference[c],
        )
    return wanted, interference


@kernel
def locate_streams(
    channel: ComplexArray,
    stations: IntArray,
    terminals: IntArray,
    served: BoolArray,
    length: int,
    position: IntArray,
) -> int:
    """Note where each station's beams begin among `length` numbers.

    Returns:
        The most streams of one station on one subcarrier, or −1 if the arrays do not fit.
    """
    if served.shape != (len(channel), len(terminals)):
        return -1
    width = first = numbers = 0
    for j in range(len(stations)):
        first_antenna, antennas, end = stations[j, 0], stations[j, 1], first + stations[j, 2]
        if first_antenna < 0 or first_antenna + antennas > channel.shape[2]:
            return -1
        position[j] = numbers
        for c in range(len(served)):
            count, own = 0, served[c, first:end]
            for place in range(len(own)):
                count += own[place]
            width, numbers = max(width, count), numbers + count * antennas
        first = end
    return width if numbers == length else -1


@kernel
def unpack_streams(
    stations: IntArray,
    terminals: IntArray,
    served: BoolArray,
    beams: ComplexArray,
    position: IntArray,
    columns: ComplexArray,
    counts: IntArray,
    owners: IntArray,
) -> None:
    """The next subcarrier's beams as [antenna, stream], and their terminals [station, stream]."""
    first = 0
    for j in range(len(stations)):
        own, counts[j] = columns[stations[j, 0] : stations[j, 0] + stations[j, 1]], 0
        for place in range(first, first + stations[j, 2]):
            if served[place]:
                set_multiple(own[:, counts[j]], 1.0, beams[position[j] : position[j] + len(own)])
                owners[j, counts[j]] = terminals[place]
                counts[j], position[j] = counts[j] + 1, position[j] + len(own)
        first += stations[j, 2]


@kernel
def _radiate(
    channel: ComplexArray,
    stations: IntArray,
    columns: ComplexArray,
    counts: IntArray,
    owners: IntArray,
    joint: bool,
    received: ComplexArray,
    wanted: ComplexArray,
    interference: FloatArray,
) -> None:
    """One subcarrier. It reads the channel in the order of memory, which sets the pace."""
    for k in range(len(channel)):
        combined, strongest, rest = 0j, 0.0, 0.0
        for j in range(len(stations)):
            if counts[j] == 0:
                continue
            first, end = stations[j, 0], stations[j, 0] + stations[j, 1]
            set_product(received[: counts[j]], channel[k, first:end], columns[first:end])
            for s in range(counts[j]):
                power = abs_squared(received[s])
                if owners[j, s] != k:
                    rest += power
                elif joint:
                    combined += received[s]
                else:
                    combined = received[s] if power > strongest else combined
                    strongest, rest = max(power, strongest), rest + min(power, strongest)
        wanted[k], interference[k] = combined, rest
