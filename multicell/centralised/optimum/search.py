"""The global optimum of P1: which search suits a problem, and which problems are too large."""

import math
from typing import get_args

import numpy as np

from multicell.centralised.optimum.utility import Incumbent, Optimum, Utility, UtilityName
from multicell.model.problem import Problem

# The work of branch-reduce-and-bound is exponential in the number of streams.
MOST_STREAMS = 8
MOST_ANTENNAS = 64
# Bisection's is polynomial in the number of beam coefficients.
MOST_COEFFICIENTS = 1024


def global_optimum(
    problem: Problem,
    utility: UtilityName = "weighted-sum",
    tolerance: float = 0.01,
    time_limit_s: float = math.inf,
) -> Optimum:
    """Solve P1, with a lower and an upper bound on the utility. Returns an `Optimum`.

    Args:
        utility: f, either "weighted-sum" for Σ_k μ_k g_k, or "max-min" for min_k g_k / μ_k.
        tolerance: the gap between the bounds at which the search ends, relative to the lower.
        time_limit_s: when to return the bounds reached so far.

    Raises:
        ValueError: if the problem is too large. See docs/models/centralised.md.

    Example:
        >>> h, limit = np.eye(2, dtype=complex)[None], mc.PowerConstraints.total((2,), budget=6)
        >>> problem = mc.Problem(h, (2,), mc.Clusters.full(1, 2), limit, weights=np.ones(2))
        >>> optimum = mc.global_optimum(problem)
        >>> optimum.converged, round(optimum.lower, 1)
        (True, 4.0)
    """
    # These load SciPy and Clarabel, which checking a scenario does not need.
    from multicell.centralised.optimum.bisection import bisect
    from multicell.centralised.optimum.branch_and_bound import BranchAndBound

    check_options(utility, tolerance, time_limit_s)
    check_size(problem, utility)
    best = Incumbent(problem, Utility(problem, utility), tolerance, time_limit_s)
    return bisect(best) if _quasiconvex(problem, utility) else BranchAndBound(best).run()


def check_options(utility: UtilityName, tolerance: float, time_limit_s: float) -> None:
    """Raise ValueError for an option out of range."""
    if utility not in get_args(UtilityName):
        raise ValueError(f'utility must be "weighted-sum" or "max-min", not "{utility}"')
    if not 1e-5 <= tolerance < 1:
        raise ValueError(f"tolerance must be at least 1e-5 and below 1, not {tolerance}")
    if not time_limit_s > 0:
        raise ValueError(f"time_limit_s must be positive, or inf for none, not {time_limit_s}")


def check_size(problem: Problem, utility: UtilityName) -> None:
    """Raise ValueError for a problem too large to finish."""
    subcarriers, _, antennas = problem.channel.shape
    serving = problem.serving[np.asarray(problem.weights) > 0]
    terminals = serving.any(axis=1).sum()
    if _quasiconvex(problem, utility):
        sizes = [
            ("beam coefficients (terminals × serving antennas)", serving.sum(), MOST_COEFFICIENTS)
        ]
    else:
        streams = f"streams ({terminals} terminals × {subcarriers} subcarriers)"
        sizes = [
            (streams, terminals * subcarriers, MOST_STREAMS),
            ("antennas", antennas, MOST_ANTENNAS),
        ]
    for what, size, limit in sizes:
        if size > limit:
            raise ValueError(
                f"the optimum is out of reach: this problem has {size} {what}, and the limit is "
                f"{limit}. Make it smaller, or take wmmse as the yardstick"
            )


def _quasiconvex(problem: Problem, utility: UtilityName) -> bool:
    return utility == "max-min" and len(problem.channel) == 1
