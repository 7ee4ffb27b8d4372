"""The downlink SINR.

Channels are rows h_k^H over the noise amplitude, so the noise is 1 and terminal k receives
`sum(channel[k] * beam[i])` from stream i. Interference is always summed on its own, never taken
as total minus signal, which would lose five digits at an SNR of 110 dB.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from multicell.arrays import (
    BoolArray,
    ComplexArray,
    FloatArray,
    IntArray,
    antenna_slices,
    gather,
    pack,
    squared,
    squared_norm,
)

Reception = Literal["coherent", "incoherent"]


@dataclass(frozen=True)
class Streams:
    """One station's beams, without the silent terminals.

    Attributes:
        terminals: whom each stream is for, [subcarrier, place]; distinct within a row.
        beams: [subcarrier, place, antenna], in √mW; zero in unused places.
    """

    terminals: IntArray
    beams: ComplexArray

    @classmethod
    def of(cls, beams: ComplexArray) -> "Streams":
        """From beams [subcarrier, terminal, antenna]."""
        index, _ = pack(np.asarray(beams.any(axis=2)))
        return cls(index, gather(beams, index))

    @classmethod
    def listed(cls, served: BoolArray, beams: ComplexArray, terminals: IntArray) -> "Streams":
        """From a mask [subcarrier, len(terminals)] and one beam per set entry, in row order."""
        index, used = pack(served)
        packed = np.zeros((*index.shape, beams.shape[1]), complex)
        packed[used] = beams
        return cls(terminals[index], packed)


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
        streams = [Streams.of(beams[:, :, own]) for own in antenna_slices(antennas)]
        signal, interference = incoherent_powers(channel, streams, joint=True)
    return signal / interference


def coherent_powers(
    channel: ComplexArray, beams: ComplexArray, noise: FloatArray | float = 1
) -> tuple[FloatArray, FloatArray]:
    """Signal and interference-plus-noise over the noise, when all stations' amplitudes add."""
    amplitude = channel @ beams.mT
    own = np.arange(channel.shape[1])
    signal = squared(amplitude[:, own, own])
    amplitude[:, own, own] = 0
    return signal / noise, 1 + squared_norm(amplitude) / noise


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
    subcarriers, terminals, _ = channel.shape
    rows = np.arange(subcarriers)[:, None]
    interference = np.zeros((subcarriers, terminals))
    signal = np.zeros((subcarriers, terminals))
    joint_amplitude = np.zeros((subcarriers, terminals), complex)
    for own, sent in zip(antenna_slices([s.beams.shape[2] for s in streams]), streams, strict=True):
        places = np.arange(sent.terminals.shape[1])
        if not places.size:
            continue
        amplitude = channel[:, :, own] @ sent.beams.mT
        wanted = amplitude[rows, sent.terminals, places]
        amplitude[rows, sent.terminals, places] = 0
        parts = amplitude.view(float)
        interference += np.einsum("ckp,ckp->ck", parts, parts)
        if joint:
            joint_amplitude[rows, sent.terminals] += wanted
        else:
            power, rival = squared(wanted), signal[rows, sent.terminals]
            signal[rows, sent.terminals] = np.maximum(power, rival)
            interference[rows, sent.terminals] += np.minimum(power, rival)
    return (squared(joint_amplitude) if joint else signal) / noise, 1 + interference / noise
