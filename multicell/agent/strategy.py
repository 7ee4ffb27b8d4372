"""`multicell.Agent`."""

from abc import abstractmethod
from typing import ClassVar, get_args

from numpy.typing import ArrayLike

from multicell.agent.actions import ActionKind, Decision, action_shape, checked_action, decide
from multicell.agent.observations import Observation, Observer, row_order
from multicell.arrays import BoolArray, ComplexArray, FloatArray
from multicell.model.cell import Cell
from multicell.strategy import Reports, Strategy, View


class Agent(Strategy):
    """A policy as a strategy, with the observations and actions of `dvsinr.environment`.

    It acts once, at the start of each slot. The terminals that it gives power are its proposal,
    which tells the neighbours whom it serves. It transmits to them whether or not they are granted.

    Attributes:
        actions: "powers" for a power and a priority in each row, or "beams".
        rows: of an observation and of an action; by default one for each entry of C_j.
    """

    actions: ClassVar[ActionKind] = "powers"
    rows: ClassVar[int | None] = None
    pipelined = True
    report_period = 1

    _decision: Decision

    def __init__(self, cell: Cell) -> None:
        super().__init__(cell)
        if self.actions not in get_args(ActionKind):
            raise ValueError(f'actions must be "powers" or "beams", not {self.actions!r}')
        if self.rows is not None and self.rows < 1:
            raise ValueError(f"rows must be at least 1, not {self.rows}")
        rows = len(cell.terminals) if self.rows is None else self.rows
        self._order = row_order(cell, rows)
        self._observer = Observer(cell, self._order, rows)
        self._action_shape = action_shape(self.actions, cell.subcarriers, rows, cell.antennas)

    @abstractmethod
    def act(self, observation: Observation) -> ArrayLike:
        """The action, [subcarrier, row, value], for an observation [subcarrier, row, feature]."""

    def begin(self, view: View, reports: Reports | None) -> None:
        """The station calls this first in each slot, in place of `hear`."""
        action = self.act(self._observer.observe(view, reports))
        self._decide(checked_action(action, self._action_shape, "the"))

    def schedule(self, view: View) -> BoolArray:
        return self._decision.powers > 0

    def allocate(self, view: View) -> FloatArray:
        return self._decision.powers * view.scheduled

    def beamform(self, view: View, powers: FloatArray) -> ComplexArray:
        return self._decision.beams(view)

    def _decide(self, action: FloatArray) -> None:
        self._decision = decide(self.actions, action, self.cell, self._order)
