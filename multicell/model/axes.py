"""The checks that keep a kernel within its arrays."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from multicell.model.cell import Cell


def check_axes(channel: ArrayLike, **per_link: ArrayLike) -> None:
    """Raise ValueError unless the others are [subcarrier, terminal], as the channel begins."""
    shape = np.shape(channel)
    if len(shape) != 3:
        raise ValueError(f"the channel must be [subcarrier, terminal, antenna], not {shape}")
    for name, values in per_link.items():
        if np.shape(values) != shape[:2]:
            raise ValueError(
                f"{name} must be [subcarrier, terminal], here {shape[:2]}, not {np.shape(values)}"
            )


class CellAxes:
    """The axes of a cell's arrays, for a strategy that a user's code may call with its own."""

    def __init__(self, cell: Cell) -> None:
        terminals = len(cell.terminals)
        for name in ("servable", "home", "weights", "gain", "noise", "background"):
            if np.shape(getattr(cell, name)) != (terminals,):
                raise ValueError(f"the cell's {name} must have an entry for each of its terminals")
        self._links = cell.subcarriers, terminals
        self._channel = *self._links, cell.antennas

    def check(self, channel: NDArray[Any], *per_link: NDArray[Any]) -> None:
        if channel.shape != self._channel:
            raise ValueError(f"the cell's channel is {self._channel}, not {channel.shape}")
        self.check_links(*per_link)

    def check_links(self, *per_link: NDArray[Any]) -> None:
        for values in per_link:
            if values.shape != self._links:
                raise ValueError(
                    f"the cell's [subcarrier, terminal] is {self._links}, not {values.shape}"
                )
