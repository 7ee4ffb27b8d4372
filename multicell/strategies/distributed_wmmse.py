"""WMMSE among peers (Shi, Razaviyayn, Luo and He, 2011)."""

from typing import Self

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray, normalised, squared, squared_norm
from multicell.halves import Arrays, MessageError
from multicell.local.power_price import power_price
from multicell.model.cell import Cell, carried
from multicell.peers import PeerStrategy
from multicell.quantised import MAX_BITS, Quantised
from multicell.strategy import View

# WMMSE never revives a stream. So at a slot's start, each has this share of an equal part of the
# power at least. With much less, terminals starve under fair weights.
REVIVED_SHARE = 0.3
# With so many rounds, a fresh start in each slot does better than the last slot's schedule.
ROUNDS_FOR_A_FRESH_START = 32
# Less than this is sent as zero, which spares the quantiser its range: an SINR, or leakage over the
# noise.
NEGLIGIBLE = 1e-2


class DistributedWmmse(PeerStrategy):
    """The literature's baseline for peers: coordinated beamforming by WMMSE, with no coordinator.

    Each station serves its home terminals. See docs/models/peers.md.

    Args:
        rounds: in each slot, from 1 to 1,000. An iteration takes two.
        bits: for each number that it sends, from 1 to 16.
    """

    def __init__(self, cell: Cell, rounds: int = 8, bits: int = 8) -> None:
        if not 1 <= bits <= MAX_BITS:
            raise ValueError(f"bits must be from 1 to {MAX_BITS}, not {bits}")
        super().__init__(cell)
        self.rounds, self._bits, self._own = rounds, bits, cell.home == cell.station
        self._theirs = {j: cell.home == j for j in cell.neighbours if j in cell.home}
        self._ours = {
            j: own for j, known in cell.neighbours.items() if (own := known & self._own).any()
        }
        shape = cell.subcarriers, len(cell.terminals)
        # λ = m |u|² and m |u|, for the MSE weight m and the receiver u; both over the weight μ.
        self._priority, self._pull = np.zeros((2, *shape))
        # Whether the last message came within its slot, so that the rounds are iterations.
        self._prompt, self._slot = True, 0
        self._leakage: dict[int, FloatArray] = {}
        self._beams: ComplexArray = np.zeros((*shape, cell.antennas), complex)

    def inherit(self, old: Self) -> None:
        self._priority = carried(old._priority, old.cell, self.cell)
        self._pull = carried(old._pull, old.cell, self.cell) * self._own

    def send(self, view: View, round: int) -> dict[int, dict[str, Quantised]]:
        """In turn: its leakage to the terminals' home stations, and its own terminals' λ back."""
        leaking = (view.slot * self.rounds + round) % 2 == 0
        if round == 0 and self.rounds >= ROUNDS_FOR_A_FRESH_START and self._prompt:
            self._priority[:] = self._pull[:] = 0
        self._slot = view.slot
        if leaking or round == 0:
            self._form_beams(view, revive=round == 0)
        wanted, caused = self._received(view)
        if leaking:
            return self._messages("leakage", caused * (caused > NEGLIGIBLE), self._theirs)
        sinr = self._weigh(wanted, caused)
        return self._messages("priority", self._priority * (sinr > NEGLIGIBLE), self._ours)

    def receive(self, station: int, arrays: Arrays, sent: int) -> None:
        self._prompt = sent == self._slot
        try:
            if "leakage" in arrays:
                leakage = np.zeros(self._pull.shape)
                leakage[:, self._ours[station]] = arrays["leakage"].clip(0)
                self._leakage[station] = leakage
            else:
                self._priority[:, self._theirs[station]] = arrays["priority"].clip(0)
        except (LookupError, TypeError, ValueError) as error:
            raise MessageError(
                f"its arrays are not those of distributed-wmmse: {error!r}"
            ) from None

    def beamform(self, view: View) -> ComplexArray:
        if (view.slot + 1) * self.rounds % 2 == 0:
            self._form_beams(view, revive=False)
        return self._beams

    def _messages(
        self, name: str, values: FloatArray, parts: dict[int, BoolArray]
    ) -> dict[int, dict[str, Quantised]]:
        return {j: {name: Quantised(values[:, k], self._bits, log=True)} for j, k in parts.items()}

    def _received(self, view: View) -> tuple[FloatArray, FloatArray]:
        """The signal and the interference from its own beams, with the CSI's errors as more."""
        own = np.flatnonzero(self._own)
        powers = squared(view.channel @ self._beams[:, own].mT)
        wanted, streams = np.zeros(self._pull.shape), (..., own, np.arange(len(own)))
        wanted[:, own], powers[streams] = powers[streams], 0
        spent = squared_norm(self._beams).sum(axis=1, keepdims=True)
        return wanted, powers.sum(axis=2) + spent * view.error

    def _weigh(self, wanted: FloatArray, caused: FloatArray) -> FloatArray:
        """New receivers and weights for the home terminals. Returns the SINRs."""
        cell = self.cell
        others = cell.noise + sum(self._leakage.values()) if self._leakage else cell.background
        sinr = wanted / (interference := others + caused)
        marginal = cell.quality.slope(sinr) / interference
        self._priority = np.where(self._own, marginal * sinr, self._priority)
        self._pull = marginal * (1 + sinr) * np.sqrt(wanted)
        return sinr

    def _form_beams(self, view: View, *, revive: bool) -> None:
        """w_k = (ω I + Σ_i λ_i h_i h_i^H)⁻¹ h_k m_k |u_k|, with the least ω within the budget."""
        channel, budget, weights = view.channel, self.cell.power, view.weights
        self._beams, served = np.zeros_like(self._beams), np.flatnonzero(self._own * weights)
        if not len(served):
            return
        priority = self._priority * weights
        unit = priority.max() or 1
        levels, basis = np.linalg.eigh((channel.conj().mT * priority[:, None] / unit) @ channel)
        levels = np.maximum(levels, 1e-15 * levels[:, -1:] + 1e-60)
        levels += (priority / unit @ view.error)[:, None]
        directions = basis.conj().mT @ channel[:, served].conj().mT
        pull = (self._pull * weights)[:, None, served] / unit
        levels += power_price(levels, squared_norm(directions * pull) / budget)
        directions = basis @ (directions / levels[..., None])
        beams = (directions * pull).mT
        if revive:
            least = budget / len(channel) / len(served) * (REVIVED_SHARE if pull.any() else 1)
            faint = squared_norm(beams) < least
            beams[faint] = normalised(directions.mT[faint]) * np.sqrt(least)
        self._beams[:, served] = beams / np.sqrt(max(squared_norm(beams).sum() / budget, 1))
