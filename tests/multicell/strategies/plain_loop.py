"""A station's DVSINR step as a researcher would first write it from the paper.

It loops over subcarriers and candidate sets, and shares no mathematics with `multicell`. It is the
tests' second opinion. The quality is the rate.
"""

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray
from multicell.model.cell import Cell
from multicell.strategy import Strategy, View


def zero_forcing_gain(channel: ComplexArray, terminal: int, others: list[int]) -> float:
    """ρ_k: the power of h_k in the null space of the others' channels."""
    row = channel[terminal]
    if others:
        row = row - row @ np.linalg.pinv(channel[others]) @ channel[others]
    return float(np.linalg.norm(row) ** 2)


class PlainLoop(Strategy):
    overload = "central-trim"

    def __init__(self, cell: Cell, power_threshold: float = 1e-3) -> None:
        super().__init__(cell)
        self.share_of_power = cell.power / cell.subcarriers
        self.threshold = power_threshold * self.share_of_power

    def schedule(self, view: View) -> BoolArray:
        scheduled = np.zeros_like(view.scheduled)
        for c in range(self.cell.subcarriers):
            scheduled[c, self._track(*self._subcarrier(view, c))] = True
        return scheduled

    def allocate(self, view: View) -> FloatArray:
        gains = np.zeros(view.scheduled.shape)
        for c in range(self.cell.subcarriers):
            channel, served, protected = self._subcarrier(view, c)
            for k in served:
                others = [i for i in served + protected if i != k]
                gains[c, k] = zero_forcing_gain(channel, k, others)
        if not gains.any():
            return gains
        floors = 1 / np.maximum(gains, 1e-300)
        active = gains > 0
        while True:
            weights = self.cell.weights * active
            level = (self.cell.power + floors[active].sum()) / weights.sum()
            powers = np.where(active, weights * level - floors, 0)
            if (powers >= 0).all():
                break
            active &= powers > 0
        powers[powers < self.threshold] = 0
        return powers * self.cell.power / powers.sum()

    def beamform(self, view: View, powers: FloatArray) -> ComplexArray:
        beams = np.zeros(view.channel.shape, complex)
        for c in range(self.cell.subcarriers):
            channel, served, protected = self._subcarrier(view, c)
            if not served:
                continue
            members = served + protected
            matrix = np.eye(self.cell.antennas, dtype=complex) / self.share_of_power
            for i in members:
                priority = self.cell.weights[i] / self.cell.weights[members].mean()
                matrix += priority * np.outer(channel[i].conj(), channel[i])
            for k in served:
                direction = np.linalg.solve(matrix, channel[k].conj())
                beams[c, k] = np.sqrt(powers[c, k]) * direction / np.linalg.norm(direction)
        return beams

    def _subcarrier(self, view: View, c: int) -> tuple[ComplexArray, list[int], list[int]]:
        channel = view.channel[c] / np.sqrt(self.cell.noise)[:, None]
        served, protected = np.flatnonzero(view.scheduled[c]), np.flatnonzero(view.protected[c])
        return channel, served.tolist(), protected.tolist()

    def _track(self, channel: ComplexArray, served: list[int], protected: list[int]) -> list[int]:
        def metric(chosen: list[int]) -> float:
            total = 0.0
            for k in chosen:
                gain = zero_forcing_gain(channel, k, [i for i in chosen + protected if i != k])
                total += self.cell.weights[k] * np.log2(
                    1 + self.share_of_power * gain / len(chosen)
                )
            return total

        servable = np.flatnonzero(self.cell.servable).tolist()
        room = max(self.cell.antennas - len(protected), 0)
        current = sorted(served, key=lambda k: -float(np.linalg.norm(channel[k])))[:room]
        visited = [current]
        if current:
            current = max(([i for i in current if i != k] for k in current), key=metric)
            visited.append(current)
        for _ in range(2):
            free = [k for k in servable if k not in current + protected]
            if free and len(current) < room:
                current = max(([*current, k] for k in free), key=metric)
                visited.append(current)
        return max(visited, key=metric)
