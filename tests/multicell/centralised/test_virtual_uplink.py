"""Theorem 3, against its formulas written out one terminal at a time."""

import json

import numpy as np
import pytest

from multicell import Clusters, PowerConstraints, Problem, parametrised_beams
from multicell.arrays import normalised
from tests.multicell.problems import KINDS, drawn


def theorem_3(problem, prices, priority, c):
    rows, terminals = problem.known_channel[c], range(len(problem.weights))
    directions, sinr = [], []
    for k in terminals:
        served = rows * problem.serving[k]
        matrix = np.tensordot(prices, problem.constraints.matrices, 1)
        matrix *= np.outer(problem.serving[k], problem.serving[k])
        for i in set(terminals) - {k}:
            matrix += priority[c, i] * np.outer(served[i].conj(), served[i])
        direction = np.linalg.pinv(matrix) @ served[k].conj()
        sinr.append(priority[c, k] * (served[k] @ direction).real)
        directions.append(direction / np.linalg.norm(direction))
    gains = abs(directions @ rows.T) ** 2
    powers = sinr @ np.linalg.pinv(np.where(np.eye(len(rows)), gains, -gains * sinr))
    return directions * np.sqrt(powers.clip(0))[:, None], sinr


@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "incoherent"])
def test_theorem_3_follows_the_printed_formulas(kind):
    problem, random = drawn(kind, terminals=4, subcarriers=2), np.random.default_rng(3)
    prices, priority = random.random(len(problem.constraints.budgets)), random.random((2, 4))
    priority[0, 1], priority[1, 2] = 0, 1e-9
    beams = parametrised_beams(problem, prices, priority)
    for c in range(2):
        expected, sinr = theorem_3(problem, prices, priority, c)
        assert beams[c] == pytest.approx(expected, abs=1e-7)
        assert problem.sinr(beams)[c] == pytest.approx(sinr)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("snr_db", [-30, 20, 114])
def test_the_downlink_spends_what_the_virtual_uplink_does(kind, snr_db):
    problem, random = drawn(kind, snr_db=snr_db, antennas=(3, 4)), np.random.default_rng(4)
    limits = problem.constraints
    prices, priority = random.random(len(limits.budgets)), random.random((1, 3))
    spent = limits.usage(parametrised_beams(problem, prices, priority)) * limits.budgets
    assert prices @ spent == pytest.approx(priority.sum(), rel=1e-7)


def test_a_price_of_zero_is_the_pseudo_inverse():
    problem, priority = drawn("own-cell", terminals=4), np.array([[0.3, 1, 0.6, 0.8]])
    expected, _ = theorem_3(problem, np.array([0, 0.5]), priority, 0)
    assert parametrised_beams(problem, [0, 0.5], priority)[0] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("prices", "priority", "complaint"),
    [
        ([0, 0], [[1, 1, 1]], "positive"),
        ([1], [[1, 1, 1]], "prices"),
        ([1, 1], [[1, -1, 1]], "priority"),
    ],
)
def test_parameters_out_of_range_are_refused(prices, priority, complaint):
    with pytest.raises(ValueError, match=complaint):
        parametrised_beams(drawn("joint"), prices, priority)


def test_theorem_3_gives_the_authors_slnr_directions_with_joint_transmission_too(shared):
    cases = json.loads((shared / "reference/author-beamformers.json").read_text())["cases"]
    compared = []
    for case in (case for case in cases if case["kind"] == "beamforming"):
        channel, antennas = np.array(case["H"]).view(complex)[..., 0], (4,) * case["num_cells"]
        serve = np.array(case["D_diagonal"], bool)[:, ::4].T
        limits = PowerConstraints.per_station(antennas, case["q"])
        clusters, ones = Clusters(np.ones_like(serve), serve), np.ones(len(channel))
        problem = Problem(channel[None], antennas, clusters, limits, ones)
        for name in {"slnr_max", "weighted_slnr"} & set(case["author_directions"]):
            priority = ones if name == "slnr_max" else case["lambda"]
            beams = parametrised_beams(problem, 1 / limits.budgets, [priority])
            theirs = np.array(case["author_directions"][name]).view(complex)[..., 0].T
            assert normalised(beams[0]) == pytest.approx(theirs, abs=1e-10)
            compared.append(case["id"])
    assert "two_cell_4u_joint" in compared
