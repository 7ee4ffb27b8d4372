"""Weighted max-min on one subcarrier, by bisection over instances of P2."""

import numpy as np

from multicell.centralised.optimum.targets import SolverError, meet_targets
from multicell.centralised.optimum.utility import Incumbent, Optimum
from multicell.centralised.virtual_uplink import VirtualUplink

_MOST_STEPS = 60


def bisect(best: Incumbent) -> Optimum:
    """The largest t for which every terminal can have g_k ≥ t μ_k (Lemma 2)."""
    problem, budgets = best.problem, best.problem.constraints.budgets
    weights, quality = problem.weights, problem.quality
    upper = float(best.utility(VirtualUplink(problem).lone_gain(1 / (len(budgets) * budgets))))
    cone_programs, reach = 0, 0.5
    while upper > best.goal and cone_programs < _MOST_STEPS and not best.out_of_time:
        level = max(best.value + reach * (upper - best.value), best.goal)
        gains = np.where(weights > 0, level * weights - quality.floor, 0).clip(0)
        cone_programs += 1
        try:
            solution = meet_targets(problem, quality.sinr_for(gains))
        except SolverError:
            if level == best.goal:
                break
            # The solver fails at the edge of what any power reaches, so try well below it.
            reach *= 0.6
            continue
        reach = 0.5
        if solution.beams is not None:
            best.offer(solution.beams)
        if not solution.feasible:
            upper = level
    return best.result(upper, cone_programs)
