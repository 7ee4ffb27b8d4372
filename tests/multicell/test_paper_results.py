"""The paper's examples, and its theorems on power and multiplexing gain."""

from dataclasses import replace

import numpy as np
import pytest

from multicell import Clusters, PowerConstraints, Problem, View, global_optimum, meet_targets
from multicell.arrays import antenna_slices
from multicell.model.deployment import Deployment
from multicell.strategies.cvsinr import Cvsinr
from multicell.strategies.dvsinr import Dvsinr
from multicell.strategies.single_cell import SingleCell
from tests.multicell.problems import KINDS, drawn, random_beams


def test_example_1_ties_rank_one_with_rank_two():
    row, limits = np.array([1, 0j]), PowerConstraints.per_antenna((2,), 1)
    optimum = global_optimum(
        Problem(row[None, None], (2,), Clusters.full(1, 1), limits, np.ones(1))
    )
    for covariance in np.diag([1, 0]), np.eye(2):
        assert (np.einsum("lmn,nm->l", limits.matrices, covariance).real <= limits.budgets).all()
        assert np.log2(1 + (row @ covariance @ row).real) == pytest.approx(optimum.lower)


def test_example_2_leaves_the_first_station_at_half_power():
    channel = np.sqrt([[[1, 1 / 10], [1 / 2, 1]]]).astype(complex)
    clusters = Clusters.listed([[0, 1], [0, 1]], [[0], [1]], 2)
    problem = Problem(
        channel, (1, 1), clusters, PowerConstraints.per_station((1, 1), 20), np.ones(2)
    )
    optimum = global_optimum(problem, "max-min", tolerance=1e-5)
    assert abs(optimum.beams[0]) ** 2 == pytest.approx(np.diag([10, 20]), rel=1e-3)
    assert problem.sinr(optimum.beams) == pytest.approx(10 / 3, rel=1e-3)
    assert optimum.lower - 1e-9 <= np.log2(1 + 10 / 3) <= optimum.upper


@pytest.mark.parametrize("kind", ["joint", "own-cell", "general"])
def test_lemma_2_optimal_sinrs_as_targets_give_an_optimum_back(kind):
    problem = drawn(kind)
    optimum = global_optimum(problem)
    solution = meet_targets(problem, problem.sinr(optimum.beams))
    assert solution.share == pytest.approx(1, abs=2e-3)
    assert problem.weighted_sum(solution.beams) == pytest.approx(optimum.lower)


@pytest.mark.parametrize("kind", KINDS)
def test_theorem_2_scaling_up_to_the_tightest_budget_raises_every_sinr(kind):
    problem = drawn(kind)
    timid = 0.5 * random_beams(problem, np.random.default_rng(1))
    bold = problem.constraints.rescaled(timid)
    spent = np.einsum("ckm,lmn,ckn->l", bold.conj(), problem.constraints.matrices, bold).real
    assert (spent / problem.constraints.budgets).max() == pytest.approx(1)
    assert (problem.sinr(bold) > problem.sinr(timid)).all()


@pytest.mark.parametrize("kind", ["joint", "own-cell"])
def test_theorem_2_stations_with_enough_antennas_use_full_power(kind):
    problem = drawn(kind, antennas=(3, 3))
    optimum = global_optimum(problem, tolerance=1e-3)
    assert problem.constraints.usage(optimum.beams) == pytest.approx([1, 1], abs=5e-3)


def distributed_beams(problem, strategy, **options):
    """Steps 2 and 3 of Table I, with every terminal scheduled on every subcarrier."""
    subcarriers, slices = len(problem.channel), antenna_slices(problem.antennas)
    gain = np.array([(abs(problem.channel[..., own]) ** 2).mean(axis=(0, 2)) for own in slices])
    network = Deployment(
        problem.antennas,
        subcarriers,
        problem.constraints.budgets,
        gain,
        problem.clusters,
        problem.weights,
        problem.quality,
    )
    beams = np.zeros_like(problem.channel)
    for station, own in enumerate(slices):
        cell = (network if strategy.coordinated else network.uncoordinated()).cell(station)
        scheduled = np.tile(cell.servable, (subcarriers, 1))
        view = View(0, problem.channel[:, cell.terminals, own], scheduled, ~scheduled)
        method = strategy(cell, **options)
        beams[:, cell.terminals, own] = method.beamform(view, method.allocate(view))
    return beams


def multiplexing_gain(beamform, kind):
    """Bits gained over two subcarriers and four terminals, per doubling from 84 to 114 dB."""
    rates = []
    for snr_db in 84, 114:
        problem = drawn(kind, snr_db=snr_db, terminals=4, subcarriers=2, antennas=(4, 4))
        problem = replace(problem, weights=np.ones(4))
        rates.append(np.log2(1 + problem.sinr(beamform(problem))).sum())
    return (rates[1] - rates[0]) / np.log2(1000)


@pytest.mark.parametrize("kind", ["joint", "own-cell"])
def test_theorem_4_cvsinr_reaches_the_multiplexing_gain(kind):
    assert multiplexing_gain(lambda p: Cvsinr().beamform(p), kind) == pytest.approx(8, abs=1e-3)


def test_theorem_4_dvsinr_reaches_the_multiplexing_gain():
    gain = multiplexing_gain(lambda p: distributed_beams(p, Dvsinr), "own-cell")
    assert gain == pytest.approx(8, abs=1e-3)


def test_theorem_4_single_cell_saturates():
    gain = multiplexing_gain(
        lambda p: distributed_beams(p, SingleCell, report_period=0), "own-cell"
    )
    assert gain == pytest.approx(0, abs=1e-3)
