"""The channel server's state machine: it sorts events, and decides how the run ends."""

import logging
from collections.abc import Callable

from channel_server.errors import RunError, ScenarioError
from channel_server.nodes.liveness import Liveness
from channel_server.nodes.membership import Membership
from channel_server.planning.checks import check_traits
from channel_server.planning.plan import Plan
from channel_server.slots.outcome import Recorder, RunStatus
from channel_server.slots.participants import COORDINATOR
from channel_server.slots.runner import SlotRunner
from multicell.compilation import CompilationError
from signalling.machine import TIMER_SECONDS, ExitStatus, Machine, Outgoing, Peer, out_of_turn
from signalling.messages.backhaul import Hello
from signalling.messages.codec import Message, ProtocolError, VersionError
from signalling.messages.control import Bye, Done, Failure, Join, Refusal, Status, Traits
from signalling.os_errors import describe_memory_error, describe_os_error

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
        self._plan, self._recorder, self._address, self._wait = plan, recorder, address, wait
        self._membership = Membership(plan, recorder.ledger)
        self._liveness = Liveness(self._membership)
        self._runner: SlotRunner | None = None
        self._timers = 0
        self._ending: int | None = None

    def handle(self, peer: Peer, message: Message) -> list[Outgoing]:
        node = self._membership.node_of(peer)
        if self._ending is not None:
            return self._handle_after_end(peer, message)
        if isinstance(message, Join):
            return self._react(lambda: self._membership.join(peer, message))
        if node is None and isinstance(message, Hello):
            return [Outgoing(peer, Refusal("--central names the channel server's address."))]
        if node is None:
            raise ProtocolError(f"{type(message).__name__} from a client that has not joined")
        match message:
            case Done() if runner := self._runner:
                return self._react(lambda: runner.accept(node, message))
            case Traits() if node == COORDINATOR and self._membership.joining(node):
                return self._react(lambda: self._accept_traits(message))
            case Status():
                self._liveness.note(node, message)
                return []
            case Failure():
                return self._end("failed", message.reason)
        return self._react(lambda: self._membership.continue_handshake(node, message))

    def drop(self, peer: Peer, error: ProtocolError) -> list[Outgoing]:
        super().drop(peer, error)
        stranger = isinstance(error, VersionError) and self._membership.node_of(peer) is None
        return [Outgoing(peer, Refusal(f"{error}."))] if stranger else []

    def gone(self, peer: Peer) -> list[Outgoing]:
        node = self._membership.node_of(peer)
        if self._ending is not None:
            return self._handle_after_end(peer, Bye())
        return [] if node is None else self._react(lambda: self._liveness.connection_ended(node))

    def timer(self) -> list[Outgoing]:
        if self._ending is None:
            return self._react(self._check_nodes)
        self._timers += 1
        if self._timers >= FAREWELL_TIMERS:
            self.exit_status = self._ending
        return []

    def idle(self) -> list[Outgoing]:
        return self._react(self._runner.work_ahead) if self._runner and self._ending is None else []

    def interrupt(self) -> list[Outgoing]:
        return self._end("interrupted", None) if self._ending is None else []

    def _react(self, event: Callable[[], None]) -> list[Outgoing]:
        try:
            event()
            finished = self._runner is not None and self._run_slots(self._runner)
        except (RunError, ScenarioError, CompilationError) as error:
            return self._end("failed", str(error))
        except OSError as error:
            return self._end("failed", describe_os_error(error))
        except MemoryError as error:
            return self._end("failed", describe_memory_error(error))
        outgoing = self._membership.take_outgoing()
        return outgoing + self._end("complete", None) if finished else outgoing

    def _run_slots(self, runner: SlotRunner) -> bool:
        """Go on for as long as no node is awaited, and say whether the last slot is over."""
        while not runner.awaited and not runner.finished:
            if runner.under_way:
                orders = runner.resume()
            elif self._membership.may_begin_slot():
                orders = runner.begin_slot(self._membership.connected())
            else:
                break
            if orders:
                self._liveness.reset()
            for node, message in orders.items():
                self._membership.send(node, message)
        return runner.finished

    def _accept_traits(self, traits: Traits) -> None:
        """A coordinator that comes back must run the same kind of strategy."""
        if self._runner is None:
            check_traits(self._plan, traits)
            self._runner = SlotRunner(self._plan, traits, self._recorder)
        elif traits != self._runner.traits:
            raise out_of_turn(traits)
        self._membership.set_up_coordinator(self._runner)

    def _check_nodes(self) -> None:
        self._liveness.probe()
        self._membership.refuse_applicants()
        self._timers = 0 if self._runner and self._runner.under_way else self._timers + 1
        if self._timers:
            self._report_missing()

    def _report_missing(self) -> None:
        missing = f"{' and '.join(self._membership.missing())} (listening on {self._address})"
        if self._timers * TIMER_SECONDS > self._wait:
            raise RunError(f"gave up after {self._wait:g} s of waiting for {missing}.")
        if self._timers % REMINDER_TIMERS[1] == REMINDER_TIMERS[0]:
            log.warning("waiting for %s", missing)

    def _end(self, status: RunStatus, reason: str | None) -> list[Outgoing]:
        """The results are written before any node is released."""
        self._ending = ExitStatus[self._recorder.finish(status, reason).upper()]
        self._timers = 0
        if not self._membership.nodes():
            self.exit_status = self._ending
        return self._membership.stop_all(int(self._ending), reason and _without_traceback(reason))

    def _handle_after_end(self, peer: Peer, message: Message) -> list[Outgoing]:
        node = self._membership.node_of(peer)
        if isinstance(message, Bye) and node is not None:
            self._membership.leave(node)
        if not self._membership.nodes():
            self.exit_status = self._ending
        late = isinstance(message, Join) and node is None
        return [Outgoing(peer, Refusal("the run is over."))] if late else []


def _without_traceback(reason: str) -> str:
    first, *rest = reason.splitlines()
    return " ".join([first, *rest[-1:]])
