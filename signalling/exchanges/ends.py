"""What an exchange is made of: a program for the stations, and one for the coordinator."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np

from multicell.arrays import BoolArray, FloatArray
from multicell.model.cell import empty_sets
from multicell.model.constraints import PowerLimit
from multicell.model.deployment import Deployment
from multicell.model.sinr import Streams
from multicell.station.local_csi import LocalCsi
from multicell.station.local_reports import LocalReports
from multicell.station.local_weights import LocalWeights
from multicell.strategies.catalogue import StrategyClass
from multicell.strategy import Overload, Reports, View
from signalling.clock import COORDINATOR, GAINS, HANDOVER, Clock
from signalling.messages.arrays import DOUBLE, INDEX, from_bytes, to_bytes
from signalling.messages.codec import out_of_turn
from signalling.messages.frames import Frame, GainReport, Handover
from signalling.messages.joining import Traits
from signalling.messages.setup import Layout

# By receiver.
Outbox = Mapping[int, Frame]


@dataclass(frozen=True)
class Setup:
    """What a node runs. `load` gives the strategy's class."""

    traits: Traits
    load: Callable[[], StrategyClass]
    options: Mapping[str, Any]
    power_limit: PowerLimit
    weights_change: bool

    def strategy(self, *known: Any) -> Any:
        return self.load()(*known, **self.options)


class Program(ABC):
    """At each of its instants a node receives the frames that are due, and then sends."""

    @abstractmethod
    def receive(self, stamp: int, frame: Frame) -> None:
        """Raise ProtocolError to drop it."""

    @abstractmethod
    def send(self, stamp: int) -> Outbox: ...

    def release(self, absent: Collection[int]) -> None:  # noqa: B027
        """These peers cannot be reached in this slot."""


class End(Program):
    """An exchange gives `take` and `outbox`. A refresh of the clusters is the same for all."""

    def __init__(self, setup: Setup) -> None:
        self.setup, self.clock = setup, Clock(setup.traits.rounds)
        self.start()

    def start(self) -> None:
        """Make the strategy, and whatever else the end keeps."""

    def take(self, stamp: int, frame: Frame) -> None:
        raise out_of_turn(frame)

    def outbox(self, stamp: int) -> Outbox:
        return {}


class StationEnd(End):
    """A station's program, from one refresh to the next. It also transmits.

    Attributes:
        strategy: the instance, if the station has one.
        overload: that strategy's rule, if the coordinator needs it.
        protected: the A in use, [subcarrier, terminal].
        basis: the slot in which what it transmits by was decided, if anything has come.
        needs_links: whether it must fall back on `single-cell` without them.
        timeout: slots after which an unanswered frame is given up.
        shared, round_trip: as in a `View`.
        stations: how many the network has.
        records: what the strategy has recorded in this step.
    """

    strategy: Any = None
    overload: Overload | None = None
    basis: int | None = None
    needs_links = True
    timeout = 0.0
    shared: Mapping[int, FloatArray] = MappingProxyType({})
    slot = round_trip = stations = 0

    def __init__(self, setup: Setup, weights: LocalWeights, csi: LocalCsi) -> None:
        self.cell, self.weights, self.csi = weights.cell, weights, csi
        self.protected: BoolArray = empty_sets(self.cell)
        self.reports, self.records = LocalReports(self.cell), list[tuple[str, float]]()
        super().__init__(setup)

    @property
    def idle(self) -> bool:
        """Whether it has nothing to send or to say until one of its own terminals gets a file."""
        return False

    def rest(self) -> None:
        """A slot in which it is idle, in place of `begin` and `transmit`."""

    def begin(self, reports: Reports | None) -> None:
        """A new slot, whose CSI has been observed."""

    def receive(self, stamp: int, frame: Frame) -> None:
        if isinstance(frame, Handover):
            self.hand_over(frame)
        else:
            self.take(stamp, frame)

    def send(self, stamp: int) -> Outbox:
        if self.clock.phase(stamp) != GAINS:
            return self.outbox(stamp)
        return {COORDINATOR: GainReport(self.cell.station, stamp, to_bytes(self.cell.gain, DOUBLE))}

    def hand_over(self, handover: Handover) -> None:
        """For an end that keeps sets."""

    def view(self, scheduled: BoolArray) -> View:
        csi, weights = self.csi, self.weights.values
        return View(
            self.slot, csi.channel, scheduled, self.protected, self.shared, csi.error,
            self.round_trip, weights, csi.tracker, self.records,
        )  # fmt: skip

    @abstractmethod
    def transmit(self) -> Streams:
        """This slot's beams."""

    def inherit(self, old: Self) -> None:
        """Take over from the end that served the cell before the clusters were refreshed."""


class CoordinatorEnd(End):
    """By itself it only takes the gains and hands the clusters over.

    Attributes:
        error: the variance of the errors in untracked CSI, [station, terminal]; None for none.
        overload: the stations' rule.
        bounds: on the optimum, from the last problem solved.
    """

    deployment: Deployment
    overload: Overload | None = None
    bounds: tuple[float, float] | None = None

    def __init__(self, setup: Setup, layout: Layout) -> None:
        (self.deployment, self.error), self.reception = layout.read(None), layout.reception
        self._reported: list[int] = []
        super().__init__(setup)

    def refresh(self, layout: Layout) -> None:
        self.deployment, self.error = layout.read(self.deployment)

    def receive(self, stamp: int, frame: Frame) -> None:
        if not (isinstance(frame, GainReport) and self.clock.phase(stamp) == HANDOVER):
            return self.take(stamp, frame)
        known, gain = self.deployment.clusters.coordinate[frame.sender], self.deployment.gain.copy()
        gain[frame.sender, known] = from_bytes(frame.gain, DOUBLE, (int(known.sum()),))
        self.deployment = replace(self.deployment, gain=gain)
        return self._reported.append(frame.sender)

    def send(self, stamp: int) -> Outbox:
        if self.clock.phase(stamp) != HANDOVER:
            return self.outbox(stamp)
        self.hand_over()
        reported, self._reported, known = self._reported, [], self.deployment.clusters.coordinate
        terminals = {j: to_bytes(np.flatnonzero(known[j]), INDEX) for j in reported}
        return {j: Handover(COORDINATOR, stamp, terminals[j], *self.sets_of(j)) for j in reported}

    def hand_over(self) -> None:
        """The stations' new gains have come."""

    def sets_of(self, station: int) -> tuple[bytes, bytes]:
        """S and A as bitmaps, where the stations keep sets."""
        return b"", b""


class Exchange(NamedTuple):
    """
    Attributes:
        interface: the base class of the strategies that it serves.
        traits: the fields of `Traits` for such a class, for whether the weights change, and for
            the options. None passes the class on to the next exchange.
    """

    name: str
    interface: type
    traits: Callable[[StrategyClass, bool, Mapping[str, Any]], dict[str, Any] | None]
    station: type[StationEnd]
    coordinator: type[CoordinatorEnd]

    def traits_for(
        self, kind: StrategyClass, weights_change: bool, options: Mapping[str, Any]
    ) -> Traits | None:
        fits = issubclass(kind, self.interface)
        own = self.traits(kind, weights_change, options) if fits else None
        if own is None:
            return None
        # A user's method or value of the same name is not such a flag.
        flags: dict[str, Any] = {n: getattr(kind, n, None) is True for n in ("joint", "tracks")}
        return Traits(self.name, **flags | own)
