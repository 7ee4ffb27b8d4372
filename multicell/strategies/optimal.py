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
    """The global optimum with all channels, and certified bounds on it. For small networks.

    It solves for the scenario's reception, and solves a static channel once. See
    docs/models/centralised.md.

    Args:
        tolerance: the gap between the bounds at which the search ends, relative to the lower; at
            least 1e-5.
        time_limit_s: for each slot; inf for none. The bounds hold at the limit too.
        utility: Σ_k μ_k g_k, or min_k g_k / μ_k over the terminals with a weight.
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
    """The optimum where stations cannot cancel each other's interference, whatever is scored."""

    reception = "incoherent"


def _content(problem: Problem) -> list[Any]:
    """A copy of all that defines the problem, which a caller's later changes cannot reach."""
    channel, antennas, clusters, constraints, weights, _, reception, *_ = astuple(problem)
    return [channel, antennas, *clusters, *constraints, weights, problem.quality, reception]
