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
    Complex2D,
    Complex3D,
    ComplexArray,
    Float2D,
    FloatArray,
    Int1D,
    IntArray,
    Mutable,
    antenna_slices,
    squared,
    squared_norm,
)
from multicell.compilation import entry_kernel, kernel
from multicell.linear_algebra import abs_squared, amplitude

Reception = Literal["coherent", "incoherent"]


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
    """
    if reception == "coherent":
        signal, interference = coherent_powers(channel, beams)
    elif antennas is None:
        raise ValueError("incoherent reception needs the number of antennas of each station")
    else:
        beams = np.ascontiguousarray(beams, complex)
        stations = antenna_slices(antennas)
        streams = [Streams.of(beams[:, :, own].copy(), int(own.start)) for own in stations]
        signal, interference = incoherent_powers(channel, streams, joint=True)
    return signal / interference


def coherent_powers(
    channel: ComplexArray, beams: ComplexArray, noise: FloatArray | float = 1
) -> tuple[FloatArray, FloatArray]:
    """Signal and interference-plus-noise over the noise, when all stations' amplitudes add."""
    received = channel @ beams.mT
    own = np.arange(channel.shape[1])
    signal = squared(received[:, own, own])
    received[:, own, own] = 0
    return signal / noise, 1 + squared_norm(received) / noise


def incoherent_powers(
    channel: ComplexArray, streams: Sequence[Streams], noise: FloatArray | float = 1, *, joint: bool
) -> tuple[FloatArray, FloatArray]:
    """Signal and interference-plus-noise over the noise, when interference adds as power.

    The work grows with the number of streams, not with the square of the number of terminals.

    Args:
        channel: [subcarrier, terminal, antenna].
        streams: each station's.
        noise: σ², [terminal], for a channel that has not been divided by σ.
        joint: whether two stations that serve one terminal send it the same symbols. If not, it
            decodes the stronger and the other is interference.
    """
    channel = np.ascontiguousarray(channel, complex)
    signal, interference = np.zeros(channel.shape[:2]), np.zeros(channel.shape[:2])
    combined = np.zeros(channel.shape[:2] if joint else (0, 0), complex)
    for sent in streams:
        _receive(channel, *sent, signal, interference, combined)
    return (squared(combined) if joint else signal) / noise, 1 + interference / noise


def interference_caused(channel: ComplexArray, sent: Streams) -> FloatArray:
    """Σ_{i≠k} |h_k^H w_i|² over one station's streams, [subcarrier, terminal]."""
    signal, interference = np.zeros(channel.shape[:2]), np.zeros(channel.shape[:2])
    _receive(channel, *sent, signal, interference, np.zeros((0, 0), complex))
    return interference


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
    first_antenna: int,
    terminals: Int1D,
    served: Bool2D,
    beams: Complex2D,
    signal: Mutable[Float2D],
    interference: Mutable[Float2D],
    combined: Mutable[Complex2D],
) -> None:
    """Add one station's streams. Their wanted amplitudes go to `combined`, unless it is empty."""
    subcarriers, everyone, antennas = channel.shape
    end = first_antenna + beams.shape[1]
    if served.shape != (subcarriers, len(terminals)) or not 0 <= first_antenna <= end <= antennas:
        raise ValueError("the beams do not have the channel's axes")
    stream = 0
    for c in range(subcarriers):
        for place in range(len(terminals)):
            if not served[c, place]:
                continue
            own = terminals[place]
            if stream == len(beams) or not 0 <= own < everyone:
                raise ValueError("the beams do not have the channel's axes")
            wanted = _radiate(channel[c], first_antenna, beams[stream], own, interference[c])
            if len(combined):
                combined[c, own] += wanted
            else:
                interference[c, own] += min(abs_squared(wanted), signal[c, own])
                signal[c, own] = max(abs_squared(wanted), signal[c, own])
            stream += 1


@kernel
def _radiate(
    channel: ComplexArray,
    first_antenna: int,
    beam: ComplexArray,
    own: int,
    interference: FloatArray,
) -> complex:
    """Add one stream's power at the other terminals, and return its amplitude at its own."""
    wanted = 0j
    for k in range(len(channel)):
        received = amplitude(channel[k, first_antenna:], beam)
        if k == own:
            wanted = received
        else:
            interference[k] += abs_squared(received)
    return wanted
