"""The interface of every strategy, built in or a user's."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import ClassVar, Literal

import numpy as np

from multicell.arrays import BoolArray, ComplexArray, FloatArray, freeze_arrays, read_only
from multicell.csi.tracker import Forecast, Tracker
from multicell.model.cell import Cell
from multicell.model.problem import Problem
from multicell.model.sinr import Reception
from multicell.quantised import Quantised

Overload = Literal["central-trim", "ignore-weakest"]
MAX_RECORD_NAME = 100
_UNSET: FloatArray = np.zeros(0)


class StrategyError(Exception):
    """A strategy cannot be used, or broke a rule. The message says all, so no traceback follows."""


@dataclass(frozen=True)
class Reports:
    """What the terminals measured, as `hear` gets it.

    All are powers over the thermal noise, [subcarrier, terminal]. Those of the home terminals are
    exact, and from the last slot. Those of other stations' terminals are the newest that have
    crossed the backhaul, in steps of 0.5 dB, and only where the terminal was served. Elsewhere the
    signal is 0, and the others' interference is `Cell.background`. See docs/models/backhaul.md.

    Attributes:
        signal: the power of the terminal's own stream; 0 if it had none.
        interference: interference plus noise, so at least 1.
        caused: the part of `interference` that this station caused, as it works out from its own
            beams and channels of that slot.

    Example:
        >>> reports = mc.Reports(*np.reshape([30.0, 5.0, 2.0], (3, 1, 1)))
        >>> reports.signal / (reports.interference - reports.caused)  # without our interference
        array([[10.]])
    """

    signal: FloatArray
    interference: FloatArray
    caused: FloatArray

    def __post_init__(self) -> None:
        freeze_arrays(self)


@dataclass(frozen=True)
class View:
    """What a station knows at this moment, as each call of a strategy gets it.

    The arrays are read-only, and each terminal axis runs over the station's C_j.

    Attributes:
        slot: its number n, from 0.
        channel: the CSI: rows h_jkc^H over the thermal noise amplitude,
            [subcarrier, terminal, antenna].
        scheduled: S, the newest set of terminals that the station is to serve,
            [subcarrier, terminal].
        protected: A, the newest set that other stations serve, [subcarrier, terminal].
        shared: the newest array from each neighbour that shares one, flat and by station.
        error: the variance of each coefficient's error in `channel`, [terminal]. As with
            `Cell.gain`, a power in mW times it is a power over the noise. It is 0 for exact CSI.
            It covers pilots and `csi_error_db`, and ageing only with the tracker. See
            docs/models/csi.md.
        round_trip: slots from the last answered proposal to its grant.
        weights: the newest μ that the station holds, [terminal]; 0 for an empty queue. Those of
            other stations' terminals have crossed the backhaul.

    Example:
        >>> nobody = np.zeros((1, 2), bool)
        >>> view = mc.View(0, np.ones((1, 2, 4), complex), scheduled=nobody, protected=nobody)
        >>> channel, error = view.forecast(5)
        >>> error
        array([0., 0.])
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
    _records: list[tuple[str, float]] | None = field(default=None, repr=False, compare=False)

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

    def record(self, name: str, value: float) -> None:
        """Keep a number for `Result.records`, with this station, slot and round.

        The slot's end counts as the round after its last. It costs no backhaul.
        """
        if not (isinstance(name, str) and len(name) <= MAX_RECORD_NAME):
            raise ValueError(f"a record's name is text of at most {MAX_RECORD_NAME} characters")
        if not isinstance(number := np.asarray(value)[()], Real | np.bool_):
            raise ValueError(f'the record "{name}" must be one real number, not {value!r:.60}')
        if self._records is not None:
            self._records.append((name, float(number)))


class AnyStrategy(ABC):  # noqa: B024
    """What a scenario can name. Each interface derives from it, and has an exchange."""


class StationStrategy(AnyStrategy):
    """What the interfaces with an instance in each station have in common."""

    joint: ClassVar[bool] = False
    tracks: ClassVar[bool] = False
    report_period: int = 0

    def __init__(self, cell: Cell) -> None:
        self.cell = cell

    def hear(self, reports: Reports) -> None:
        """Take in the terminals' reports, before anything else in the slot."""


class Strategy(StationStrategy):
    """A distributed strategy. One instance runs in each station, and follows Table I.

    The constructor gets a `Cell`, and the scenario's options for the strategy as keyword arguments.
    On a slow backhaul `schedule` is skipped in some slots. `allocate` is called in every slot, and
    again if new sets arrive in it, and `beamform` comes last. None of the three is called while the
    station has no terminal with data. An exception, or an answer of the wrong shape, ends the run.

    Attributes:
        coordinated: on the class; True by default. False sends nothing. Unless `joint` is set, it
            narrows C_j to the station's home terminals.
        joint: on the class. True has stations that serve one terminal send it the same symbols,
            and the coordinator grants it to all of them.
        null_cost: on the class, if it nulls every served terminal of C_j: its default of
            `clusters.null_cost`, such as 0.7.
        tracks: on the class. True gives its stations the tracker, even without `csi.tracker`.
        pipelined: True proposes in every slot, while earlier proposals are on their way.
        overload: "central-trim" has the coordinator keep |S ∪ A| within the station's antennas.
            The default, "ignore-weakest", leaves that to the strategy.
        report_period: slots from one call of `hear` to the next; by default 0, for none. Without
            `coordinated`, other stations' reports come only if it is set on the class.

    Example:
        >>> class Everyone(mc.Strategy):
        ...     def schedule(self, view):
        ...         return np.tile(self.cell.servable, (self.cell.subcarriers, 1))
        ...     def allocate(self, view):
        ...         return view.scheduled * self.cell.power / max(view.scheduled.sum(), 1)
        ...     def beamform(self, view, powers):
        ...         directions = mc.slnr_directions(view.channel, view.scheduled * 1.0, 1.0)
        ...         return directions * np.sqrt(powers)[..., None]
        >>> dvsinr.run({"strategy": Everyone, "slots": 20}).sum_rate > 0
        True
    """

    coordinated: ClassVar[bool] = True
    null_cost: ClassVar[float | None] = None
    pipelined: bool = False
    overload: Overload = "ignore-weakest"

    @abstractmethod
    def schedule(self, view: View) -> BoolArray:
        """Propose S ⊆ D_j, as bool [subcarrier, terminal].

        The view holds the last S and A. A terminal with no data is taken out of the proposal.
        """

    @abstractmethod
    def allocate(self, view: View) -> FloatArray:
        """Powers in mW for the granted set, [subcarrier, terminal]. Zero drops a terminal."""

    @abstractmethod
    def beamform(self, view: View, powers: FloatArray) -> ComplexArray:
        """Beams in √mW for the final set, [subcarrier, terminal, antenna]."""

    def share(self, view: View) -> FloatArray | Quantised | None:
        """Up to 4,096 real numbers for the neighbours, sent with each of the two sets.

        They travel as float32, or as `Quantised` says. The coordinator adds the newest to its next
        answer to each station that may serve a terminal in C_j, or knows one of D_j.
        """
        return None


class CentralStrategy(AnyStrategy):
    """A centralised strategy. One instance runs in the coordinator, on the uploaded channels.

    The scenario's options for the strategy arrive as keyword arguments of the constructor. Each
    `Problem` has the newest weights that have arrived, and its D_j leave out the empty queues. On a
    delayed backhaul, the stations by default upload forecasts.

    Attributes:
        all_channels: whether every C_j is taken as all terminals, as for a yardstick.
        any_constraints: whether it can keep to other limits than one per station.
        null_cost: as for `Strategy`.
        reception: the default of `objective.reception`, if it is designed for one.
        bounds: a lower and an upper bound on the last problem's optimum, if it finds them.

    Example:
        >>> class Matched(mc.CentralStrategy):
        ...     def beamform(self, problem):
        ...         return problem.constraints.rescaled(problem.channel.conj() * problem.serving)
        >>> dvsinr.run({"strategy": Matched, "slots": 20}).backhaul_messages
        80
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
