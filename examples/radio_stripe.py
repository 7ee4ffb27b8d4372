"""A radio stripe: each station cancels the interference that those before it have left."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from multicell import Cell, PeerStrategy, Quantised, View, slnr_directions


class Stripe(PeerStrategy):
    """One message runs down the chain: what each stream brings to each terminal so far.

    Every station must know every terminal, as it does by default under joint transmission.
    """

    joint = True

    def __init__(self, cell: Cell, rounds: int = 11, bits: int = 10) -> None:
        super().__init__(cell)
        self.rounds, self.bits = rounds, bits
        terminals = len(cell.terminals)
        # [subcarrier, terminal, stream]
        self.so_far = np.zeros((cell.subcarriers, terminals, terminals), complex)
        self.news = False

    def receive(self, station: int, arrays: Mapping[str, NDArray[Any]], sent: int) -> None:
        self.so_far, self.news = arrays["so_far"], True

    def send(self, view: View, round: int) -> dict[int, dict[str, Quantised]] | None:
        station = self.cell.station
        if not (self.news or station == round == 0):
            return None
        self.news, so_far = False, self.so_far + view.channel @ self.beamform(view).mT
        view.record("interference", np.linalg.norm(off_diagonal(so_far)) ** 2)
        last = station + 1 not in self.cell.neighbours
        return None if last else {station + 1: {"so_far": Quantised(so_far, self.bits)}}

    def beamform(self, view: View) -> NDArray[np.complexfloating]:
        """Local MMSE beams with half the power, less the least-squares fit to the interference."""
        cell, channel = self.cell, view.channel
        ridge = cell.subcarriers * len(cell.terminals) / cell.power
        shares = cell.power / 2 / cell.subcarriers * cell.gain / cell.gain.sum()
        own = slnr_directions(channel, np.ones(channel.shape[:2]), ridge) * np.sqrt(shares)[:, None]
        left = off_diagonal(self.so_far + channel @ own.mT)
        gram = channel.conj().mT @ channel + ridge * np.eye(cell.antennas)
        beams = own - np.linalg.solve(gram, channel.conj().mT @ left).mT
        return np.asarray(beams / max(np.linalg.norm(beams) / np.sqrt(cell.power), 1.0))


def off_diagonal(matrices: NDArray[Any]) -> NDArray[Any]:
    return np.asarray(matrices * (1 - np.eye(matrices.shape[1])))
