"""The interface of a strategy with two halves, which exchange arrays over the backhaul."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike, NDArray

from multicell.arrays import BoolArray, ComplexArray
from multicell.model.cell import Cell
from multicell.model.deployment import Deployment
from multicell.strategy import AnyStrategy, Reports, View

# One message. Each array keeps its shape and its type, and the ledger counts its bytes.
ArraysToSend = Mapping[str, ArrayLike]
Arrays = Mapping[str, NDArray[Any]]


class MessageError(Exception):
    """From `receive`: the message is malformed. It is logged and dropped, and the run goes on."""


class CoordinatorHalf(ABC):
    """One instance runs in the coordinator. It gets those options that its constructor names."""

    def __init__(self, network: Deployment) -> None:
        self.network = network

    @abstractmethod
    def receive(self, station: int, arrays: Arrays, sent: int) -> None:
        """Take in what a station sent in the slot `sent`. It may have been overtaken."""

    @abstractmethod
    def send(self, slot: int, linked: BoolArray) -> Mapping[int, ArraysToSend]:
        """This slot's messages, by station. `linked` says whose link is up, [station]."""

    def inherit(self, old: Self) -> None:  # noqa: B027
        """Take over from the instance that ran before the clusters were refreshed."""


class StationHalf(AnyStrategy):
    """One instance runs in each station. The scenario names this class, and gives its options.

    Attributes:
        coordinator: the other half.
        joint, tracks, report_period: as for `Strategy`.
    """

    coordinator: ClassVar[type[CoordinatorHalf]]
    joint: ClassVar[bool] = False
    tracks: ClassVar[bool] = False
    report_period: int = 0

    def __init__(self, cell: Cell) -> None:
        self.cell = cell

    def hear(self, reports: Reports) -> None:
        """Take in the terminals' reports, before anything else in the slot."""

    @abstractmethod
    def send(self, view: View) -> ArraysToSend | None:
        """This slot's message to the coordinator, if any."""

    @abstractmethod
    def receive(self, arrays: Arrays, sent: int) -> None:
        """Take in what the other half sent in the slot `sent`. It may have been overtaken."""

    @abstractmethod
    def beamform(self, view: View) -> ComplexArray:
        """Beams in √mW for any terminals of D_j, [subcarrier, terminal, antenna]."""

    def inherit(self, old: Self) -> None:
        """Take over from the instance that ran before the clusters were refreshed."""
