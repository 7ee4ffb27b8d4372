"""The layers of terminals with several antennas: each is a row u^H H, as one antenna's would be."""

from collections.abc import Sequence

import numpy as np

from multicell.arrays import ComplexArray, IntArray


class ReceiveDirections:
    """A terminal's u are the strongest eigenvectors of Ĥ Ĥ^H towards its home station.

    Args:
        memory_slots: Ĥ Ĥ^H is a running mean over about that many slots.
    """

    def __init__(self, antennas: Sequence[int], layers: int, memory_slots: int) -> None:
        self._antennas, self._layers, self._memory = np.array(antennas), layers, memory_slots
        self._slots = 0
        self._covariance: ComplexArray | float = 0.0
        self._directions: ComplexArray | None = None

    def follow(self, home: IntArray) -> None:
        """Set each terminal's home station."""
        antennas, places = self._antennas[home, None], np.arange(self._antennas.max())
        first = self._antennas.cumsum()[home, None] - antennas
        self._columns, self._present = first + places % antennas, places < antennas

    def advance(self, seen: ComplexArray) -> ComplexArray:
        """From CSI [subcarrier, terminal, terminal antenna, antenna] to this slot's u,
        [subcarrier, terminal, layer, terminal antenna]."""
        own = np.take_along_axis(seen, self._columns[None, :, None], 3) * self._present[:, None]
        self._slots = min(self._slots + 1, self._memory)
        self._covariance += (own @ own.conj().mT - self._covariance) / self._slots
        directions = np.linalg.eigh(self._covariance)[1].mT[:, :, ::-1][:, :, : self._layers]
        if self._directions is not None:
            # An eigenvector's phase is free. A jump in it would make the rows impossible to track.
            turn = np.angle(np.vecdot(directions, self._directions))
            directions = directions * np.exp(1j * turn)[..., None]
        self._directions = directions
        return directions
