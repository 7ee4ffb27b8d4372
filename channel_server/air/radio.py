"""The network's sizes and powers, which every part of the air needs."""

from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from multicell.arrays import FloatArray


@dataclass(frozen=True)
class Radio:
    """
    Attributes:
        antennas: N_j.
        layers: of each terminal. The nodes' terminal axes have an entry for each.
        power: q_j in mW, [station].
        noise: σ² per subcarrier in mW, [terminal].
        symbols: on one subcarrier in one slot, with the pilots.
    """

    antennas: tuple[int, ...]
    terminals: int
    terminal_antennas: int
    subcarriers: int
    layers: int
    power: FloatArray
    noise: FloatArray
    symbols: float

    def by_layer(self, values: NDArray[Any]) -> NDArray[Any]:
        """From [..., terminal] to [..., terminal × layer]."""
        return values.repeat(self.layers, axis=-1)

    def by_terminal(self, values: NDArray[Any]) -> NDArray[Any]:
        """The sum over each terminal's layers."""
        if self.layers == 1:
            return values
        return values.reshape(*values.shape[:-1], -1, self.layers).sum(axis=-1)
