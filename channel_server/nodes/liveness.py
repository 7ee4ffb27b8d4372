"""Tells a cut link and a node that is out of step from a node that is only slow.

A busy node answers no probe, and so is never suspected. A dead one shows when a probe cannot be
sent. What is left is a node that answers, but does not get on.
"""

from collections import Counter
from collections.abc import Collection

from channel_server.slots.participants import COORDINATOR
from signalling.messages.control import Probe, Status

# Timers in a row, all within one round.
STRIKES = 6


class Watch:
    def __init__(self) -> None:
        self._number = 0
        self._asked: set[int] = set()
        self._statuses: dict[int, Status] = {}
        self._node_strikes: Counter[int] = Counter()
        self._link_strikes: Counter[int] = Counter()

    def progress(self) -> None:
        """New orders have gone out, so earlier answers prove nothing."""
        self._asked, self._statuses = set(), {}
        self._node_strikes.clear()
        self._link_strikes.clear()

    def probe(self, debtors: Collection[int]) -> Probe:
        self._number += 1
        self._asked, self._statuses = set(debtors), {}
        return Probe(self._number)

    def note(self, node: int, status: Status) -> None:
        if status.number == self._number and node in self._asked:
            self._statuses[node] = status

    def verdict(self, debtors: Collection[int]) -> tuple[list[int], list[int]]:
        """The nodes that are out of step, and the stations whose link is cut.

        Args:
            debtors: the nodes that still owe the server an answer.
        """
        answers = {node: status for node, status in self._statuses.items() if node in debtors}
        stalled = [node for node, status in answers.items() if not status.waiting]
        cut = set()
        for node, status in answers.items():
            for parcel in status.waiting:
                station = parcel.station if node == COORDINATOR else node
                sender = station if node == COORDINATOR else COORDINATOR
                other = answers.get(sender)
                sent = sender not in debtors or (other and other.reached >= parcel.stamp)
                mutual = other and any(back.station == station for back in other.waiting)
                if sent or mutual:
                    cut.add(station)
        self._node_strikes = Counter({node: self._node_strikes[node] + 1 for node in stalled})
        self._link_strikes = Counter({station: self._link_strikes[station] + 1 for station in cut})
        # A node that goes on waiting for a link after it was told not to is out of step, too.
        hopeless = {j for j, strikes in self._link_strikes.items() if strikes >= 2 * STRIKES}
        deaf = [
            n
            for n, status in answers.items()
            if hopeless & {n, *(p.station for p in status.waiting)}
        ]
        return (
            sorted({*deaf, *(n for n in stalled if self._node_strikes[n] >= STRIKES)}),
            sorted(j for j in cut if self._link_strikes[j] == STRIKES),
        )
