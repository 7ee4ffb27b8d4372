"""WMMSE with all channels: the yardstick for networks too large for the optimum."""

from multicell.arrays import ComplexArray
from multicell.centralised.local_optimum import plain_wmmse, wmmse_beams
from multicell.centralised.wmmse import station_budgets
from multicell.model.problem import Problem
from multicell.strategy import CentralStrategy


class Wmmse(CentralStrategy):
    """Weighted MMSE with all channels: a local optimum of the weighted sum, and no upper bound.

    It is found afresh in each slot. See docs/models/centralised.md.

    Args:
        starts: how many initial beams, at least 1: matched filter, SLNR, and then random.
        iterations: the most that one start takes, at least 1.
        rounds: of the search over schedules that follows, at least 0. More can raise the rate.
        plain: only the textbook iteration from those starts, with no momentum and no search.
    """

    all_channels = True

    def __init__(
        self, starts: int = 4, iterations: int = 200, rounds: int = 8, plain: bool = False
    ) -> None:
        for name, value, least in [
            ("starts", starts, 1),
            ("iterations", iterations, 1),
            ("rounds", rounds, 0),
        ]:
            if value < least:
                raise ValueError(f"{name} must be at least {least}, not {value}")
        self._starts, self._iterations, self._rounds = starts, iterations, rounds
        self._plain = plain

    def check(self, problem: Problem) -> None:
        station_budgets(problem)

    def beamform(self, problem: Problem) -> ComplexArray:
        if self._plain:
            return plain_wmmse(problem, self._starts, self._iterations)
        return wmmse_beams(problem, self._starts, self._iterations, self._rounds)
