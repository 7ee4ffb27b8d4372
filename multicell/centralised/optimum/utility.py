"""The system utility f, and the result of a search for its maximum."""

import time
from dataclasses import dataclass
from typing import Literal

import numpy as np

from multicell.arrays import ComplexArray, FloatArray
from multicell.model.problem import Problem

UtilityName = Literal["weighted-sum", "max-min"]


@dataclass(frozen=True)
class Optimum:
    """Beams, and an interval that holds the optimum of P1.

    Attributes:
        beams: within the budgets, [subcarrier, terminal, antenna].
        lower: their utility.
        upper: no beams have a higher one.
        converged: whether the interval is within the tolerance. If not, the time ran out or the
            cone solver failed. The bounds hold all the same.
        cone_programs: instances of P2 given to the cone solver.
        boxes: boxes of SINRs bounded through the virtual uplink.
    """

    beams: ComplexArray
    lower: float
    upper: float
    converged: bool
    cone_programs: int = 0
    boxes: int = 0


class Utility:
    """f as the least of some sums of the streams' qualities.

    The weighted sum Σ_k μ_k g_k is one such sum. Weighted max-min, min_k g_k / μ_k, has one for
    each terminal with μ_k > 0.

    Attributes:
        terms: the coefficient of g̃(SINR_kc) in each sum, [terminal, sum].
        coefficients: each terminal's, in the one sum that it is part of, [terminal].
        floors: each sum when nothing is sent, [sum].
    """

    def __init__(self, problem: Problem, name: UtilityName) -> None:
        weights = np.asarray(problem.weights, float)
        if name == "weighted-sum" or not weights.any():
            terms = weights[:, None]
        else:
            terms = np.eye(len(weights))[:, weights > 0] / weights[weights > 0]
        self.quality = problem.quality
        self.terms = terms / len(problem.channel)
        self.coefficients = self.terms.sum(axis=1)
        self.floors = terms.sum(axis=0) * self.quality.floor

    def sums(self, sinr: FloatArray) -> FloatArray:
        """[..., sum], from SINRs [..., subcarrier, terminal]."""
        return self.quality(sinr).sum(axis=-2) @ self.terms

    def __call__(self, sinr: FloatArray) -> FloatArray:
        return self.sums(sinr).min(axis=-1)


class Incumbent:
    """The best beams so far, and what a search must still rule out.

    The tolerance is relative to the utility. For an error measure, which is negative, it is
    relative to the error that is left or to the error removed, whichever is less; but the search
    never resolves less than 10⁻⁹ of the error removed.
    """

    def __init__(
        self, problem: Problem, utility: Utility, tolerance: float, time_limit_s: float
    ) -> None:
        self.problem, self.utility, self._tolerance = problem, utility, tolerance
        self._deadline = time.monotonic() + time_limit_s
        self.beams: ComplexArray = np.zeros(problem.channel.shape, complex)
        self.value = float(utility.floors.min())

    def offer(self, beams: ComplexArray) -> bool:
        """Keep these beams, scaled to the budgets, if they are the best so far."""
        beams = self.problem.constraints.rescaled(beams)
        value = float(self.utility(self.problem.sinr(beams)))
        better = value > self.value
        if better:
            self.beams, self.value = beams, value
        return better

    @property
    def scale(self) -> float:
        """How far the value lies above that of silence."""
        return max(self.value - float(self.utility.floors.min()), 1e-100)

    @property
    def goal(self) -> float:
        """The search may end once it knows that the optimum is no higher than this."""
        relative = self._tolerance * min(abs(self.value), self.scale)
        return self.value + max(relative, 1e-9 * self.scale)

    @property
    def out_of_time(self) -> bool:
        return time.monotonic() > self._deadline

    def result(self, upper: float, cone_programs: int, boxes: int = 0) -> Optimum:
        upper = float(max(upper, self.value))
        converged = bool(upper <= self.goal)
        return Optimum(self.beams, self.value, upper, converged, cone_programs, boxes)
