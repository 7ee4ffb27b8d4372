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
    Its `hear` is not called, since the reports are in the observation.

    An observation is float32 [subcarrier, row, feature]. The rows hold C_j: first D_j and then the
    others, each in order of long-term gain, and ordered anew at a refresh. Spare rows are zero.
    From `snr` on, a power P over the noise is given as log10(1 + P). The features are:

    - `known`, `home`: 1 if the row holds a terminal, and if this is its home station.
    - `servable`: 1 if the station may serve it, and it has data.
    - `scheduled`, `protected`: 1 if the coordinator's newest answer gives it to this station, or
      to another. With no answer, or just after a queue fills or empties, `scheduled` is the
      station's own last choice.
    - `weight`: over the largest that the station holds.
    - `snr`, `mean_snr`, `error`: the CSI's gain over all antennas, the long-term gain, and the
      CSI's error, each at the station's power per subcarrier.
    - `background`, `signal`, `interference`, `caused`: as in `Cell` and `Reports`.
    - The real and then the imaginary parts of the CSI's unit direction.

    An action is [subcarrier, row, value], and is clipped to ±1. Powers that pass the budget are
    scaled down together. Rows that are not `servable` get no beam. The values are:

    - With "powers", first the share of the station's power per subcarrier, if above 0. The second
      value a multiplies the λ of a served or protected terminal by 1000^a, in `slnr_directions`.
      So 0 gives DVSINR's beams. They are formed at the end of the slot, for the newest A.
    - With "beams", the real and then the imaginary parts, in units of the root of the whole budget.

    Attributes:
        actions: "powers" or "beams".
        rows: of an observation and of an action; by default one for each entry of C_j.

    Example:
        >>> class FirstRow(mc.Agent):
        ...     def act(self, observation):
        ...         action = np.zeros((*observation.shape[:2], 2))
        ...         action[:, 0, 0] = 1
        ...         return action
        >>> dvsinr.run({"strategy": FirstRow, "slots": 20}).slots["streams"][-2:]
        array([24, 24])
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
