"""A base station's state machine."""

from collections.abc import Collection

from bs_node.greetings import Greetings
from bs_node.transmitter import Transmitter
from multicell.compilation import load_kernels
from multicell.model.cell import Cell
from multicell.station.local_csi import LocalCsi
from multicell.station.local_reports import LocalReports
from multicell.station.local_weights import LocalWeights
from multicell.strategy import StrategyError
from signalling.clock import COORDINATOR
from signalling.exchanges import exchange_of
from signalling.exchanges.ends import StationEnd
from signalling.exchanges.relay import around_station
from signalling.machine import CENTRAL, SERVER, Outgoing, Peer, station_name
from signalling.messages.codec import MAX_LIST_LENGTH, Message, ProtocolError, out_of_turn
from signalling.messages.control import Done, LocalChannels, Recorded, Tally, Tick, Transmission
from signalling.messages.frames import Frame, Hello
from signalling.messages.joining import (
    OWN_PROGRAM,
    Admit,
    Assign,
    Dial,
    Join,
    Linked,
    Ready,
    Unlink,
)
from signalling.messages.setup import LocalCell
from signalling.node import Node

# A station acts alone once it has had no answer for both of these.
FALLBACK_TIMEOUTS = 5
FALLBACK_SLOTS = 10


class Station(Node):
    """Knows its own cluster's channels, and nothing else.

    Args:
        wanted: the id to ask for; by default any free one.
        pausing: whether it pauses in each slot once it has its CSI, for an action to be chosen.
    """

    _end: StationEnd

    def __init__(
        self, wanted: int | None = None, plugins: Collection[str] = (), *, pausing: bool = False
    ) -> None:
        super().__init__(plugins)
        self._wanted, self._pausing, self._greetings = wanted, pausing, Greetings()
        self._records: list[Recorded] = []
        self._slot: int | None = None
        self._transmission: Transmission | None = None

    def join_request(self, attempt: int) -> Join:
        return Join(attempt, "station", self._wanted, OWN_PROGRAM)

    def from_server(self, assign: Assign, message: Message) -> list[Outgoing]:
        match message:
            case LocalChannels() if self.program:
                self._begin_slot(message)
            case LocalCell() if self.program is None:
                return self._start(assign, message)
            case _ if self.program is None:
                raise out_of_turn(message)
            case Tick() if self.clock.slot(message.stamp) == self._slot or not message.steps:
                self.plan(message)
            case LocalCell() if not self.step_queue:
                self._follow(assign, message, self._end)
            case Admit() if self._end.setup.traits.peers:
                return self._welcome(self.connections.admit(message.station, message.token))
            case Dial() if self._end.setup.traits.peers:
                self.sockets.aim(name := station_name(message.station), message.address)
                self.connections.dial(message.station, name)
                return self._greetings.open(message.station, name, assign.node, message.token)
            case Unlink():
                self._greetings.lose(message.peer)
            case _:
                raise out_of_turn(message)
        return []

    def from_peer(self, peer: Peer, message: Message, size: int) -> list[Outgoing]:
        if not (isinstance(message, Hello) and self.program and peer != CENTRAL):
            self.file(self.connections.station_at(peer), message, size)
        elif isinstance(peer, bytes):
            return self._welcome(self.connections.greet(peer, message, size))
        elif message.sender == self.connections.station_at(peer) and self._greetings.answered(
            message
        ):
            return [Outgoing(SERVER, Linked(message.sender, size))]
        return []

    def step(self, stamp: int, inbox: list[Frame]) -> list[Outgoing]:
        outgoing, end = super().step(stamp, inbox), self._end
        if self.clock.phase(stamp) == self.clock.end:
            unheard = end.slot - self.clock.slot(self.heard)
            silent = unheard > max(FALLBACK_TIMEOUTS * end.timeout, FALLBACK_SLOTS)
            cut_off = self.step_queue.absent or (silent and end.setup.traits.answered_rounds)
            self._transmission = self._transmitter.transmit(end.needs_links and bool(cut_off))
        if end.records:
            self._records += (Recorded(self.clock.round(stamp), *each) for each in end.records)
            end.records.clear()
            if len(self._records) > MAX_LIST_LENGTH:
                raise StrategyError(f"it may record at most {MAX_LIST_LENGTH:,} numbers at a time")
        return outgoing

    def done(self, stamp: int, sent: tuple[Tally, ...], received: tuple[Tally, ...]) -> Done:
        done = Done(stamp, sent, received, self._transmission, None, tuple(self._records) or None)
        self._transmission, self._records = None, []
        return done

    def cell_of(self, peer: int) -> Cell:
        return self._end.cell

    def timer(self) -> list[Outgoing]:
        return self._greetings.timer() if self.program else super().timer()

    def _start(self, assign: Assign, local: LocalCell) -> list[Outgoing]:
        self._follow(assign, local, None)
        load_kernels()
        self.connections.forget()
        self._greetings, address = Greetings(), None
        if local.traits.peers:
            address = self.sockets.listen(assign.secret or b"")
        ready = Outgoing(SERVER, Ready(_report_period(self._end), self._end.overload, address))
        if not local.traits.coordinator:
            return [ready]
        self.connections.dial(COORDINATOR, CENTRAL)
        return [ready, *self._greetings.open(COORDINATOR, CENTRAL, assign.node, assign.token)]

    def _welcome(self, proved: list[tuple[Hello, int]]) -> list[Outgoing]:
        """The peer that dialled tells the server, since it alone knows its newest connection."""
        own = self._end.cell.station
        return [Outgoing(self.peers[h.sender], Hello(own, h.stamp, b"")) for h, _ in proved]

    def _follow(self, assign: Assign, local: LocalCell, old: StationEnd | None) -> None:
        """A new end for a new cluster."""
        cell, traits = local.read(assign.node), local.traits
        fixed = old and (old.cell.antennas, old.cell.subcarriers, old.setup.traits)
        if fixed and fixed != (cell.antennas, cell.subcarriers, traits):
            raise ProtocolError("a refresh cannot change the antennas, subcarriers or traits")
        quality = local.csi.read(len(cell.terminals))
        csi = LocalCsi(cell, quality, traits.tracks or local.csi.tracker)
        weights = LocalWeights(cell, assign.weights_change)
        end = exchange_of(traits).station(self.set_up(assign, traits), weights, csi)
        if old:
            end.inherit(old)
            csi.inherit(old.csi)
            weights.inherit(old.weights)
        end.reports, end.stations = (
            LocalReports(cell, local.broadcast),
            local.neighbourhood.stations,
        )
        self.program = around_station(end, reports=_report_period(end) > 0 and not local.broadcast)
        self._end, self._slot, end.timeout = end, None, local.timeout
        self._transmitter = Transmitter(end, local.link_adaptation)

    def _begin_slot(self, message: LocalChannels) -> None:
        slot = self.clock.slot(message.tick.stamp)
        self._transmitter.begin(slot, message, self._plan_slot)
        if self._slot is None or self._transmitter.resting:
            self.heard = message.tick.stamp
        self._slot = slot
        self._end.timeout = max(self._end.timeout, message.timeout or 0)
        self.paused = self._pausing

    def _plan_slot(self, tick: Tick) -> None:
        assert self.program is not None
        self.plan(tick)
        self.program.release(tick.absent)
        self._greetings.keep_to(tick.absent)


def _report_period(end: StationEnd) -> int:
    if (period := getattr(end.strategy, "report_period", 0)) < 0:
        raise StrategyError("report_period must not be negative")
    return int(period)
