"""What fixed beam directions do per mW, and the powers that give them chosen SINRs.

Every array may have leading batch axes.
"""

from dataclasses import dataclass

import numpy as np

from multicell.arrays import ComplexArray, FloatArray, IntArray, squared
from multicell.model.constraints import PowerConstraints
from multicell.model.problem import Problem


@dataclass(frozen=True)
class ConstraintRoots:
    """Rows f^H such that each Q_l is the sum of f f^H over its own rows.

    Attributes:
        rows: [row, antenna].
        constraint: l, [row].
    """

    rows: ComplexArray
    constraint: IntArray
    count: int


def constraint_roots(constraints: PowerConstraints) -> ConstraintRoots:
    """Factor every Q_l, leaving out its null space."""
    shapes = constraints.shapes
    if shapes.ndim == 2:
        constraint, antenna = shapes.nonzero()
        rows = np.eye(shapes.shape[1])[antenna] * np.sqrt(shapes[constraint, antenna, None] + 0j)
    else:
        levels, vectors = np.linalg.eigh(shapes)
        constraint, place = (levels > 1e-14 * levels[:, -1:]).nonzero()
        rows = vectors[constraint, :, place].conj() * np.sqrt(levels[constraint, place, None])
    return ConstraintRoots(rows, constraint, len(shapes))


def interference_rows(problem: Problem) -> ComplexArray:
    """The parts of h_k^H C_k that interfere as power, [subcarrier, terminal, part, antenna].

    There is one part per station if that differs from coherent reception, and otherwise one.
    """
    whole = problem.known_channel[:, :, None]
    if problem.reception == "coherent" or problem.clusters.serve.sum(axis=0).max() <= 1:
        return whole
    return whole * np.repeat(np.eye(len(problem.antennas)), problem.antennas, axis=1)


@dataclass(frozen=True)
class Couplings:
    """The effect of one mW along each direction.

    Attributes:
        directions: v_kc, of unit norm or zero, [subcarrier, terminal, antenna].
        signal: |h_k^H v_k|², [subcarrier, terminal].
        leakage: the interference, [subcarrier, terminal, stream]; zero on the diagonal.
        power: v_k^H Q_l v_k, [subcarrier, terminal, constraint].
    """

    directions: ComplexArray
    signal: FloatArray
    leakage: FloatArray
    power: FloatArray

    @classmethod
    def of(
        cls,
        directions: ComplexArray,
        channel: ComplexArray,
        heard: ComplexArray,
        roots: ConstraintRoots,
    ) -> "Couplings":
        """From the known channel, its `interference_rows`, and the `constraint_roots`."""
        subcarriers, terminals, parts, antennas = heard.shape
        leakage = squared(heard.reshape(subcarriers, -1, antennas) @ directions.mT)
        if parts > 1:
            leakage = leakage.reshape(*directions.shape[:-1], parts, terminals).sum(axis=-2)
        leakage[..., np.arange(terminals), np.arange(terminals)] = 0
        power = squared(directions @ roots.rows.T) @ np.eye(roots.count)[roots.constraint]
        return cls(directions, squared(np.vecdot(channel.conj(), directions)), leakage, power)

    def powers(self, sinr: FloatArray) -> FloatArray:
        """p_c = (γ_1c … γ_Kc) M_c⁻¹ (Theorem 3). Some are negative if no powers reach these γ."""
        need = sinr / np.where(self.signal > 0, self.signal, np.inf)
        return balance(need[..., None] * self.leakage, need)

    def beams(self, sinr: FloatArray) -> ComplexArray:
        """√p_kc v_kc for those powers."""
        return self.directions * np.sqrt(self.powers(sinr).clip(0))[..., None]

    def interference(self, powers: FloatArray) -> FloatArray:
        """Interference plus noise, [subcarrier, terminal]."""
        return 1 + np.vecdot(self.leakage, powers[..., None, :])

    def spent(self, powers: FloatArray) -> FloatArray:
        """Σ_k Σ_c tr(Q_l S_kc), [constraint]."""
        return (self.power * powers[..., None]).sum(axis=(-3, -2))


def balance(feedback: FloatArray, source: FloatArray) -> FloatArray:
    """The x with x = F x + s. It is exactly zero where s is, as F's row must be there too."""
    active = source > 0
    # The margin keeps the matrix invertible at the very edge of what any power can reach.
    matrix = (1 + 1e-15) * np.eye(source.shape[-1]) - feedback * active[..., None, :]
    return np.linalg.solve(matrix, source[..., None])[..., 0]
