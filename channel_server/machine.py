"""The channel server's state machine: it sorts events, and decides how the run ends."""

import logging
from collections.abc import Callable

from channel_server.errors import RunError, ScenarioError
from channel_server.nodes.membership import Assembly
from channel_server.planning.plan import Plan
from channel_server.slots.outcome import Recorder, RunStatus
from signalling.machine import TIMER_SECONDS, ExitStatus, Machine, Outgoing, Peer
from signalling.messages.backhaul import Hello
from signalling.messages.codec import Message, ProtocolError, VersionError
from signalling.messages.control import Bye, Dismiss, Failure, Join, Refusal, Status, Stop

log = logging.getLogger(__name__)

FAREWELL_TIMERS = 3
REMINDER_TIMERS = (6, 30)


class ChannelServer(Machine):
    """Owns the scenario and the clock.

    Args:
        address: where it listens, for its messages to the user.
        wait: seconds to wait for missing nodes.
    """

    def __init__(self, plan: Plan, recorder: Recorder, address: str = "", wait: float = 60) -> None:
        self.assembly = Assembly(plan, recorder)
        self._recorder, self._address, self._wait = recorder, address, wait
        self._timers = 0
        self._ending: int | None = None

    def handle(self, peer: Peer, message: Message) -> list[Outgoing]:
        node = self.assembly.roster.nodes.get(peer)
        if self._ending is not None:
            return self._see_off(peer, message)
        if isinstance(message, Join):
            return self._react(lambda: self._join(peer, node, message))
        if node is None and isinstance(message, Hello):
            return [Outgoing(peer, Refusal("--central names the channel server's address."))]
        if node is None:
            raise ProtocolError(f"{type(message).__name__} from a client that has not joined")
        if isinstance(message, Failure):
            return self._end("failed", message.reason)
        if isinstance(message, Status):
            self.assembly.watch.note(node, message)
            return []
        return self._react(lambda: self.assembly.hear(node, message))

    def drop(self, peer: Peer, error: ProtocolError) -> list[Outgoing]:
        super().drop(peer, error)
        stranger = isinstance(error, VersionError) and peer not in self.assembly.roster.nodes
        return [Outgoing(peer, Refusal(f"{error}."))] if stranger else []

    def gone(self, peer: Peer) -> list[Outgoing]:
        node = self.assembly.roster.nodes.get(peer)
        if self._ending is not None:
            return self._see_off(peer, Bye())
        return [] if node is None else self._react(lambda: self.assembly.lose_node(node, "is gone"))

    def timer(self) -> list[Outgoing]:
        if self._ending is None:
            return self._react(self._look_around)
        self._timers += 1
        if self._timers >= FAREWELL_TIMERS:
            self.exit_status = self._ending
        return []

    def idle(self) -> list[Outgoing]:
        conductor = self.assembly.conductor
        return self._react(conductor.work_ahead) if conductor and self._ending is None else []

    def interrupt(self) -> list[Outgoing]:
        return self._end("interrupted", None) if self._ending is None else []

    def _react(self, change: Callable[[], None]) -> list[Outgoing]:
        assembly = self.assembly
        try:
            change()
            assembly.advance()
        except (RunError, ScenarioError) as error:
            return self._end("failed", str(error))
        except OSError as error:
            return self._end("failed", f"cannot go on: {error}")
        outgoing, assembly.outbox = assembly.outbox, []
        return outgoing + self._end("complete", None) if assembly.finished else outgoing

    def _join(self, peer: Peer, node: int | None, join: Join) -> None:
        assembly = self.assembly
        if node is not None:
            if join.attempt <= assembly.roster.seats[node].attempt:
                return
            assembly.lose_node(node, "has started afresh")
        assembly.outbox += assembly.roster.apply(peer, join)
        assembly.greet()

    def _look_around(self) -> None:
        assembly, roster = self.assembly, self.assembly.roster
        stalled, cut = assembly.watch.verdict(assembly.debtors())
        for station in cut:
            log.warning("station %d's link to the coordinator is cut", station)
            assembly.lose_link(station)
        for node in stalled:
            assembly.send(node, Dismiss())
            assembly.lose_node(node, "is out of step")
        for refusal in roster.turn_away():
            assert isinstance(refusal.message, Refusal)
            log.warning("refused a node: %s", refusal.message.reason)
            assembly.outbox.append(refusal)
        probe = assembly.watch.probe(assembly.debtors())
        for node in roster.seats:
            assembly.send(node, probe)
        self._timers = 0 if assembly.under_way else self._timers + 1
        if self._timers:
            self._complain()

    def _complain(self) -> None:
        missing = f"{' and '.join(self.assembly.missing())} (listening on {self._address})"
        if self._timers * TIMER_SECONDS > self._wait:
            raise RunError(f"gave up after {self._wait:g} s of waiting for {missing}.")
        if self._timers % REMINDER_TIMERS[1] == REMINDER_TIMERS[0]:
            log.warning("waiting for %s", missing)

    def _end(self, status: RunStatus, reason: str | None) -> list[Outgoing]:
        """The results are written before any node is released."""
        self._ending = ExitStatus[self._recorder.finish(status, reason).upper()]
        self._timers, roster = 0, self.assembly.roster
        if not roster.seats:
            self.exit_status = self._ending
        stops = [Outgoing(seat.peer, Stop(int(self._ending))) for seat in roster.seats.values()]
        return stops + roster.turn_away(everyone=True)

    def _see_off(self, peer: Peer, message: Message) -> list[Outgoing]:
        roster = self.assembly.roster
        if isinstance(message, Bye) and peer in roster.nodes:
            roster.vacate(roster.nodes[peer])
        if not roster.seats:
            self.exit_status = self._ending
        late = isinstance(message, Join) and peer not in roster.nodes
        return [Outgoing(peer, Refusal("the run is over."))] if late else []
