"""What a station and the coordinator have in common: they join, and run a program when told."""

import logging
import traceback
from abc import abstractmethod
from collections.abc import Collection
from functools import cache, partial
from types import FrameType

from multicell.model.cell import Cell
from multicell.strategies.catalogue import find_strategy, target_of
from multicell.strategy import StrategyError
from signalling.clock import Clock, node_name
from signalling.connections import Connections
from signalling.exchanges import traits_of
from signalling.exchanges.ends import Program, Setup
from signalling.exchanges.relay import Relay, relayed_bits, relayed_words
from signalling.machine import (
    CENTRAL,
    SERVER,
    ExitStatus,
    LinkError,
    Machine,
    Outgoing,
    Peer,
    PeerSockets,
    key_holder,
)
from signalling.messages.codec import Message, ProtocolError, encode, out_of_turn, wire_size
from signalling.messages.control import (
    Bye,
    Complaint,
    Dismiss,
    Done,
    Failure,
    LocalChannels,
    Probe,
    Status,
    Stop,
    Tally,
    Tick,
)
from signalling.messages.frames import Frame
from signalling.messages.joining import Assign, Join, Loaded, Refusal, Traits, Unlink
from signalling.os_errors import describe_memory_error
from signalling.step_queue import StepQueue

log = logging.getLogger(__name__)

NODE_MODULES = ("signalling", "bs_node", "central", "multicell.station", "contextlib")


class Node(Machine):
    """A client of the channel server.

    Args:
        plugins: the user's strategies that it may load, as `find_strategy` takes them.

    Attributes:
        answered: whether a channel server has ever spoken to it.
        traits: of the strategy, if it has loaded the class.
        assign: its place, once the server has answered its last `Join`.
        program: once it has been set up.
        peers: the connection to each node that it talks to.
        sockets: for its driver to replace.
        ending: how the run ended, once the server has said so.
        paused: whether it takes no step until `resume`.
        heard: the stamp at which it last took in a frame.
    """

    sockets = PeerSockets()
    traits: Traits
    step_queue: StepQueue
    ending: str | None = None
    answered = paused = False
    heard = 0

    def __init__(self, plugins: Collection[str] = ()) -> None:
        self._plugins, self._attempt = plugins, 0
        self.connections = Connections()
        self.peers = self.connections.peers
        self._forget()

    @abstractmethod
    def join_request(self, attempt: int) -> Join: ...

    @abstractmethod
    def from_server(self, assign: Assign, message: Message) -> list[Outgoing]: ...

    @abstractmethod
    def from_peer(self, peer: Peer, message: Message, size: int) -> list[Outgoing]: ...

    @abstractmethod
    def done(self, stamp: int, sent: tuple[Tally, ...], received: tuple[Tally, ...]) -> Done: ...

    @abstractmethod
    def cell_of(self, peer: int) -> Cell:
        """Its own; or at the coordinator, that of this station."""

    def connected(self) -> list[Outgoing]:
        """A connection to the server is open. It is a new session, so start afresh."""
        self._forget()
        self._attempt += 1
        return self.timer()

    def timer(self) -> list[Outgoing]:
        asking = self._attempt > 0 and self.assign is None
        return [Outgoing(SERVER, self.join_request(self._attempt))] if asking else []

    def handle(self, peer: Peer, message: Message, size: int) -> list[Outgoing]:
        try:
            if peer == SERVER or (peer == CENTRAL and isinstance(message, Refusal)):
                return self._obey(message) + self._advance()
            return self.from_peer(peer, message, size) + self._advance()
        except ProtocolError:
            raise
        except (StrategyError, LinkError) as error:
            return self._fail(str(error))
        except MemoryError as error:
            return self._fail(describe_memory_error(error))
        except (Exception, SystemExit) as error:
            return self._fail(f"the strategy raised an exception.\n{_strategys_traceback(error)}")

    def drop(self, peer: Peer, error: ProtocolError) -> list[Outgoing]:
        super().drop(peer, error)
        linked = (node for node, connection in self.peers.items() if connection == peer)
        if (sender := next(linked, key_holder(peer))) is None or self.assign is None:
            return []
        return [Outgoing(SERVER, Complaint(sender, str(error)))]

    def resume(self) -> list[Outgoing]:
        """Take the steps that were held back. An exception is the caller's to deal with."""
        self.paused = False
        return self._advance()

    def set_up(self, assign: Assign, traits: Traits) -> Setup:
        """For a new program. What is still on its way speaks of the old clusters."""
        self.clock, self._in_order = Clock(traits.rounds), traits.answered_rounds > 0
        if tick := self.step_queue.tick:
            self._outdated = self.clock.stamp(self.clock.slot(tick.stamp), self.clock.end)
        elif self.program is None:
            self.step_queue = StepQueue(self.clock.stamps_per_slot)
        return Setup(
            traits, self._load, assign.keywords(), assign.power_limit, assign.weights_change
        )

    def plan(self, tick: Tick) -> None:
        self.step_queue.plan(tick)
        self._tick_open = True

    def file(self, sender: int, message: Message, size: int) -> None:
        """A message has come on that node's connection."""
        if self.program is None or not isinstance(message, Frame):
            raise out_of_turn(message)
        if message.sender != sender:
            raise ProtocolError(f"{_named(message)} gives {message.sender} as its sender")
        self.step_queue.file(message, size)

    def step(self, stamp: int, inbox: list[Frame]) -> list[Outgoing]:
        """Act at one instant of virtual time."""
        assert self.program is not None
        outgoing = []
        for frame in inbox:
            # Jitter reorders frames, and a refresh outdates those on their way.
            if frame.stamp > self._outdated and frame.stamp > self._newest.get(frame.sender, 0):
                try:
                    self.program.receive(stamp, frame)
                except ProtocolError as error:
                    outgoing += self._complain(frame.sender, f"{_named(frame)}: {error}")
                    continue
                self.heard, self._newest[frame.sender] = stamp, frame.stamp * self._in_order
        for peer, frame in self.program.send(stamp).items():
            if peer in self.peers and peer not in self.step_queue.absent:
                self._sent.append(self._tally(peer, frame, wire_size(payload := encode(frame))))
                outgoing.append(Outgoing(self.peers[peer], frame, payload))
        return outgoing

    def _forget(self) -> None:
        self.assign: Assign | None = None
        self.program: Program | None = None
        self.clock, self.step_queue = Clock(1), StepQueue(0)
        self._tick_open, self._outdated = False, 0
        self._newest: dict[int, int] = {}
        self._sent: list[Tally] = []

    def _obey(self, message: Message) -> list[Outgoing]:
        self.answered, queue = True, self.step_queue
        match message:
            case LocalChannels() | Tick() if self.assign:
                pass
            case Probe():
                arriving = tuple(node for node, peer in self.peers.items() if peer in self.arriving)
                waiting = tuple(sorted(queue.missing))
                return [Outgoing(SERVER, Status(message.number, queue.reached, waiting, arriving))]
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
            case Assign() if self.assign is None and message.attempt == self._attempt:
                return [Outgoing(SERVER, Loaded(self._accept(message)))]
            case _ if self.assign is None:
                raise out_of_turn(message)
            case Unlink():
                queue.unlink(message.peer)
        return self.from_server(self.assign, message)

    def _accept(self, assign: Assign) -> Traits | None:
        """A station may lack the class, or spare its import, if the coordinator forms the beams."""
        options, self.assign = assign.keywords(), assign
        self._load = cache(partial(find_strategy, assign.strategy, self._plugins, options))
        central = assign.traits and assign.traits.central
        if assign.node >= 0 and (central or not target_of(assign.strategy, self._plugins)):
            return None
        self.traits = traits_of(self._load(), assign.weights_change, options)
        return self.traits

    def _advance(self) -> list[Outgoing]:
        outgoing, queue = [], self.step_queue
        if self.paused or queue.missing or not self._tick_open:
            return []
        while due := queue.next_step():
            outgoing += self.step(*due)
        if not queue and queue.tick:
            for frame in queue.unlisted:
                outgoing += self._complain(frame.sender, f"no Done listed {_named(frame)} as sent")
            received = [self._tally(frame.sender, frame, size) for frame, size in queue.received()]
            done = self.done(queue.tick.stamp, tuple(self._sent), tuple(received))
            outgoing.append(Outgoing(SERVER, done))
            self._tick_open, self._sent = False, []
        return outgoing

    def _complain(self, sender: int, fault: str) -> list[Outgoing]:
        return self.drop(self.peers.get(sender, b""), ProtocolError(fault))

    def _tally(self, peer: int, frame: Frame, size: int) -> Tally:
        assert self.assign is not None
        content, cell = None, self.cell_of(peer)
        if self.assign.logs_messages:
            receiver = self.assign.node if frame.sender == peer else peer
            try:
                content = "; ".join([*frame.content(cell), *relayed_words(frame, cell, receiver)])
            except (ProtocolError, ValueError) as error:
                content = f"malformed: {error}"
        relayed = relayed_bits(frame) if type(self.program) is Relay else 0
        payload = frame.payload_bits(cell) + relayed
        return Tally(peer, frame.stamp, frame.code, size, content, payload, relayed > 0)

    def _fail(self, reason: str) -> list[Outgoing]:
        tick, self._tick_open = self.step_queue.tick, False
        who = node_name(self.assign.node) if self.assign else "a node"
        when = "at set-up" if tick is None else f"slot {self.clock.slot(tick.stamp)}"
        return [Outgoing(SERVER, Failure(f"{who}, {when}: {reason.rstrip()}"))]


def _named(frame: Frame) -> str:
    return f"the {type(frame).__name__} with stamp {frame.stamp}"


def _ending(stop: Stop) -> str:
    if stop.status == ExitStatus.COMPLETE:
        return "the run is complete."
    if stop.status == ExitStatus.INTERRUPTED:
        return "the run was interrupted at the channel server."
    return f"the run failed: {stop.reason or 'the channel server says why.'}"


def _strategys_traceback(error: BaseException) -> str:
    """From where the node called the strategy; or all of it, if the node itself is at fault."""
    start = error.__traceback__
    while start and _in_node(start.tb_frame):
        start = start.tb_next
    return "".join(traceback.format_exception(type(error), error, start or error.__traceback__))


def _in_node(frame: FrameType) -> bool:
    module = f"{frame.f_globals.get('__name__')}."
    return any(module.startswith(f"{name}.") for name in NODE_MODULES)
