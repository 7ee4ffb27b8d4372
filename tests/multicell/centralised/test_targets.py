"""Problem P2, its semidefinite form (Theorem 1) and its dual variables (Lemma 4)."""

from dataclasses import replace
from types import SimpleNamespace

import clarabel
import numpy as np
import pytest
from scipy import sparse
from scipy.linalg import block_diag

from multicell import SolverError, global_optimum, meet_targets, parametrised_beams
from multicell.arrays import antenna_slices
from multicell.centralised.optimum.cone_program import ConeProgram
from tests.multicell.problems import KINDS, drawn, random_beams


def semidefinite_share(problem, targets):
    """The least β over covariances S_kc of any rank, as the value of the dual program.

    It maximises Σ λ over Σ ω_l q_l = 1, with one matrix inequality for each stream.
    """
    budgets, channel = problem.constraints.budgets, problem.known_channel
    size = len(budgets) + targets.size
    rows = [np.r_[budgets, np.zeros(targets.size)][None], -np.eye(size)]
    cones = [clarabel.ZeroConeT(1), clarabel.NonnegativeConeT(size)]
    for c, k in np.ndindex(targets.shape):
        terms = np.zeros((*targets.shape, *problem.constraints.matrices.shape[1:]), complex)
        for i, row in enumerate(channel[c]):
            terms[c, i] = np.outer(row.conj(), row)
            if i != k and problem.reception == "incoherent":
                terms[c, i] = block_diag(
                    *(terms[c, i, s, s] for s in antenna_slices(problem.antennas))
                )
        terms[c, k] /= -targets[c, k]
        terms = np.concatenate([problem.constraints.matrices, *terms])
        terms = terms[:, problem.serving[k]][:, :, problem.serving[k]]
        real = np.block([[terms.real, -terms.imag], [terms.imag, terms.real]])
        m, n = np.tril_indices(real.shape[1])
        rows.append(-(real[:, m, n] * np.where(m == n, 1, np.sqrt(2))).T)
        cones.append(clarabel.PSDTriangleConeT(real.shape[1]))
    matrix, settings = sparse.csc_matrix(np.concatenate(rows)), clarabel.DefaultSettings()
    settings.verbose = False
    gain, offset = np.arange(size) >= len(budgets), np.eye(1, matrix.shape[0])[0]
    zero = sparse.csc_matrix((size, size))
    return (
        -clarabel.DefaultSolver(zero, -1.0 * gain, matrix, offset, cones, settings).solve().obj_val
    )


@pytest.mark.parametrize("kind", KINDS)
def test_theorem_1_beams_need_no_more_power_than_covariances_of_any_rank(kind):
    problem, targets = drawn(kind, subcarriers=2), np.array([[2, 0.5, 1], [0.3, 3, 1.5]])
    solution = meet_targets(problem, targets)
    assert solution.share == pytest.approx(semidefinite_share(problem, targets), rel=1e-5)
    assert problem.sinr(solution.beams) == pytest.approx(targets)
    assert problem.constraints.usage(solution.beams).max() == pytest.approx(solution.share)


@pytest.mark.parametrize("kind", ["own-cell", "incoherent", "general"])
def test_theorem_1_max_min_over_beams_is_the_semidefinite_optimum(kind):
    problem = drawn(kind)
    optimum = global_optimum(problem, "max-min")
    lower, upper = (2 ** (t * problem.weights[None]) - 1 for t in (optimum.lower, optimum.upper))
    assert semidefinite_share(problem, lower) < 1 + 1e-6
    assert semidefinite_share(problem, upper) > 1 - 1e-6
    assert optimum.upper <= 1.01 * optimum.lower


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("snr_db", [10, 114])
def test_theorem_3_turns_the_dual_variables_back_into_the_beams(kind, snr_db):
    problem = drawn(kind, snr_db=snr_db, subcarriers=2, antennas=(3, 4))
    targets = np.array([[0.2, 0, 0.1], [0.03, 0.3, 0.15]]) * 10 ** (snr_db / 10)
    solution = meet_targets(problem, targets)
    beams = parametrised_beams(problem, solution.prices, solution.priority)
    assert max(solution.prices.max(), solution.priority.max()) == 1
    assert problem.sinr(beams) == pytest.approx(targets, rel=1e-3)
    assert problem.constraints.usage(beams).max() == pytest.approx(solution.share, rel=1e-3)
    assert beams == pytest.approx(solution.beams, abs=2e-3 * abs(beams).max())


def test_lemma_4_has_no_duality_gap():
    problem = drawn("partial")
    solution = meet_targets(problem, [2, 1, 3])
    dual = solution.priority.sum() / (solution.prices @ problem.constraints.budgets)
    assert dual == pytest.approx(solution.share, rel=1e-4)


@pytest.mark.parametrize("kind", KINDS)
def test_sinrs_of_admissible_beams_are_feasible(kind):
    problem = drawn(kind, terminals=4)
    beams = random_beams(problem, np.random.default_rng(2))
    assert meet_targets(problem, problem.sinr(beams)).feasible


@pytest.mark.parametrize("factor", [0.999, 1.001])
def test_a_lone_terminal_is_feasible_up_to_its_matched_filter_bound(factor):
    problem = drawn("joint")
    parts = [np.linalg.norm(problem.channel[0, 1, own]) for own in antenna_slices(problem.antennas)]
    solution = meet_targets(
        problem, [0, factor * (parts @ problem.constraints.budgets**0.5) ** 2, 0]
    )
    assert solution.share == pytest.approx(factor)
    assert solution.feasible == (factor < 1)


def test_targets_that_no_power_reaches_are_infeasible():
    problem = drawn("joint")
    twins = replace(problem, channel=problem.channel[:, [0, 0, 1]])
    unheard = replace(problem, channel=problem.channel * np.array([1, 1, 0])[:, None])
    for solution in meet_targets(twins, [1.1, 1.1, 0]), meet_targets(unheard, 1e-3):
        assert (solution.feasible, solution.share, solution.beams) == (False, np.inf, None)


def test_zero_targets_need_no_power_and_negative_ones_are_refused():
    assert meet_targets(drawn("joint"), 0).share == 0
    with pytest.raises(ValueError, match="linear ratios"):
        meet_targets(drawn("joint"), -3)


def test_a_failure_of_the_solver_is_not_called_infeasible(monkeypatch):
    failure = SimpleNamespace(status=clarabel.SolverStatus.NumericalError)
    monkeypatch.setattr(ConeProgram, "solve", lambda _: failure)
    with pytest.raises(SolverError, match="NumericalError"):
        meet_targets(drawn("joint"), 1)
    optimum = global_optimum(drawn("joint"), "max-min")
    monkeypatch.undo()
    assert not optimum.converged
    assert optimum.upper >= global_optimum(drawn("joint"), "max-min").lower
