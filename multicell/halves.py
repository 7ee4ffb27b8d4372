"""The interface of a strategy with two halves, which exchange arrays over the backhaul."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, ClassVar, Self

from numpy.typing import ArrayLike, NDArray

from multicell.arrays import BoolArray, ComplexArray
from multicell.model.deployment import Deployment
from multicell.strategy import StationStrategy, View

# One message. Each array keeps its shape and its type, and the ledger counts its bytes.
ArraysToSend = Mapping[str, ArrayLike]
Arrays = Mapping[str, NDArray[Any]]


class MessageError(Exception):
    """From `receive`: the message is malformed. It is logged and dropped, and the run goes on.

    Example:
        >>> def receive(self, arrays, sent):
        ...     if "gain" not in arrays:
        ...         raise mc.MessageError("it has no gain")
        >>> receive(None, {}, 0)
        Traceback (most recent call last):
        multicell.halves.MessageError: it has no gain
    """


class CoordinatorHalf(ABC):
    """The half of a strategy that runs in the coordinator. `StationHalf` describes the two.

    The constructor gets a `Deployment`, and those options that it names.

    Example:
        >>> class Echo(mc.CoordinatorHalf):
        ...     def receive(self, station, arrays, sent):
        ...         self.last = {station: arrays}
        ...     def send(self, slot, linked):
        ...         return self.last
        >>> echo = Echo(network=None)
        >>> echo.receive(1, {"load": 0.5}, sent=0)
        >>> echo.send(0, linked=[True, True])
        {1: {'load': 0.5}}
    """

    def __init__(self, network: Deployment) -> None:
        self.network = network

    @abstractmethod
    def receive(self, station: int, arrays: Arrays, sent: int) -> None:
        """Take in what a station sent in the slot `sent`. It may have been overtaken."""

    @abstractmethod
    def send(self, slot: int, linked: BoolArray) -> Mapping[int, ArraysToSend]:
        """This slot's messages, by station. `linked` says whose link is up, [station].

        It is not called while all links are down.
        """

    def inherit(self, old: Self) -> None:  # noqa: B027
        """Take over from the instance that ran before the clusters were refreshed."""


class StationHalf(StationStrategy):
    """The half of a strategy that runs in each station, and trades arrays with the other half.

    The scenario names this class, which is made as a `Strategy` is. In each slot the station sends,
    the coordinator receives and sends, and the station receives and beamforms.

    A message maps names to arrays of numbers or booleans. Each keeps its type and shape, so float16
    takes half the bytes of float32, and a boolean one bit. `Quantised` takes fewer. The name, type
    and shape count too.

    While its link is down the station acts alone. While it is up, `beamform` is called however long
    the coordinator has been silent. The view's sets are empty. Changing weights reach both halves
    by themselves, and a beam to an empty queue is not sent.

    A refresh of the clusters drops the messages on their way, and makes both halves anew. If a link
    was down then, the refresh is repeated when it returns.

    Attributes:
        coordinator: the other half, a subclass of `CoordinatorHalf`.
        joint: as for `Strategy`.
        tracks: as for `Strategy`.
        report_period: as for `Strategy`.
        relays_reports: whether the other stations need its terminals' reports just now; by default
            True.

    Example:
        >>> class Listener(mc.CoordinatorHalf):
        ...     def receive(self, station, arrays, sent): ...
        ...     def send(self, slot, linked):
        ...         return {}
        >>> class Talker(mc.StationHalf):
        ...     coordinator = Listener
        ...     def send(self, view):
        ...         return {"gain": self.cell.gain}
        ...     def receive(self, arrays, sent): ...
        ...     def beamform(self, view):
        ...         return np.zeros_like(view.channel)
        >>> dvsinr.run({"strategy": Talker, "slots": 20}).backhaul_messages
        40
    """

    coordinator: ClassVar[type[CoordinatorHalf]]
    relays_reports: bool = True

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
