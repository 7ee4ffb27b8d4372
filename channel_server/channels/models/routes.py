"""Terminals that travel along straight legs, and turn back at either end."""

from collections.abc import Sequence

import numpy as np

from multicell.arrays import ComplexArray


class Routes:
    """One route per terminal, each a sequence of places x + iy. One place alone stands still.

    Attributes:
        longest_m: the length of the longest route.
    """

    def __init__(self, routes: Sequence[ComplexArray]) -> None:
        width = max(len(route) for route in routes)
        corners = np.array([np.pad(route, (0, width - len(route)), "edge") for route in routes])
        legs = np.diff(corners, axis=1)
        self._start = corners[:, 0]
        self._length = np.abs(legs)
        self._heading = legs / np.where(self._length > 0, self._length, 1)
        self._before = np.cumsum(self._length, axis=1) - self._length
        total = self._length.sum(axis=1)
        self.longest_m = float(total.max())
        self._round_trip = np.where(total > 0, 2 * total, 1)

    def after(self, distance_m: float) -> ComplexArray:
        """Where each terminal is when it has travelled this far."""
        lap = distance_m % self._round_trip
        along = np.minimum(lap, self._round_trip - lap)
        on_leg = np.clip(along[:, None] - self._before, 0, self._length)
        return self._start + (on_leg * self._heading).sum(axis=1)
