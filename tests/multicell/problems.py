"""Small problems of every kind, and solutions that share no code with the solvers."""

from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from multicell import Clusters, PowerConstraints, Problem

KINDS = ["joint", "own-cell", "partial", "incoherent", "total", "per-antenna", "general"]


def gaussian(random, *shape):
    return random.standard_normal((*shape, 2)).view(complex)[..., 0] / np.sqrt(2)


def drawn(kind, seed=0, *, snr_db=10, terminals=3, subcarriers=1, antennas=(2, 3), **changes):
    """Two stations with unequal budgets. "partial" has overlapping D_j and incomplete C_j."""
    random = np.random.default_rng(seed)
    width, everyone = sum(antennas), range(terminals)
    channel = gaussian(random, subcarriers, terminals, width) * 10 ** (snr_db / 20)
    clusters = {
        "own-cell": Clusters.listed([everyone] * 2, [everyone[::2], everyone[1::2]], terminals),
        "partial": Clusters.listed([everyone, everyone[1:]], [[0, 1], everyone[1:]], terminals),
    }.get(kind, Clusters.full(2, terminals))
    factors = gaussian(random, 3, width, max(width - 2, 1))
    constraints = {
        "total": PowerConstraints.total(antennas, 2.5),
        "per-antenna": PowerConstraints.per_antenna(antennas, random.uniform(0.2, 0.8, width)),
        "general": PowerConstraints.general(factors @ factors.conj().mT, [3, 4, 6]),
    }.get(kind, PowerConstraints.per_station(antennas, [0.7, 1.6]))
    problem = Problem(channel, antennas, clusters, constraints, random.uniform(0.5, 1.5, terminals))
    return replace(problem, reception=kind if kind == "incoherent" else "coherent", **changes)


def random_beams(problem, random):
    return problem.constraints.rescaled(gaussian(random, *problem.channel.shape) * problem.serving)


def least_quality(problem, beams):
    return (problem.quality(problem.sinr(beams)).mean(axis=0) / problem.weights).min()


def general_purpose_optimum(problem, utility="weighted-sum", starts=3):
    """The best value that SLSQP finds over the beams' real and imaginary parts."""
    random = np.random.default_rng(7)

    def beams(x):
        return x[1:].copy().view(complex).reshape(problem.channel.shape) * problem.serving

    def values(candidate):
        qualities = problem.quality(problem.sinr(candidate)).mean(axis=0)
        return qualities / problem.weights if utility == "max-min" else qualities @ problem.weights

    def margins(x):
        return np.r_[values(beams(x)) - x[0], 1 - problem.constraints.usage(beams(x))]

    found = []
    for _ in range(starts):
        start = np.r_[0, random_beams(problem, random).ravel().view(float)]
        limits = {"type": "ineq", "fun": margins}
        result = minimize(lambda x: -x[0], start, method="SLSQP", constraints=limits, tol=1e-6)
        found.append(np.min(values(problem.constraints.rescaled(beams(result.x)))))
    return max(found)


def assert_admissible(problem, beams):
    assert np.isfinite(beams).all()
    assert problem.constraints.usage(beams).max() <= 1 + 1e-9
    assert not beams[:, ~problem.serving].any()
