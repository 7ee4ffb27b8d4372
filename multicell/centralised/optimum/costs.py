"""What SINRs cost in the virtual uplink: a linear constraint on a whole box of them.

For any ω with Σ_l ω_l q_l = 1, SINRs γ are feasible only if the virtual uplink reaches them with
Σ λ_kc ≤ 1 (Lemma 4). Each λ_kc is γ_kc times a cost n_kc, which rises with the other terminals'
SINRs. So with the costs of a box's lowest corner, Σ n_kc γ_kc ≤ 1 for all its feasible points.

Arrays are [box, subcarrier, terminal] unless they say otherwise.
"""

from dataclasses import dataclass

import numpy as np

from multicell.arrays import FloatArray
from multicell.centralised.couplings import balance
from multicell.centralised.virtual_uplink import Receivers, VirtualUplink

_TINY = 1e-100


@dataclass(frozen=True)
class Costs:
    """The costs n = λ / γ at the SINRs `low`.

    Attributes:
        least: proven lower bounds on them.
        guess: the best estimate of them.
    """

    low: FloatArray
    least: FloatArray
    guess: FloatArray
    receivers: Receivers

    @classmethod
    def at(
        cls, uplink: VirtualUplink, prices: FloatArray, low: FloatArray, guess: FloatArray
    ) -> "Costs":
        """From an earlier guess and one Newton step. A poor guess only loosens `least`."""
        alone = 1 / uplink.lone_gain(prices).clip(_TINY)
        first = cls._from_powers(uplink, prices, low, low * guess, alone)
        second = cls._from_powers(uplink, prices, low, first._newton_step(), alone)
        return cls(low, np.maximum(first.least, second.least), second.guess, second.receivers)

    @classmethod
    def _from_powers(
        cls,
        uplink: VirtualUplink,
        prices: FloatArray,
        low: FloatArray,
        priority: FloatArray,
        alone: FloatArray,
    ) -> "Costs":
        """n(λ) is concave and increasing, so n(tλ) ≥ t n(λ) + (1 − t) n(0) for t ≤ 1.

        Where that proves tλ ≤ low · n(tλ), tλ lies below the λ that reach `low`.
        """
        receivers = uplink.receivers(prices, priority)
        loaded = 1 / receivers.gain.clip(_TINY)
        excess = (priority - low * loaded).clip(0)
        trust = 1 / (1 + (excess / (low * alone).clip(_TINY)).max(axis=-1, keepdims=True))
        return cls(low, trust * loaded + (1 - trust) * alone, loaded, receivers)

    def _newton_step(self) -> FloatArray:
        """The λ that reach `low` with the receivers held fixed.

        Where that takes more than the whole budget, the λ that reach the largest common share of
        `low` within it. That is a Perron vector, which repeated squaring finds.
        """
        feedback, source = self.receivers.power_control(self.low)
        priority = balance(feedback, source)
        beyond = (priority < 0).any(axis=-1) | (priority.sum(axis=-1) > 1)
        if beyond.any():
            matrix = feedback[beyond] + source[beyond][..., None] + np.eye(source.shape[-1])
            for _ in range(10):
                matrix /= matrix.max(axis=(1, 2), keepdims=True)
                matrix = matrix @ matrix
            vector = matrix.sum(axis=2) * (source[beyond] > 0)
            priority[beyond] = vector / vector.sum(axis=1, keepdims=True)
        return priority

    @property
    def _signal(self) -> FloatArray:
        return self.receivers.couplings.signal.clip(_TINY)

    def spent(self, sinr: FloatArray) -> FloatArray:
        """The slope of Σ n γ in ω, which is a downlink power: [box, constraint]."""
        couplings, alone = self.receivers.couplings, sinr / self._signal
        powers = balance((self.low / self._signal)[..., None] * couplings.leakage, alone)
        return couplings.spent(np.maximum(powers, alone))

    def neglected(self, sinr: FloatArray) -> FloatArray:
        """About how much each stream's rise from `low` to `sinr` would add to the others' λ."""
        rise = ((sinr - self.low) * self.least)[..., None]
        relative = self.receivers.couplings.leakage / (self._signal * self.guess)[..., None, :]
        # Receivers turn away from an interferer that grows, so its harm is far less than linear.
        return np.vecdot(np.log1p(rise * relative), (sinr * self.least)[..., None, :])
