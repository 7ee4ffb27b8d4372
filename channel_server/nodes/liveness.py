"""Notices a dead node, a cut link and a node that is out of step, but spares what is slow.

Every node is probed on each timer. A dead one shows when its probe cannot be sent. A busy one
answers no probe, and so is never suspected. What is left is a node that answers, but does not get
on, although no bytes are coming in to it.
"""

import logging
from collections import Counter

from channel_server.nodes.membership import Membership
from multicell.model.topology import Ends, between
from signalling.clock import node_name
from signalling.messages.control import Probe, Status

log = logging.getLogger(__name__)

# Probes in a row, all within one round, that must find the same fault.
FAILED_PROBES = 6
# A probe is repeated under its number for this long, so that a distant node's answer counts too.
PROBE_TIMERS = 8
REMINDER_TIMERS = 30


class Liveness:
    def __init__(self, membership: Membership) -> None:
        self._membership = membership
        self._number = self._timers = self._waited = 0
        self._asked: set[int] = set()
        self._statuses: dict[int, Status] = {}
        self._node_failures: Counter[int] = Counter()
        self._link_failures: Counter[Ends] = Counter()

    def probe(self) -> None:
        """Call it on each timer. It gives up the links and nodes that the answers find at fault.

        An outside station that is busy may rather be stuck, so the user is told of it.
        """
        self._timers, self._waited = self._timers + 1, self._waited + 1
        if self._waited % REMINDER_TIMERS == 0:
            for node in filter(self._membership.is_outside, self._membership.awaited()):
                log.warning("still waiting for an answer from %s", self._membership.name(node))
        unanswered = (self._asked & self._membership.awaited()) - self._statuses.keys()
        if not unanswered or self._timers >= PROBE_TIMERS:
            self._drop_faulty()
            self._number, self._timers = self._number + 1, 0
            self._asked, self._statuses = self._membership.awaited(), {}
        for node in self._membership.nodes():
            self._membership.send(node, Probe(self._number))

    def note(self, node: int, status: Status) -> None:
        if status.number == self._number and node in self._asked:
            self._statuses[node] = status

    def reset(self) -> None:
        """New orders have gone out, so earlier answers prove nothing."""
        self._asked, self._statuses, self._waited = set(), {}, 0
        self._node_failures.clear()
        self._link_failures.clear()

    def _drop_faulty(self) -> None:
        out_of_step, cut = self._faulty()
        for link in cut:
            log.warning("%s's link to %s is cut", *map(node_name, reversed(link)))
            self._membership.lose_connection(link)
        for node in out_of_step:
            self._membership.dismiss(node)

    def _faulty(self) -> tuple[list[int], list[Ends]]:
        """The nodes that are out of step, and the links that are cut."""
        awaited = self._membership.awaited()
        answers = {node: status for node, status in self._statuses.items() if node in awaited}
        stalled = [node for node, status in answers.items() if not status.waiting]
        waits = [(node, parcel) for node, status in answers.items() for parcel in status.waiting]
        cut = set()
        for node, parcel in waits:
            other = answers.get(parcel.sender)
            sent = parcel.sender not in awaited or (other and other.reached >= parcel.stamp)
            if sent or (other and any(back.sender == node for back in other.waiting)):
                cut.add(between(node, parcel.sender))
        cut -= {between(n, peer) for n, own in answers.items() for peer in own.arriving or ()}
        self._node_failures = Counter({node: self._node_failures[node] + 1 for node in stalled})
        self._link_failures = Counter({link: self._link_failures[link] + 1 for link in cut})
        # A node that goes on waiting for a link after it was told not to is out of step, too.
        out_of_step = {node for node in stalled if self._node_failures[node] >= FAILED_PROBES} | {
            node
            for node, parcel in waits
            if self._link_failures[between(node, parcel.sender)] >= 2 * FAILED_PROBES
        }
        newly_cut = [link for link in cut if self._link_failures[link] == FAILED_PROBES]
        for node, parcel in waits:
            if between(node, parcel.sender) in newly_cut and self._membership.is_outside(
                parcel.sender
            ):
                who = self._membership.name(parcel.sender)
                log.warning("no message with stamp %d has come from %s", parcel.stamp, who)
        return sorted(out_of_step), sorted(newly_cut)
