"""Linear power constraints Σ_k Σ_c tr(Q_l S_kc) ≤ q_l."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from multicell.arrays import ComplexArray, FloatArray, squared

PowerLimit = Literal["per-station", "per-antenna", "total"]


@dataclass(frozen=True)
class PowerConstraints:
    """Linear power limits Σ w^H Q_l w ≤ q_l. Build them with one of the class methods.

    Attributes:
        shapes: the Q_l: their diagonals [constraint, antenna], or whole matrices
            [constraint, antenna, antenna].
        budgets: q_l in mW, [constraint].

    Example:
        >>> limits = mc.PowerConstraints.per_station(antennas=(2, 2), budgets=4)
        >>> limits.usage(np.array([[[1, 1, 2, 0]]], complex))
        array([0.5, 1. ])
    """

    shapes: FloatArray | ComplexArray
    budgets: FloatArray

    @classmethod
    def total(cls, antennas: Sequence[int], budget: float) -> "PowerConstraints":
        """One limit on the sum over all stations."""
        return cls(np.ones((1, sum(antennas))), np.array([budget], float))

    @classmethod
    def per_station(cls, antennas: Sequence[int], budgets: ArrayLike) -> "PowerConstraints":
        """One limit for each station."""
        shapes = np.repeat(np.eye(len(antennas)), antennas, axis=1)
        return cls(shapes, np.full(len(antennas), budgets, float))

    @classmethod
    def per_antenna(cls, antennas: Sequence[int], budgets: ArrayLike) -> "PowerConstraints":
        """One limit for each antenna."""
        return cls(np.eye(sum(antennas)), np.full(sum(antennas), budgets, float))

    @classmethod
    def general(cls, matrices: ArrayLike, budgets: ArrayLike) -> "PowerConstraints":
        """Any Hermitian Q_l ⪰ 0 whose sum is positive definite."""
        shapes, limits = np.asarray(matrices, complex), np.asarray(budgets, float)
        if shapes.ndim != 3 or shapes.shape[1] != shapes.shape[2]:
            raise ValueError(f"the Q_l must be [constraint, antenna, antenna], not {shapes.shape}")
        if limits.shape != shapes.shape[:1]:
            raise ValueError(f"{len(shapes)} matrices Q_l need as many budgets, not {limits.size}")
        tolerance = 1e-12 * np.abs(shapes).max()
        if np.abs(shapes - shapes.conj().mT).max() > tolerance:
            raise ValueError("every Q_l must be Hermitian")
        if np.linalg.eigvalsh(shapes).min() < -tolerance:
            raise ValueError("every Q_l must be positive semidefinite")
        if np.linalg.eigvalsh(shapes.sum(axis=0)).min() <= tolerance:
            raise ValueError("the Q_l leave a direction unlimited: their sum must be definite")
        return cls(shapes, limits)

    def __post_init__(self) -> None:
        if not (np.isfinite(self.budgets) & (self.budgets > 0)).all():
            raise ValueError(f"every budget q_l must be positive and finite, not {self.budgets}")

    @property
    def matrices(self) -> ComplexArray:
        """The Q_l, [constraint, antenna, antenna]."""
        if self.shapes.ndim == 3:
            return self.shapes.astype(complex)
        return (self.shapes[:, :, None] * np.eye(self.shapes.shape[1])).astype(complex)

    def usage(self, beams: ComplexArray) -> FloatArray:
        """The share of each budget that beams [..., antenna] take, [constraint]."""
        rows = beams.reshape(-1, beams.shape[-1])
        if self.shapes.ndim == 2:
            return self.shapes.real @ squared(rows).sum(axis=0) / self.budgets
        return np.einsum("lmn,mn->l", self.shapes, rows.conj().T @ rows).real / self.budgets

    def rescaled(self, beams: ComplexArray) -> ComplexArray:
        """Beams times the one factor that makes the tightest constraint active (Theorem 2)."""
        tightest = self.usage(beams).max()
        return beams / np.sqrt(tightest) if tightest > 0 else beams


def constraints_for(
    limit: PowerLimit, antennas: Sequence[int], station_power: FloatArray
) -> PowerConstraints:
    """A scenario's limits: the stations' powers as given, pooled, or split over their antennas."""
    if limit == "total":
        return PowerConstraints.total(antennas, float(station_power.sum()))
    if limit == "per-antenna":
        return PowerConstraints.per_antenna(antennas, np.repeat(station_power / antennas, antennas))
    return PowerConstraints.per_station(antennas, station_power)
