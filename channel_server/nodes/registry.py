"""Which connection is which node, and who waits for a place."""

import secrets
from dataclasses import dataclass, field
from typing import Literal

from signalling.clock import COORDINATOR, node_name
from signalling.machine import CENTRAL, Outgoing, Peer, key_holder, key_name
from signalling.messages.codec import ProtocolError
from signalling.messages.joining import Join, Ready, Refusal

# Longer than a connection may be silent, so that a dead holder of the place is found out first.
APPLICANT_TIMERS = 14
MAX_APPLICANTS = 8192


@dataclass
class Registration:
    """A node that has joined.

    Attributes:
        stage: it is "assigned" its place, says that it has "loaded" the strategy, is "told" the
            long-term state, and says that it is "ready".
    """

    peer: Peer
    join: Join
    token: bytes = field(default_factory=lambda: secrets.token_bytes(16))
    stage: Literal["new", "assigned", "loaded", "told", "ready"] = "new"
    ready: Ready | None = None


@dataclass
class _Applicant:
    join: Join
    wanted: int | None
    timers: int = 0


class Registry:
    def __init__(self, stations: int) -> None:
        self.registered: dict[int, Registration] = {}
        self.nodes: dict[Peer, int] = {}
        self._stations = stations
        self._applicants: dict[Peer, _Applicant] = {}

    def apply(self, peer: Peer, join: Join) -> list[Outgoing]:
        """Queue a request, or refuse one that can never be met. A key settles who its holder is."""
        wanted = COORDINATOR if join.role == "central" else join.station
        # The key "station", with no number, lets its holders be any stations.
        if (key := key_name(peer)) and not (key == "station" and wanted != COORDINATOR):
            holder = COORDINATOR if key == CENTRAL else key_holder(peer)
            if wanted is None and holder != COORDINATOR:
                wanted = holder
            if wanted is None or wanted != holder:
                who = "a station" if wanted is None else node_name(wanted)
                return [Outgoing(peer, Refusal(0, f'the key "{key}" is not that of {who}.'))]
        if wanted is not None and wanted >= self._stations:
            reason = f"there is no station {wanted}: the scenario has 0 to {self._stations - 1}."
            return [Outgoing(peer, Refusal(0, reason))]
        if len(self._applicants) >= MAX_APPLICANTS:
            raise ProtocolError("too many nodes wait for a place")
        self._applicants.setdefault(peer, _Applicant(join, wanted)).join = join
        return []

    def register_applicants(self) -> None:
        """Those that name their place go first."""
        for peer, applicant in sorted(self._applicants.items(), key=lambda a: a[1].wanted is None):
            places = range(self._stations) if applicant.wanted is None else [applicant.wanted]
            node = next((place for place in places if place not in self.registered), None)
            if node is not None:
                self.registered[node] = Registration(peer, applicant.join)
                self.nodes[peer] = node
                del self._applicants[peer]

    def remove(self, node: int) -> None:
        del self.nodes[self.registered.pop(node).peer]

    def refuse_applicants(self, *, everyone: bool = False) -> list[Outgoing]:
        """Count one timer, and refuse the applicants whose place has stayed taken."""
        refusals = []
        for peer, applicant in list(self._applicants.items()):
            applicant.timers += 1
            if everyone or applicant.timers > APPLICANT_TIMERS:
                reason = (
                    f"the scenario has {self._stations} stations, and all are running."
                    if applicant.wanted is None
                    else f"{node_name(applicant.wanted)} is already running."
                )
                refusals.append(Outgoing(peer, Refusal(0, reason)))
                del self._applicants[peer]
        return refusals
