"""The channel server's state machine: it sorts events, and decides how the run ends."""

import logging
from collections.abc import Callable

from channel_server.clock.outcome import Recorder, RunStatus
from channel_server.clock.runner import SlotRunner
from channel_server.errors import RunError, ScenarioError
from channel_server.nodes.liveness import Liveness
from channel_server.nodes.membership import Membership
from channel_server.planning.plan import Plan
from multicell.compilation import CompilationError
from multicell.model.topology import between
from signalling.machine import TIMER_SECONDS, ExitStatus, Machine, Outgoing, Peer, key_holder
from signalling.messages.codec import Message, ProtocolError, VersionError
from signalling.messages.control import Bye, Complaint, Done, Failure, Status
from signalling.messages.frames import Hello
from signalling.messages.joining import Join, Refusal
from signalling.os_errors import describe_memory_error, describe_os_error

log = logging.getLogger(__name__)

FAREWELL_TIMERS = 3
REMINDER_TIMERS = (6, 30)


class ChannelServer(Machine):
    """Owns the scenario and the clock.

    Args:
        address: where it listens, for its messages to the user.
        wait: seconds to wait for missing nodes.
        all_come: whether a coordinator is sure to come. It is then awaited, needed or not, so that
            it hears of the run's end.
    """

    def __init__(
        self,
        plan: Plan,
        recorder: Recorder,
        address: str = "",
        wait: float = 60,
        all_come: bool = False,
    ) -> None:
        self._recorder, self._address = recorder, address
        self._wait, self._all_come = wait, all_come
        self._membership = Membership(plan, recorder)
        self._liveness = Liveness(self._membership)
        self._timers = 0
        self._ending: int | None = None

    def handle(self, peer: Peer, message: Message, size: int) -> list[Outgoing]:
        membership, node = self._membership, self._membership.node_of(peer)
        if self._ending is not None:
            return self._handle_after_end(peer, message)
        if isinstance(message, Join):
            return self._react(lambda: membership.join(peer, message))
        if node is None and isinstance(message, Hello):
            return [Outgoing(peer, Refusal(0, "--central names the channel server's address."))]
        if node is None:
            raise ProtocolError(f"{type(message).__name__} from a client that has not joined")
        match message:
            case Done() if runner := membership.runner:
                return self._react(lambda: runner.accept(node, message))
            case Status():
                self._liveness.note(node, message)
                return []
            case Complaint():
                linked = between(node, message.peer) in membership.connections
                guilty = linked or not membership.started
                return self._blame(message.peer, message.reason) if guilty else []
            case Failure():
                return self._end("failed", message.reason)
        return self._react(lambda: membership.continue_handshake(node, message))

    def drop(self, peer: Peer, error: ProtocolError) -> list[Outgoing]:
        super().drop(peer, error)
        if (node := self._membership.node_of(peer)) is not None:
            return self._blame(node, str(error))
        refusal = [Outgoing(peer, Refusal(0, f"{error}."))] * isinstance(error, VersionError)
        holder = key_holder(peer)
        return refusal + ([] if holder is None else self._blame(holder, str(error)))

    def gone(self, peer: Peer) -> list[Outgoing]:
        """A probe, or another message, could not be sent: the node is dead."""
        node, lose = self._membership.node_of(peer), self._membership.lose_node
        if self._ending is not None:
            return self._handle_after_end(peer, Bye())
        return [] if node is None else self._react(lambda: lose(node, "is gone"))

    def timer(self) -> list[Outgoing]:
        if self._ending is None:
            return self._react(self._check_nodes)
        self._timers += 1
        if self._timers >= FAREWELL_TIMERS:
            self.exit_status = self._ending
        return []

    def idle(self) -> list[Outgoing]:
        runner = self._membership.runner
        return self._react(runner.work_ahead) if runner and self._ending is None else []

    def interrupt(self) -> list[Outgoing]:
        return self._end("interrupted", None) if self._ending is None else []

    def _react(self, event: Callable[[], None]) -> list[Outgoing]:
        try:
            event()
            finished = (runner := self._membership.runner) and self._run_slots(runner)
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
            # Slot 0 needs every node. After it, one station is enough.
            elif self._membership.has_station() if runner.started else self._all_there():
                orders = runner.begin_slot(self._membership.connected())
            else:
                break
            if orders:
                self._liveness.reset()
            for node, message in orders.items():
                self._membership.send(node, message)
        return runner.finished

    def _blame(self, node: int, fault: str) -> list[Outgoing]:
        """Our own nodes err only with the network, and find back. Another's author must be told."""
        if not self._membership.is_outside(node) or self._ending is not None:
            return []
        who = self._membership.name(node)
        return self._end(
            "failed", f"{who} broke the protocol: {fault}. See docs/reference/protocol.md."
        )

    def _check_nodes(self) -> None:
        self._liveness.probe()
        self._membership.refuse_applicants()
        runner = self._membership.runner
        self._timers = 0 if runner and runner.under_way else self._timers + 1
        if self._timers:
            self._report_missing()

    def _all_there(self) -> bool:
        return self._membership.all_connected and not self._missing()

    def _missing(self) -> list[str]:
        return self._membership.missing(coordinator=self._all_come)

    def _report_missing(self) -> None:
        missing = f"{' and '.join(self._missing())} (listening on {self._address})"
        if self._timers * TIMER_SECONDS > self._wait:
            outside = set(self._recorder.outside) - set(self._membership.nodes())
            hint = " A station of your own must connect with the keys in --keys." * bool(outside)
            raise RunError(f"gave up after {self._wait:g} s of waiting for {missing}.{hint}")
        if self._timers % REMINDER_TIMERS[1] == REMINDER_TIMERS[0]:
            log.warning("waiting for %s", missing)

    def _end(self, status: RunStatus, reason: str | None) -> list[Outgoing]:
        """The results are written before any node is released."""
        status = self._recorder.finish(status, reason)
        self._ending = ExitStatus[status.upper()]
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
        return [Outgoing(peer, Refusal(0, "the run is over."))] if late else []


def _without_traceback(reason: str) -> str:
    first, *rest = reason.splitlines()
    return " ".join([first, *rest[-1:]])
