"""CVSINR, and ProSched with joint transmission."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space

from multicell import Clusters, MeanSquareError, global_optimum
from multicell.arrays import antenna_slices, normalised
from multicell.centralised.batch_search import EnumeratingSearch, track
from multicell.centralised.joint_prosched import joint_prosched
from multicell.strategies.cvsinr import Cvsinr
from tests.multicell.problems import KINDS, assert_admissible, drawn
from tests.multicell.reference_problems import techtile


def zero_forcing_metric(problem, c, members):
    rows, serve, total = problem.known_channel[c], problem.clusters.serve, 0.0
    each = (
        problem.constraints.budgets / len(problem.channel) / serve[:, members].sum(axis=1).clip(1)
    )
    for k in members:
        own = rows[:, problem.serving[k]]
        others = np.vstack([own[members[members != k]], 0 * own[0]])
        gain = np.linalg.norm(own[k] @ null_space(others)) ** 2
        total += problem.weights[k] * problem.quality.gain(gain * (each @ serve[:, k]))
    return total


@pytest.mark.parametrize("kind", ["joint", "own-cell", "partial"])
@pytest.mark.parametrize("snr_db", [0, 20, 114])
def test_tracking_agrees_with_null_spaces_worked_out_afresh(kind, snr_db):
    problem = drawn(kind, snr_db=snr_db, terminals=7, subcarriers=6, antennas=(3, 4))
    previous = np.random.default_rng(0).random((6, 7)).argsort(axis=1) < np.c_[[0, 1, 2, 2, 3, 3]]

    def evaluate(index, used):
        metrics = np.zeros(index.shape[:2])
        for c, candidate in np.ndindex(metrics.shape):
            metrics[c, candidate] = zero_forcing_metric(
                problem, c, index[c, candidate][used[c, candidate]]
            )
        return metrics

    expected = track(EnumeratingSearch(previous, evaluate), np.full(6, 7))
    assert np.array_equal(joint_prosched(problem, previous), expected)


@pytest.mark.parametrize("kind", ["joint", "own-cell"])
def test_a_high_order_approximation_schedules_as_the_exact_projection_does(kind):
    problem = drawn(kind, terminals=5, antennas=(3, 3))
    assert np.array_equal(joint_prosched(problem, projection_order=40), joint_prosched(problem))


def test_the_first_slot_fills_the_antennas_at_a_high_snr():
    problem = drawn("joint", snr_db=60, terminals=12, antennas=(4, 4))
    assert Cvsinr().beamform(problem).any(axis=2).sum() == 8


def test_directions_come_from_the_papers_heuristic_parameters():
    problem = drawn("joint", terminals=7, subcarriers=2)
    beams, noise = Cvsinr().beamform(problem), np.zeros(5)
    for own, budget in zip(
        antenna_slices(problem.antennas), problem.constraints.budgets, strict=True
    ):
        noise[own] = 2 / budget
    for rows, sent in zip(problem.channel, beams, strict=True):
        chosen = sent.any(axis=1)
        rows, priority = rows[chosen], problem.weights[chosen] / problem.weights[chosen].mean()
        expected = np.linalg.solve(np.diag(noise) + rows.conj().T * priority @ rows, rows.conj().T)
        assert normalised(sent[chosen]) == pytest.approx(normalised(expected.T))


@pytest.mark.parametrize("kind", KINDS)
def test_beams_keep_every_limit_and_meet_one(kind):
    strategy = Cvsinr()
    for slot in range(3):
        problem = drawn(kind, slot, terminals=6, subcarriers=3, quality=MeanSquareError())
        beams = strategy.beamform(problem)
        assert_admissible(problem, beams)
        assert problem.constraints.usage(beams).max() == pytest.approx(1)


def test_zero_twin_and_unserved_channels_do_no_harm():
    problem, strategy = drawn("joint", snr_db=114, terminals=4), Cvsinr()
    strategy.beamform(problem)
    channel = problem.channel[:, [0, 0, 2, 3]] * np.array([1, 1, 0, 1])[:, None]
    clusters = Clusters.listed([range(4)] * 2, [[0, 1, 2]] * 2, 4)
    problem = replace(problem, channel=channel, clusters=clusters)
    for _ in range(3):
        beams = strategy.beamform(problem)
        assert_admissible(problem, beams)
    assert beams.any(axis=2).sum() == 1
    assert not strategy.beamform(replace(problem, channel=0 * channel)).any()


def test_a_negative_projection_order_is_refused():
    with pytest.raises(ValueError, match="projection_order"):
        Cvsinr(projection_order=-1)


def test_cvsinr_is_within_five_percent_of_the_optimum_on_measured_channels(shared):
    problems = techtile(shared, terminals=4, snr_db=20, drops=20)
    reached = np.array([p.weighted_sum(Cvsinr().beamform(p)) for p in problems])
    upper = np.array([global_optimum(p).upper for p in problems])
    assert (reached <= upper).all()
    assert reached.mean() >= 0.95 * upper.mean()
