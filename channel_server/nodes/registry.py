"""Which connection is which node, and who waits for a place."""

import re
import secrets
from dataclasses import dataclass, field

from channel_server.slots.participants import COORDINATOR, node_name
from signalling.machine import CENTRAL, Outgoing, Peer, key_name
from signalling.messages.codec import ProtocolError
from signalling.messages.control import Join, Ready, Refusal

# Longer than a connection may be silent, so that a dead holder of the place is found out first.
APPLICANT_TIMERS = 14
MAX_APPLICANTS = 8192


@dataclass
class Registration:
    """A node that has joined.

    Attributes:
        greeted: whether it has been sent its `Assign` or `Welcome`.
        ready: its answer to that. The coordinator's is a stand-in.
        linked: whether the coordinator has heard this station's `Hello`.
    """

    peer: Peer
    attempt: int
    token: bytes = field(default_factory=lambda: secrets.token_bytes(16))
    greeted: bool = False
    ready: Ready | None = None
    linked: bool = False


@dataclass
class _Applicant:
    attempt: int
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
            numbered = re.fullmatch(r"station-(\d+)", key)
            holder = COORDINATOR if key == CENTRAL else int(numbered[1]) if numbered else None
            if wanted is None and holder != COORDINATOR:
                wanted = holder
            if wanted is None or wanted != holder:
                who = "a station" if wanted is None else node_name(wanted)
                return [Outgoing(peer, Refusal(f'the key "{key}" is not that of {who}.'))]
        if wanted is not None and wanted >= self._stations:
            reason = f"there is no station {wanted}: the scenario has 0 to {self._stations - 1}."
            return [Outgoing(peer, Refusal(reason))]
        if len(self._applicants) >= MAX_APPLICANTS:
            raise ProtocolError("too many nodes wait for a place")
        applicant = self._applicants.setdefault(peer, _Applicant(join.attempt, wanted))
        applicant.attempt = join.attempt
        return []

    def register_applicants(self) -> None:
        """Those that name their place go first."""
        for peer, applicant in sorted(self._applicants.items(), key=lambda a: a[1].wanted is None):
            places = range(self._stations) if applicant.wanted is None else [applicant.wanted]
            node = next((place for place in places if place not in self.registered), None)
            if node is not None:
                self.registered[node] = Registration(peer, applicant.attempt)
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
                refusals.append(Outgoing(peer, Refusal(reason)))
                del self._applicants[peer]
        return refusals

    def missing(self, *, links: bool) -> list[str]:
        """Whom slot 0 waits for, in words."""
        absent = [j for j in range(self._stations) if j not in self.registered]
        present = {j: entry for j, entry in sorted(self.registered.items()) if j != COORDINATOR}
        if COORDINATOR not in self.registered or not self.registered[COORDINATOR].ready:
            return ["the coordinator", *_stations(absent)]
        unready = [j for j, entry in present.items() if not entry.ready]
        unlinked = [j for j, entry in present.items() if links and entry.ready and not entry.linked]
        reach = [f"{who} to reach the coordinator" for who in _stations(unlinked)]
        return [*_stations(sorted(absent + unready)), *reach]


def _stations(numbers: list[int]) -> list[str]:
    listed = ", ".join(map(str, numbers[:10])) + (", …" if len(numbers) > 10 else "")
    return [f"station{'s' * (len(numbers) > 1)} {listed}"] if numbers else []
