"""The interface of every strategy, built in or a user's."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray, freeze_arrays, read_only
from multicell.csi.tracker import Forecast, Tracker
from multicell.model.cell import Cell
from multicell.model.problem import Problem
from multicell.model.sinr import Reception

Overload = Literal["central-trim", "ignore-weakest"]
_UNSET: FloatArray = np.zeros(0)


class StrategyError(Exception):
    """A strategy cannot be used, or broke a rule. The message says all, so no traceback follows."""


@dataclass(frozen=True)
class Reports:
    """What the terminals measured in the last slot. All are [subcarrier, terminal].

    Attributes:
        signal: the power of the terminal's own stream; 0 if it had none.
        interference: interference plus noise, so at least 1.
        caused: the part of `interference` that this station caused, as it works out from its own
            last beams and channels.
    """

    signal: FloatArray
    interference: FloatArray
    caused: FloatArray

    def __post_init__(self) -> None:
        freeze_arrays(self)


@dataclass(frozen=True)
class View:
    """What a station knows at this moment. The arrays are read-only.

    Attributes:
        slot: n.
        channel: rows h_jkc^H over the thermal noise amplitude, [subcarrier, terminal, antenna].
        scheduled: the newest S(j, c) that the station holds, [subcarrier, terminal].
        protected: the newest A(j, c), [subcarrier, terminal].
        shared: the newest array from each neighbour that shares one, by station.
        error: the variance of each coefficient's error in `channel`, [terminal].
        round_trip: slots from the last answered proposal to its grant.
        weights: the newest μ that the station holds, [terminal]; 0 for an empty queue. Those of
            other stations' terminals have crossed the backhaul.
    """

    slot: int
    channel: ComplexArray
    scheduled: BoolArray
    protected: BoolArray
    shared: Mapping[int, FloatArray] = field(default_factory=dict)
    error: FloatArray = field(default_factory=lambda: _UNSET)
    round_trip: int = 0
    weights: FloatArray = field(default_factory=lambda: _UNSET)
    _tracker: Tracker | None = field(default=None, repr=False, compare=False)

    def __post_init__(self) -> None:
        if self.error is _UNSET:
            object.__setattr__(self, "error", np.zeros(np.shape(self.channel)[1:2]))
        if self.weights is _UNSET:
            object.__setattr__(self, "weights", np.ones(np.shape(self.channel)[1:2]))

    def forecast(self, slots: int) -> Forecast:
        """The channel that many slots from now, with its error. Without a tracker, the present."""
        if not 0 <= slots == int(slots):
            raise ValueError(f"a forecast needs a whole number of slots from 0, not {slots}")
        if self._tracker is None or slots == 0:
            return Forecast(self.channel, self.error)
        return Forecast(*map(read_only, self._tracker.forecast(int(slots))))


class AnyStrategy(ABC):  # noqa: B024
    """What a scenario can name. Each interface derives from it, and has an exchange."""


class Strategy(AnyStrategy):
    """A distributed strategy. One instance runs in each station, and follows Table I.

    The scenario's options for the strategy arrive as keyword arguments of the constructor.
    On a slow backhaul `schedule` is skipped in some slots; `allocate` and `beamform` are not.
    None of the three is called while the station has no terminal with data.

    Attributes:
        coordinated: whether the station trades sets with the coordinator at all.
        joint: whether stations that serve one terminal send it the same symbols.
        null_cost: the default of `clusters.null_cost`, if it nulls every served terminal of C_j.
        tracks: whether its stations track their CSI even without `csi.tracker`.
        pipelined: whether it proposes in every slot, while earlier proposals are on their way.
        overload: "central-trim" has the coordinator keep |S ∪ A| ≤ N_j, and "ignore-weakest"
            leaves that to the strategy.
        report_period: slots from one call of `hear` to the next; 0 for none.
    """

    coordinated: ClassVar[bool] = True
    joint: ClassVar[bool] = False
    null_cost: ClassVar[float | None] = None
    tracks: ClassVar[bool] = False
    pipelined: bool = False
    overload: Overload = "ignore-weakest"
    report_period: int = 0

    def __init__(self, cell: Cell) -> None:
        self.cell = cell

    def hear(self, reports: Reports) -> None:
        """Take in the terminals' reports, before anything else in the slot."""

    @abstractmethod
    def schedule(self, view: View) -> BoolArray:
        """Propose S_n ⊆ D_j, [subcarrier, terminal]. The view holds S_{n−1} and A_{n−1}."""

    @abstractmethod
    def allocate(self, view: View) -> FloatArray:
        """Powers in mW for the granted set, [subcarrier, terminal]. Zero drops a terminal."""

    @abstractmethod
    def beamform(self, view: View, powers: FloatArray) -> ComplexArray:
        """Beams in √mW for the final set, [subcarrier, terminal, antenna]."""

    def share(self, view: View) -> FloatArray | None:
        """A small array for the neighbours, sent as float32 with each of the two sets."""
        return None


class CentralStrategy(AnyStrategy):
    """A centralised strategy. One instance runs in the coordinator, on the uploaded channels.

    The scenario's options for the strategy arrive as keyword arguments of the constructor.

    Attributes:
        all_channels: whether every C_j is taken as all terminals, as for a yardstick.
        any_constraints: whether it can keep to other limits than one per station.
        null_cost: as for `Strategy`.
        reception: the default of `objective.reception`, if it is designed for one.
        bounds: a lower and an upper bound on the last problem's optimum, if it finds them.
    """

    all_channels: ClassVar[bool] = False
    any_constraints: ClassVar[bool] = False
    null_cost: ClassVar[float | None] = None
    reception: ClassVar[Reception | None] = None
    bounds: tuple[float, float] | None = None

    def check(self, problem: Problem) -> None:
        """Raise ValueError if problems of this size or kind cannot be solved."""

    @abstractmethod
    def beamform(self, problem: Problem) -> ComplexArray:
        """Beams in √mW, [subcarrier, terminal, antenna], all stations' antennas side by side."""
