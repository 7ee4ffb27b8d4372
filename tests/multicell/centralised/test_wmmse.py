"""WMMSE, against its optimality conditions, the certified optimum and known figures."""

from dataclasses import replace

import numpy as np
import pytest

from multicell import Clusters, MeanSquareError, Rate, SymbolErrorRate, global_optimum, wmmse_beams
from multicell.centralised.wmmse import wmmse_ascent
from multicell.strategies.wmmse import Wmmse
from tests.multicell.problems import assert_admissible, drawn, gaussian, random_beams
from tests.multicell.reference_problems import seven_cells

KINDS = ["joint", "own-cell", "partial", "incoherent"]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("quality", [Rate(), MeanSquareError(), SymbolErrorRate("qam", 4)])
def test_the_iteration_ends_where_no_small_change_helps(kind, quality):
    problem = drawn(kind, snr_db=3, subcarriers=2, quality=quality)
    random = np.random.default_rng(0)
    (beams,) = wmmse_ascent(problem, random_beams(problem, random)[None], 500, 1e-9)
    assert_admissible(problem, beams)
    for nudge in gaussian(random, 30, *beams.shape) * problem.serving:
        moved = beams + 1e-3 * nudge
        moved /= np.repeat(problem.constraints.usage(moved).clip(1), problem.antennas) ** 0.5
        assert problem.weighted_sum(moved) < problem.weighted_sum(beams) + 1e-7


def test_a_plain_step_is_the_textbooks():
    problem = drawn("own-cell", terminals=4)
    start = random_beams(problem, np.random.default_rng(1))
    rows, amplitude = problem.channel[0], problem.channel[0] @ start[0].T
    receiver = amplitude.diagonal() / (1 + (abs(amplitude) ** 2).sum(axis=1))
    weight = problem.weights / (1 - receiver.conj() * amplitude.diagonal()).real
    beams = wmmse_ascent(problem, start[None], 1, 0, momentum=False)[0, 0]
    # What is left of (Σ m |u|² h h^H) w_k = m_k u_k h_k is one ω ≥ 0 per station, times w_k.
    covariance = rows.conj().T * (weight * abs(receiver) ** 2) @ rows
    left = (weight * receiver)[:, None] * rows.conj() - beams @ covariance.T
    for station, own in enumerate([np.s_[::2, :2], np.s_[1::2, 2:]]):
        price = np.vdot(beams[own], left[own]).real / problem.constraints.budgets[station]
        assert price > -1e-12
        assert left[own] == pytest.approx(price * beams[own], abs=1e-7)


@pytest.mark.parametrize("kind", KINDS)
def test_every_plain_step_gains(kind):
    problem = drawn(kind, terminals=4, subcarriers=2)
    beams = random_beams(problem, np.random.default_rng(2))[None]
    for _ in range(20):
        before, beams = beams, wmmse_ascent(problem, beams, 1, 0, momentum=False)
        assert problem.weighted_sum(beams[0]) > problem.weighted_sum(before[0])


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("snr_db", [20, pytest.param(114, marks=pytest.mark.slow)])
def test_wmmse_finds_the_certified_optimum_of_small_problems(kind, snr_db):
    problem = drawn(kind, snr_db=snr_db, terminals=4)
    beams, optimum = wmmse_beams(problem), global_optimum(problem)
    assert_admissible(problem, beams)
    assert 0.995 * optimum.lower <= problem.weighted_sum(beams) <= optimum.upper


@pytest.mark.slow
def test_the_search_gains_on_plain_wmmse_at_a_high_snr_and_repeats_exactly():
    problem = drawn("own-cell", snr_db=40, terminals=10, subcarriers=2, antennas=(4, 4))
    beams, plain = Wmmse().beamform(problem), Wmmse(plain=True).beamform(problem)
    assert problem.weighted_sum(beams) > 1.05 * problem.weighted_sum(plain)
    assert np.array_equal(beams, Wmmse().beamform(problem))


@pytest.mark.parametrize("plain", [False, True])
def test_degenerate_problems_give_admissible_beams(plain):
    problem = drawn("own-cell", snr_db=114)
    for changed in [
        replace(problem, channel=problem.channel * 0),
        replace(problem, channel=problem.channel[:, [0, 0, 1]] * np.array([1, 1, 0])[:, None]),
        replace(problem, weights=np.zeros(3)),
        replace(problem, clusters=Clusters.listed([range(3)] * 2, [[0], []], 3)),
        replace(problem, clusters=Clusters.listed([range(3)] * 2, [[], []], 3)),
        replace(problem, quality=SymbolErrorRate()),
    ]:
        assert_admissible(changed, Wmmse(iterations=15, rounds=1, plain=plain).beamform(changed))


@pytest.mark.parametrize("kind", ["total", "per-antenna", "general"])
def test_other_limits_than_one_per_station_are_refused(kind):
    with pytest.raises(ValueError, match="one power limit per station"):
        Wmmse().check(drawn(kind))


@pytest.mark.parametrize("option", [{"starts": 0}, {"iterations": 0}, {"rounds": -1}])
def test_an_option_out_of_range_is_named(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        Wmmse(**option)


@pytest.mark.slow
@pytest.mark.parametrize(("antennas", "known"), [(4, 98.4), (8, 150.1)])
@pytest.mark.parametrize(("plain", "share"), [(False, 1), (True, 0.99)])
def test_wmmse_reaches_an_independent_implementation_on_seven_cells(
    shared, antennas, known, plain, share
):
    values = [p.weighted_sum(Wmmse(plain=plain).beamform(p)) for p in seven_cells(shared, antennas)]
    assert np.mean(values) >= share * known
