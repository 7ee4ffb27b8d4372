"""The paper's strategies 1 and 2: the optimum under coherent and incoherent interference."""

from dataclasses import astuple, replace
from typing import Any

import numpy as np

from multicell.arrays import ComplexArray
from multicell.centralised.optimum.search import check_options, check_size, global_optimum
from multicell.centralised.optimum.utility import Optimum, UtilityName
from multicell.model.problem import Problem
from multicell.strategy import CentralStrategy


class Optimal(CentralStrategy):
    """The solution of P1 with all channels. `bounds` hold the optimum, also at the time limit.

    It solves for the problem's own reception, which is coherent unless a scenario says otherwise.

    Args:
        tolerance: the relative gap between the bounds at which the search ends.
        time_limit_s: for each slot; inf for none.
        utility: Σ_k μ_k g_k, or min_k g_k / μ_k.
    """

    all_channels = True
    any_constraints = True

    def __init__(
        self,
        tolerance: float = 0.01,
        time_limit_s: float = 60.0,
        utility: UtilityName = "weighted-sum",
    ) -> None:
        check_options(utility, tolerance, time_limit_s)
        self._options = utility, tolerance, time_limit_s
        self._last: tuple[list[Any], Optimum] | None = None

    def check(self, problem: Problem) -> None:
        check_size(problem, self._options[0])

    def beamform(self, problem: Problem) -> ComplexArray:
        problem = replace(problem, reception=self.reception or problem.reception)
        content = _content(problem)
        if self._last is None or not all(map(np.array_equal, content, self._last[0])):
            self._last = content, global_optimum(problem, *self._options)
        optimum = self._last[1]
        self.bounds = optimum.lower, optimum.upper
        return optimum.beams.copy()


class OptimalIncoherent(Optimal):
    """The same where stations cannot cancel each other's interference, whatever the scorer does."""

    reception = "incoherent"


def _content(problem: Problem) -> list[Any]:
    """A copy of all that defines the problem, which a caller's later changes cannot reach."""
    channel, antennas, clusters, constraints, weights, _, reception, *_ = astuple(problem)
    return [channel, antennas, *clusters, *constraints, weights, problem.quality, reception]
