"""Uplink pilots: who sends which, and the stations' MMSE estimates from them.

Station j hears on pilot t the sum of its senders' channels, and noise of the variance σ² / (τ p).
So terminals that share a pilot contaminate each other's estimates.
"""

from collections.abc import Sequence

import numpy as np

from multicell.arrays import ComplexArray, FloatArray, IntArray


def assign_pilots(gain: FloatArray, pilots: int) -> IntArray:
    """The first terminals get a pilot each. Each further one takes the pilot with the least power
    at its strongest station.

    Args:
        gain: [station, terminal].
    """
    stations, terminals = gain.shape
    assigned, power = np.empty(terminals, int), np.zeros((stations, min(pilots, terminals)))
    for k in range(terminals):
        assigned[k] = k if k < pilots else power[gain[:, k].argmax()].argmin()
        power[:, assigned[k]] += gain[:, k]
    return assigned


class Pilots:
    """ĥ_jk = c_jk y_jt, with c_jk = β_jk / (Σ_{i on t} β_ji + σ² / (τ p)).

    Args:
        gain: β, the mean of |h|², [station, terminal].
        noise: σ² / (τ p).
        power: of the stations, which decides a terminal's strongest one; [station].

    Attributes:
        levels: the first four fields of `CsiQuality`, with the variances in the unit of β;
            [field, station, terminal].
    """

    def __init__(
        self, gain: FloatArray, pilots: int, noise: float, power: FloatArray | float = 1
    ) -> None:
        self._assigned, self._noise = assign_pilots((power * gain.T).T, pilots), noise
        self._senders = self._assigned == np.arange(self._assigned.max() + 1)[:, None]
        heard = (gain @ self._senders.T)[:, self._assigned]
        self._factor = gain / (heard + noise)
        others, some = np.maximum(heard - gain, 0), np.where(heard > 0, heard, noise)
        self.levels: FloatArray = np.array(
            [
                self._factor * (others + noise),
                self._factor**2 * noise,
                1 + noise / some,
                gain * others / some,
            ]
        )

    def estimate(
        self, channel: ComplexArray, antennas: Sequence[int], random: np.random.Generator
    ) -> ComplexArray:
        """Of channels [subcarrier, terminal, terminal antenna, antenna].

        With several antennas, each has its own pilot, and terminals share whole sets of them.
        """
        heard = np.stack([channel[:, senders].sum(axis=1) for senders in self._senders], axis=1)
        draws = random.standard_normal((*heard.shape, 2)).view(complex)[..., 0]
        heard += np.sqrt(self._noise / 2) * draws
        factor = np.repeat(self._factor.T, antennas, axis=1)[:, None]
        return heard.take(self._assigned, axis=1) * factor
