"""The global optimum of P1, and the strategies that use it."""

from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from multicell import (
    Clusters,
    MeanSquareError,
    PowerConstraints,
    Problem,
    Rate,
    SolverError,
    SymbolErrorRate,
    global_optimum,
    meet_targets,
)
from multicell.centralised.optimum.branch_and_bound import BranchAndBound
from multicell.centralised.optimum.costs import Costs
from multicell.centralised.optimum.relaxation import relax
from multicell.centralised.optimum.utility import Incumbent, Utility
from multicell.centralised.uplink_ascent import PriceSearch
from multicell.centralised.virtual_uplink import VirtualUplink
from multicell.strategies import optimal
from multicell.strategies.optimal import Optimal, OptimalIncoherent
from tests.multicell.problems import (
    KINDS,
    assert_admissible,
    drawn,
    general_purpose_optimum,
    least_quality,
)
from tests.multicell.reference_problems import reference_cases

QUALITIES = [Rate(), MeanSquareError(), SymbolErrorRate("qam", 16)]


def assert_brackets(problem, utility, known):
    optimum = global_optimum(problem, utility)
    assert_admissible(problem, optimum.beams)
    score = least_quality if utility == "max-min" else Problem.weighted_sum
    assert score(problem, optimum.beams) == pytest.approx(optimum.lower)
    assert optimum.converged
    assert known <= optimum.upper + 1e-9
    assert optimum.upper - optimum.lower <= 0.01 * abs(optimum.lower) + 1e-12


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("quality", QUALITIES)
def test_bounds_hold_the_best_of_a_grid_of_powers(seed, quality):
    """Three single-antenna links, whose weighted sum has several local optima."""
    random = np.random.default_rng(seed)
    gains, weights = 30 * random.exponential(size=(3, 3)), random.uniform(0.5, 1.5, 3)
    clusters, ones = Clusters(np.ones((3, 3), bool), np.eye(3, dtype=bool)), (1, 1, 1)
    limits = PowerConstraints.per_station(ones, 1)
    problem = Problem(np.sqrt(gains + 0j)[None], ones, clusters, limits, weights, quality)
    powers = np.stack(np.meshgrid(*[np.linspace(0, 1, 41) ** 2] * 3), axis=-1)
    signal = powers * gains.diagonal()
    grid = quality(signal / (1 + powers @ gains.T - signal)) @ weights
    assert_brackets(problem, "weighted-sum", grid.max())


@pytest.mark.parametrize("kind", ["partial", "general"])
def test_no_general_purpose_search_passes_the_upper_bound(kind):
    problem = drawn(kind, quality=QUALITIES[KINDS.index(kind) % 3])
    assert_brackets(problem, "weighted-sum", general_purpose_optimum(problem, starts=1))


@pytest.mark.parametrize("utility", ["weighted-sum", "max-min"])
@pytest.mark.parametrize("quality", QUALITIES[:2])
def test_subcarriers_share_the_budgets(utility, quality):
    problem = drawn("own-cell", terminals=2, subcarriers=2, antennas=(1, 2), quality=quality)
    assert_brackets(problem, utility, general_purpose_optimum(problem, utility, starts=1))


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("quality", QUALITIES)
@pytest.mark.parametrize("utility", ["weighted-sum", "max-min"])
@pytest.mark.parametrize(("snr_db", "terminals", "subcarriers"), [(15, 4, 1), (0, 2, 2)])
def test_bounds_hold_for_every_kind_of_problem(
    kind, quality, utility, snr_db, terminals, subcarriers
):
    sizes = {"terminals": terminals, "subcarriers": subcarriers, "antennas": (2, 2)}
    problem = drawn(kind, 5, snr_db=snr_db, quality=quality, **sizes)
    assert_brackets(problem, utility, general_purpose_optimum(problem, utility))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("snr_db", [0, 114])
def test_feasible_sinrs_obey_the_linear_constraint_whatever_the_prices_and_the_guess(kind, snr_db):
    problem, random = drawn(kind, snr_db=snr_db, antennas=(3, 3)), np.random.default_rng(1)
    sinr, budgets = problem.sinr(global_optimum(problem).beams), problem.constraints.budgets
    prices = random.dirichlet(np.ones(len(budgets)), 300) / budgets
    low = sinr * random.choice([0, 0.5, 1], (300, 1, 3))
    guess = 10 ** random.uniform(-2, 2, low.shape) / sinr.max()
    spent = (Costs.at(VirtualUplink(problem), prices, low, guess).least * sinr).sum(axis=(1, 2))
    assert 0.7 < spent.max() <= 1 + 1e-9


@pytest.mark.parametrize("name", ["weighted-sum", "max-min"])
@pytest.mark.parametrize("quality", QUALITIES)
def test_reduction_keeps_every_affordable_point_above_the_goal(name, quality):
    utility = Utility(drawn("joint", terminals=2, subcarriers=2, quality=quality), name)
    random = np.random.default_rng(2)
    cost, low = random.uniform(0.01, 0.05, (1, 2, 2)), random.uniform(0, 1, (1, 2, 2))
    points = (
        low
        + random.dirichlet(np.ones(4), 50_000).reshape(-1, 2, 2) * (1 - np.vdot(cost, low)) / cost
    )
    values = utility(points)
    goal = np.quantile(values, 0.99)
    relaxed = relax(utility, goal, cost, low, low + 200)
    assert values.max() <= relaxed.bound[0]
    assert ((relaxed.low <= points) & (points <= relaxed.high))[values > goal].all()
    assert (relaxed.high < points.max(axis=0)).any()


def test_cone_programs_finish_a_search_whose_prices_never_move(monkeypatch):
    problem = drawn("own-cell", terminals=2, antennas=(1, 1), snr_db=-5)
    known = global_optimum(problem, tolerance=1e-4)
    monkeypatch.setattr(PriceSearch, "update", lambda _, usage, longest: np.zeros(len(usage), bool))
    optimum = BranchAndBound(
        Incumbent(problem, Utility(problem, "weighted-sum"), 0.3, np.inf)
    ).run()
    assert optimum.cone_programs > 0
    assert optimum.converged
    assert optimum.lower <= known.upper
    assert known.lower <= optimum.upper


def test_reference_bounds_are_met_with_a_fifth_of_the_work(shared):
    cases, work = reference_cases(shared), 0
    for case in cases:
        optimum = global_optimum(case.problem)
        assert_admissible(case.problem, optimum.beams)
        assert case.problem.weighted_sum(optimum.beams) == pytest.approx(optimum.lower)
        assert optimum.lower <= case.upper
        assert case.lower <= optimum.upper <= 1.01 * optimum.lower + 1e-12
        work += optimum.cone_programs + optimum.boxes
    assert len(cases) == 8
    assert work <= sum(case.cone_programs for case in cases) / 5


@pytest.mark.parametrize("utility", ["weighted-sum", "max-min"])
def test_both_bounds_hold_at_the_time_limit(utility):
    problem = drawn("own-cell")
    rushed, patient = (global_optimum(problem, utility, time_limit_s=s) for s in (1e-9, np.inf))
    assert not rushed.converged
    assert rushed.lower <= patient.upper
    assert patient.lower <= rushed.upper < np.inf


@pytest.mark.parametrize("utility", ["weighted-sum", "max-min"])
@pytest.mark.parametrize("subcarriers", [1, 2])
def test_terminals_without_a_channel_or_a_weight_get_nothing(utility, subcarriers):
    problem = drawn("joint", subcarriers=subcarriers, weights=np.array([1.0, 0, 1]))
    assert not global_optimum(problem, utility).beams[:, 1].any()
    for changed in [
        replace(problem, channel=problem.channel * 0),
        replace(problem, weights=np.zeros(3)),
        replace(problem, clusters=Clusters.listed([[0], [1]], [[], []], 3)),
    ]:
        optimum = global_optimum(changed, utility)
        assert (optimum.lower, optimum.upper, optimum.converged) == (0, 0, True)


@pytest.mark.parametrize("failures", [1, 3, 1000])
def test_max_min_outlasts_a_solver_that_fails_at_some_levels(monkeypatch, failures):
    problem, calls = drawn("own-cell"), count()
    known = global_optimum(problem, "max-min")

    def failing(*arguments):
        if next(calls) < failures:
            raise SolverError
        return meet_targets(*arguments)

    monkeypatch.setattr("multicell.centralised.optimum.bisection.meet_targets", failing)
    optimum = global_optimum(problem, "max-min")
    assert optimum.converged == (failures < 1000)
    assert optimum.lower <= known.upper
    assert known.lower <= optimum.upper


def test_too_large_a_problem_is_refused_with_its_size_and_the_limit():
    with pytest.raises(
        ValueError, match=r"96 streams \(8 terminals × 12 subcarriers\).*limit is 8"
    ):
        Optimal().check(drawn("joint", terminals=8, subcarriers=12))
    Optimal(utility="max-min").check(drawn("joint", terminals=20))
    with pytest.raises(ValueError, match="1500 beam coefficients"):
        Optimal(utility="max-min").check(drawn("joint", terminals=300))


@pytest.mark.parametrize("option", [{"tolerance": 0}, {"time_limit_s": -1}, {"utility": "sum"}])
def test_an_option_out_of_range_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        Optimal(**option)


def test_the_incoherent_optimum_cannot_cancel_interference_across_stations():
    problem = drawn("joint", snr_db=30, antennas=(2, 2))
    coherent, incoherent = Optimal(), OptimalIncoherent()
    coherent.beamform(problem)
    value = replace(problem, reception="incoherent").weighted_sum(incoherent.beamform(problem))
    assert value == pytest.approx(incoherent.bounds[0])
    assert incoherent.bounds[1] < coherent.bounds[0]


def test_an_unchanged_problem_is_solved_once(monkeypatch):
    solved = []
    monkeypatch.setattr(
        optimal, "global_optimum", lambda *a: solved.append(a) or global_optimum(*a)
    )
    channel = drawn("joint").channel.copy()
    strategy, problem = Optimal(), replace(drawn("joint"), channel=channel)
    assert np.array_equal(strategy.beamform(problem), strategy.beamform(drawn("joint")))
    assert len(solved) == 1
    channel[0, 0] *= 2
    strategy.beamform(problem)
    strategy.beamform(replace(problem, quality=MeanSquareError()))
    assert len(solved) == 3
