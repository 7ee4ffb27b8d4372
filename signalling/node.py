"""What a station and the coordinator have in common: they join, and take steps when told."""

import logging
import traceback
from abc import abstractmethod
from types import FrameType

from signalling.machine import CENTRAL, SERVER, ExitStatus, Machine, Outgoing, Peer
from signalling.messages.backhaul import Timed
from signalling.messages.codec import Message, ProtocolError, wire_size
from signalling.messages.control import (
    Bye,
    Dismiss,
    Done,
    Failure,
    Join,
    Probe,
    Refusal,
    Sent,
    Status,
    Stop,
    Tick,
)
from signalling.os_errors import describe_memory_error
from signalling.timing.instants import slot_of
from signalling.timing.step_queue import Arrivals, StepQueue

log = logging.getLogger(__name__)

NODE_PACKAGES = ("signalling", "bs_node", "central")


class StrategyError(Exception):
    """A strategy cannot be used, or broke a rule. The message says all, so no traceback follows."""


class Node(Machine):
    """A client of the channel server.

    Attributes:
        name: how messages to the user refer to it.
        answered: whether a channel server has ever spoken to it.
        admitted: whether the server has given it its work since its last `Join`.
        ending: how the run ended, once the server has said so.
        paused: whether it takes no step until `resume`.
    """

    name: str
    ending: str | None = None
    paused = False

    def __init__(self) -> None:
        self.answered = self.admitted = False
        self.step_queue = StepQueue()
        self._attempt = 0
        self._sent: list[Sent] = []
        self._round_open = False

    @abstractmethod
    def join_request(self, attempt: int) -> Join: ...

    @abstractmethod
    def from_server(self, message: Message) -> list[Outgoing]: ...

    @abstractmethod
    def from_backhaul(self, peer: Peer, message: Message) -> list[Outgoing]: ...

    @abstractmethod
    def step(self, stamp: int, arrivals: Arrivals) -> list[Outgoing]:
        """Act at one instant of virtual time."""

    @abstractmethod
    def done(self, stamp: int, sent: tuple[Sent, ...]) -> Done: ...

    @abstractmethod
    def receiving_links(self) -> tuple[int, ...]:
        """The stations whose backhaul links lead to one of the `arriving` peers."""

    def connected(self) -> list[Outgoing]:
        """A connection to the server is open. It is a new session, so start afresh."""
        self.admitted = self._round_open = False
        self.step_queue = StepQueue()
        self._sent.clear()
        self._attempt += 1
        return [Outgoing(SERVER, self.join_request(self._attempt))]

    def timer(self) -> list[Outgoing]:
        asking = self._attempt > 0 and not self.admitted
        return [Outgoing(SERVER, self.join_request(self._attempt))] if asking else []

    def handle(self, peer: Peer, message: Message) -> list[Outgoing]:
        try:
            if peer == SERVER or (peer == CENTRAL and isinstance(message, Refusal)):
                return self._obey(message) + self._advance()
            return self.from_backhaul(peer, message) + self._advance()
        except ProtocolError:
            raise
        except StrategyError as error:
            return self._fail(str(error))
        except MemoryError as error:
            return self._fail(describe_memory_error(error))
        except (Exception, SystemExit) as error:
            return self._fail(f"the strategy raised an exception.\n{_strategys_traceback(error)}")

    def resume(self) -> list[Outgoing]:
        """Take the steps that were held back. An exception is the caller's to deal with."""
        self.paused = False
        return self._advance()

    def plan(self, tick: Tick) -> None:
        self.step_queue.plan(tick)
        self._round_open = True

    def post(self, peer: Peer, station: int, message: Timed) -> Outgoing:
        """A backhaul message on `station`'s link, noted for the ledger."""
        self._sent.append(Sent(station, message.stamp, message.code, wire_size(message)))
        return Outgoing(peer, message)

    def _obey(self, message: Message) -> list[Outgoing]:
        self.answered = True
        match message:
            case Probe():
                queue, links = self.step_queue, self.receiving_links() or None
                status = Status(message.number, queue.reached, queue.waiting, links)
                return [Outgoing(SERVER, status)]
            case Dismiss():
                return self.connected()
            case Refusal():
                log.error("refused: %s", message.reason)
                self.exit_status = ExitStatus.BAD_INPUT
                return []
            case Stop():
                self.exit_status = min(message.status, 255)
                self.ending = _ending(message)
                return [Outgoing(SERVER, Bye())]
        return self.from_server(message)

    def _advance(self) -> list[Outgoing]:
        if self.paused:
            return []
        outgoing, queue = [], self.step_queue
        while self._round_open and (due := queue.next_step()):
            outgoing += self.step(*due)
        if self._round_open and not queue and queue.tick:
            outgoing.append(Outgoing(SERVER, self.done(queue.tick.stamp, tuple(self._sent))))
            self._round_open = False
            self._sent.clear()
        return outgoing

    def _fail(self, reason: str) -> list[Outgoing]:
        tick = self.step_queue.tick
        when = "at set-up" if tick is None else f"slot {slot_of(tick.stamp)}"
        self._round_open = False
        return [Outgoing(SERVER, Failure(f"{self.name}, {when}: {reason.rstrip()}"))]


def _ending(stop: Stop) -> str:
    if stop.status == ExitStatus.COMPLETE:
        return "the run is complete."
    if stop.status == ExitStatus.INTERRUPTED:
        return "the run was interrupted at the channel server."
    return f"the run failed: {stop.reason or 'the channel server says why.'}"


def _strategys_traceback(error: BaseException) -> str:
    """From where the node called the strategy; or all of it, if the node itself is at fault."""
    start = error.__traceback__
    while start and _top_package(start.tb_frame) in NODE_PACKAGES:
        start = start.tb_next
    return "".join(traceback.format_exception(type(error), error, start or error.__traceback__))


def _top_package(frame: FrameType) -> str:
    return str(frame.f_globals.get("__package__")).partition(".")[0]
