"""A good local optimum of the weighted sum: WMMSE from several starts."""

import numpy as np

from multicell.arrays import ComplexArray, antenna_slices, normalised, squared_norm
from multicell.beamforming import slnr_directions
from multicell.problem import Problem
from multicell.wmmse import station_budgets, wmmse_ascent


def plain_wmmse(problem: Problem, starts: int = 4, iterations: int = 200) -> ComplexArray:
    """The textbook iteration, best of the starts: matched filter, SLNR, and then random beams."""
    beams = wmmse_ascent(
        problem, _textbook_starts(problem, starts), iterations, 1e-6, momentum=False
    )
    return max(beams, key=problem.weighted_sum)


def wmmse_beams(problem: Problem, starts: int = 4, iterations: int = 200) -> ComplexArray:
    """Beams [subcarrier, terminal, antenna] at the best local optimum found."""
    beams = wmmse_ascent(problem, _textbook_starts(problem, starts), iterations, 2e-5)
    return max(beams, key=problem.weighted_sum)


def _textbook_starts(problem: Problem, count: int) -> ComplexArray:
    channel = problem.known_channel
    draws = np.random.default_rng(0).standard_normal((max(count, 2), *channel.shape, 2))
    beams = draws.view(complex)[..., 0]
    beams[0] = channel.conj()
    priority = np.broadcast_to(problem.weights, channel.shape[:2])
    for own, budget in zip(antenna_slices(problem.antennas), station_budgets(problem), strict=True):
        beams[1, ..., own] = slnr_directions(channel[..., own], priority, len(channel) / budget)
        directions = normalised(beams[..., own] * problem.serving[:, own])
        streams = squared_norm(directions).sum(axis=(1, 2)).clip(1)
        beams[..., own] = directions * np.sqrt(budget / streams)[:, None, None, None]
    return beams[:count]
