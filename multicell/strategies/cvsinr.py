"""CVSINR, the paper's centralised strategy, in its five steps."""

from dataclasses import replace

from multicell.arrays import BoolArray, ComplexArray
from multicell.centralised.joint_prosched import joint_prosched
from multicell.centralised.virtual_uplink import parametrised_beams
from multicell.local.beamforming import heuristic_priority
from multicell.model.problem import Problem
from multicell.strategy import CentralStrategy


class Cvsinr(CentralStrategy):
    """The paper's centralised strategy, with CSI up and beams down.

    It is ProSched over the network, Theorem 3 at heuristic (ω, λ), and Theorem 2's rescaling. As in
    the paper it counts on coherent reception, whatever the terminals then get. See
    docs/models/centralised.md.

    Args:
        projection_order: 0 for ProSched's exact projection, or the order of its approximation,
            which is slower here.
    """

    any_constraints = True
    null_cost = 0.7

    def __init__(self, projection_order: int = 0) -> None:
        if projection_order < 0:
            raise ValueError(f"projection_order must be at least 0, not {projection_order}")
        self._projection_order = projection_order
        self._scheduled: BoolArray | None = None

    def beamform(self, problem: Problem) -> ComplexArray:
        problem = replace(problem, reception="coherent")
        if self._scheduled is not None and self._scheduled.shape != problem.channel.shape[:2]:
            self._scheduled = None
        self._scheduled = joint_prosched(problem, self._scheduled, self._projection_order)
        beams = parametrised_beams(
            problem,
            prices=len(problem.channel) / problem.constraints.budgets,
            priority=heuristic_priority(problem.weights, self._scheduled),
        )
        return problem.constraints.rescaled(beams)
