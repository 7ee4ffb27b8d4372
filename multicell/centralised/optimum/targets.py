"""Problem P2: beams that reach given SINRs, as a second-order cone program."""

from dataclasses import dataclass

import clarabel
import numpy as np
from numpy.typing import ArrayLike

from multicell.arrays import ComplexArray, FloatArray, normalised
from multicell.centralised.couplings import Couplings, balance
from multicell.centralised.optimum.cone_program import LARGEST_SHARE, ConeProgram
from multicell.centralised.virtual_uplink import VirtualUplink, parametrised_beams
from multicell.model.problem import Problem

_SLACK = 1e-6


class SolverError(RuntimeError):
    """The solver gave no reliable answer. The targets may or may not be feasible.

    Example:
        >>> h, limit = np.eye(2, dtype=complex)[None], mc.PowerConstraints.total((2,), budget=6)
        >>> problem = mc.Problem(h, (2,), mc.Clusters.full(1, 2), limit, weights=np.ones(2))
        >>> try:
        ...     feasible = mc.meet_targets(problem, targets=[5, 5]).feasible
        ... except mc.SolverError:
        ...     feasible = None
        >>> feasible
        False
    """


@dataclass(frozen=True)
class TargetSolution:
    """The answer to P2. The arrays are None where `share` is infinite.

    Attributes:
        share: β, the least factor on all budgets with which the targets can be met; infinite if
            10,000 is not enough.
        beams: meet the targets with equality, and use β of the tightest budget;
            [subcarrier, terminal, antenna].
        prices: the dual variables ω_l in [0, 1], [constraint].
        priority: the dual variables λ_kc in [0, 1], [subcarrier, terminal].
    """

    share: float
    beams: ComplexArray | None = None
    prices: FloatArray | None = None
    priority: FloatArray | None = None

    @property
    def feasible(self) -> bool:
        """Whether β ≤ 1, to one part in a million."""
        return self.share <= 1 + _SLACK


def meet_targets(problem: Problem, targets: ArrayLike) -> TargetSolution:
    """Solve P2: minimise β subject to SINR_kc ≥ γ_kc and Σ tr(Q_l S_kc) ≤ β q_l.

    Returns a `TargetSolution`. If β is above 1, its beams use β times the budgets.

    Args:
        targets: γ, linear, broadcast to [subcarrier, terminal]; zero for no stream.

    Raises:
        SolverError: if Clarabel fails, or its beams do not bear out its β.

    Example:
        >>> h, limit = np.eye(2, dtype=complex)[None], mc.PowerConstraints.total((2,), budget=6)
        >>> problem = mc.Problem(h, (2,), mc.Clusters.full(1, 2), limit, weights=np.ones(2))
        >>> solution = mc.meet_targets(problem, targets=[1, 2])
        >>> solution.feasible, round(solution.share, 3)
        (True, 0.5)
    """
    targets = np.broadcast_to(np.asarray(targets, float), problem.channel.shape[:2])
    if not (targets >= 0).all():
        raise ValueError("the SINR targets must be linear ratios, at least 0")
    budgets = problem.constraints.budgets
    if not targets.any():
        silence = np.zeros(problem.channel.shape, complex)
        return TargetSolution(0.0, silence, np.ones(len(budgets)), np.zeros(targets.shape))
    if np.isinf(targets).any() or targets[~(problem.channel * problem.serving).any(axis=2)].any():
        return TargetSolution(np.inf)
    program = ConeProgram(problem, targets)
    if program.unit > LARGEST_SHARE * len(budgets):
        return TargetSolution(np.inf)
    try:
        return _solve(program)
    except SolverError:
        # Where interference limits the SINRs, β is far above the program's own first estimate.
        return _solve(ConeProgram(problem, targets, unit=1))


def _solve(program: ConeProgram) -> TargetSolution:
    problem, targets, result = program.problem, program.targets, program.solve()
    if result.status == clarabel.SolverStatus.PrimalInfeasible:
        return TargetSolution(np.inf)
    if result.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        raise SolverError(f"Clarabel ended with {result.status} on problem P2")
    # The solver meets the targets only to its tolerance. Theorem 3's powers meet them exactly.
    directions = normalised(program.beams(np.array(result.x)))
    couplings = Couplings.of(directions, problem.known_channel, program.heard, program.roots)
    beams = couplings.beams(targets)
    share, least = problem.constraints.usage(beams).max(), result.obj_val_dual**2 * program.unit
    undecided = least < 1 and share > 1 + _SLACK
    if undecided or not _meets(problem, beams, targets) or abs(share - least) > 1e-3 * share:
        raise SolverError(f"Clarabel's beams for P2 do not meet the targets at its β = {least:g}")
    prices, priority = _sharpened(problem, targets, *program.duals(result))
    # Where P2 has many solutions, prefer the one that Theorem 3 makes of the dual variables.
    rival = parametrised_beams(problem, prices, priority)
    rival_share = problem.constraints.usage(rival).max()
    if rival_share <= share * (1 + 1e-8) and _meets(problem, rival, targets):
        share, beams = rival_share, rival
    return TargetSolution(float(share), beams, prices, priority)


def _meets(problem: Problem, beams: ComplexArray, targets: FloatArray) -> bool:
    return np.allclose(problem.sinr(beams), targets, rtol=1e-6, atol=0)


def _sharpened(
    problem: Problem, targets: FloatArray, prices: FloatArray, priority: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """(ω, λ) in [0, 1], after Newton's steps on λ towards the equalities of Lemma 4.

    A station with power to spare can have ω = 0, and λ = 0 for its terminals. Theorem 3 needs the
    ratio of the two, which the solver's tolerance does not fix.
    """
    uplink, budgets = VirtualUplink(problem), problem.constraints.budgets
    prices = np.maximum(prices, 1e-11 * (prices @ budgets) / budgets)
    for _ in range(3):
        closer = balance(*uplink.receivers(prices, priority).power_control(targets))
        priority = closer if (closer >= 0).all() else priority
    largest = max(prices.max(), priority.max())
    return prices / largest, priority / largest
