"""WMMSE with all channels: the yardstick for networks too large for the optimum."""

from multicell.arrays import ComplexArray
from multicell.local_optimum import plain_wmmse, wmmse_beams
from multicell.problem import Problem
from multicell.strategy import CentralStrategy
from multicell.wmmse import station_budgets


class Wmmse(CentralStrategy):
    """The best local optimum of the weighted sum found from several starts, afresh in each slot.

    Args:
        starts: how many.
        iterations: the most that one start takes.
        plain: the textbook iteration from the textbook's starts, with nothing added.
    """

    all_channels = True

    def __init__(self, starts: int = 4, iterations: int = 200, plain: bool = False) -> None:
        for name, value in [("starts", starts), ("iterations", iterations)]:
            if value < 1:
                raise ValueError(f"{name} must be at least 1, not {value}")
        self._method = plain_wmmse if plain else wmmse_beams
        self._starts, self._iterations = starts, iterations

    def check(self, problem: Problem) -> None:
        station_budgets(problem)

    def beamform(self, problem: Problem) -> ComplexArray:
        return self._method(problem, self._starts, self._iterations)
