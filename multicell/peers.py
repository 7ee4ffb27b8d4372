"""The interface of a strategy whose stations talk to each other."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Self

from multicell.arrays import ComplexArray
from multicell.halves import Arrays, ArraysToSend
from multicell.strategy import StationStrategy, View


class PeerStrategy(StationStrategy):
    """A strategy whose stations send each other arrays, in rounds, with no coordinator.

    One instance runs in each station, and is made as a `Strategy` is. A message is as for a
    `StationHalf`. It may go to any other station, and takes the quickest path. With no delay, it is
    received before the next round. Of the messages that wait for a link, only the newest from each
    sender to each receiver is kept.

    All methods are called whatever has become of the others, and a message to a station that cannot
    be reached is not sent. The view's sets are empty. Changing weights and reports go from each
    home station to its neighbours by themselves. A refresh of the clusters drops the messages on
    their way, and makes the instance anew.

    Attributes:
        rounds: in each slot, from 1 to 1,000; by default 1. Set it on the class, or from an option
            that is also called `rounds`.
        joint: as for `Strategy`.
        tracks: as for `Strategy`.
        report_period: as for `Strategy`.
        relays_reports: as for `StationHalf`.

    Example:
        >>> class Greeter(mc.PeerStrategy):
        ...     rounds = 3
        ...     def send(self, view, round):
        ...         gain = mc.Quantised(self.cell.gain, bits=4, log=True)
        ...         return {j: {"gain": gain} for j in self.cell.neighbours}
        ...     def receive(self, station, arrays, sent): ...
        ...     def beamform(self, view):
        ...         return np.zeros_like(view.channel)
        >>> dvsinr.run({"strategy": Greeter, "slots": 20}).backhaul_messages
        120
    """

    rounds: int = 1
    relays_reports: bool = True

    @abstractmethod
    def send(self, view: View, round: int) -> Mapping[int, ArraysToSend] | None:
        """Any messages of this round, by station. They leave at slot + round / rounds."""

    @abstractmethod
    def receive(self, station: int, arrays: Arrays, sent: int) -> None:
        """Take in what a station sent in the slot `sent`. It may have been overtaken.

        It is called before the first `send` or `beamform` after the message has arrived.
        """

    @abstractmethod
    def beamform(self, view: View) -> ComplexArray:
        """At the slot's end: beams in √mW for any of D_j, [subcarrier, terminal, antenna]."""

    def inherit(self, old: Self) -> None:
        """Take over from the instance that ran before the clusters were refreshed."""
