"""Dynamic cooperation clusters (Definition 1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from multicell.arrays import BoolArray, FloatArray, IntArray


@dataclass(frozen=True)
class Clusters:
    """Whom each station knows and whom it may serve.

    Attributes:
        coordinate: C_j, [station, terminal].
        serve: D_j ⊆ C_j, [station, terminal].

    Example:
        >>> mc.Clusters.listed(coordinate=[[0, 1], [1]], serve=[[0], [1]], terminals=2).serve
        array([[ True, False],
               [False,  True]])
    """

    coordinate: BoolArray
    serve: BoolArray

    def __post_init__(self) -> None:
        if self.coordinate.shape != self.serve.shape or self.serve.ndim != 2:
            raise ValueError("coordinate and serve must both be [station, terminal] masks")
        for station, terminal in np.argwhere(self.serve & ~self.coordinate)[:1]:
            raise ValueError(
                f"station {station} may serve terminal {terminal} but does not coordinate "
                "towards it: D_j must lie within C_j"
            )

    @classmethod
    def full(cls, stations: int, terminals: int) -> "Clusters":
        """Ideal network MIMO: every station knows and may serve every terminal."""
        return cls(np.ones((stations, terminals), bool), np.ones((stations, terminals), bool))

    @classmethod
    def listed(
        cls, coordinate: Sequence[Sequence[int]], serve: Sequence[Sequence[int]], terminals: int
    ) -> "Clusters":
        """From a list of terminals per station."""
        return cls(listed(coordinate, terminals), listed(serve, terminals))

    def home(self, received: FloatArray) -> IntArray:
        """Each terminal's strongest station among those that may serve it, or −1."""
        strongest = np.where(self.serve, received, -1).argmax(axis=0)
        return np.where(self.serve.any(axis=0), strongest, -1)


def within_window(received: FloatArray, window_db: float) -> BoolArray:
    """Links at most `window_db` below their terminal's strongest, as [station, terminal].

    A window of 0 keeps one station even in a tie. An infinite one keeps every link of a
    terminal that has any channel.
    """
    strongest = received.max(axis=0)
    if window_db == 0:
        return (np.arange(len(received))[:, None] == received.argmax(axis=0)) & (strongest > 0)
    return (received >= strongest * 10 ** (-window_db / 10)) & (strongest > 0)


def worth_a_null(received: FloatArray, home: IntArray, null_cost: float) -> BoolArray:
    """Each terminal's home and its n strongest interferers, as [station, terminal].

    n maximises log2(1 + S / (1 + the interferers beyond the n strongest)) − c n. A null costs part
    of a stream, so c is `null_cost` times the terminals' mean rate with nobody protected.

    Args:
        received: long-term powers over the noise, [station, terminal].
        home: of each terminal, or −1.
    """
    places = np.arange(len(received))[:, None]
    own = places == home
    order = np.where(own, -np.inf, -received).argsort(axis=0, kind="stable")
    ranked = np.take_along_axis(received, order, axis=0)
    beyond = np.zeros_like(ranked)
    beyond[:-1] = ranked[:0:-1].cumsum(axis=0)[::-1]
    rates = np.log2(1 + ranked[0] / (1 + beyond))
    served = home >= 0
    cost = null_cost * rates[0, served].sum() / max(served.sum(), 1)
    nulls = (rates - cost * places).argmax(axis=0)
    return (order.argsort(axis=0) <= nulls) & served


def above_threshold(gain: FloatArray, threshold_db: float) -> BoolArray:
    """The paper's rule: links whose long-term gain reaches `threshold_db`."""
    return (gain >= 10 ** (threshold_db / 10)) & (gain > 0)


def listed(members: Sequence[Sequence[int]], terminals: int) -> BoolArray:
    """A [station, terminal] mask from a list of terminals per station."""
    mask = np.zeros((len(members), terminals), bool)
    for station, chosen in enumerate(members):
        for terminal in chosen:
            if not 0 <= terminal < terminals:
                raise ValueError(
                    f"station {station} lists terminal {terminal}, "
                    f"but the terminals are 0 to {terminals - 1}"
                )
            mask[station, terminal] = True
    return mask
