"""A base station's state machine."""

from collections.abc import Collection

from bs_node.transmitter import Transmitter
from multicell.compilation import load_kernels
from multicell.model.cell import Cell
from multicell.station.local_csi import LocalCsi
from multicell.station.local_weights import LocalWeights
from multicell.strategy import StrategyError
from signalling.clock import COORDINATOR
from signalling.exchanges import exchange_of
from signalling.exchanges.ends import StationEnd
from signalling.exchanges.relay import StationRelay
from signalling.machine import CENTRAL, SERVER, Outgoing, Peer
from signalling.messages.codec import Message, ProtocolError, out_of_turn
from signalling.messages.control import Done, LocalChannels, Tally, Tick, Transmission
from signalling.messages.frames import Frame, Hello
from signalling.messages.joining import OWN_PROGRAM, Assign, Join, Ready, Unlink
from signalling.messages.setup import LocalCell
from signalling.node import Node

# A station acts alone once it has had no answer for both of these.
FALLBACK_TIMEOUTS = 5
FALLBACK_SLOTS = 10
HELLO_EVERY_TIMERS = 3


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
        self.peers, self._wanted, self._pausing = {COORDINATOR: CENTRAL}, wanted, pausing
        self._hellos = self._timers = 0
        self._linked = False
        self._slot: int | None = None
        self._transmission: Transmission | None = None

    def join_request(self, attempt: int) -> Join:
        return Join(attempt, "station", self._wanted, OWN_PROGRAM)

    def from_server(self, assign: Assign, message: Message) -> list[Outgoing]:
        match message:
            case LocalCell() if self.program is None:
                return self._start(assign, message)
            case _ if self.program is None:
                raise out_of_turn(message)
            case LocalChannels():
                self._begin_slot(message)
            case Tick() if self.clock.slot(message.stamp) == self._slot or not message.steps:
                self.plan(message)
            case LocalCell() if not self.step_queue:
                self._follow(assign, message, self._end)
            case Unlink():
                self._linked = False
            case _:
                raise out_of_turn(message)
        return []

    def from_peer(self, peer: Peer, message: Message, size: int) -> list[Outgoing]:
        self.file(COORDINATOR, message, size)
        return []

    def step(self, stamp: int, inbox: list[Frame]) -> list[Outgoing]:
        outgoing, end = super().step(stamp, inbox), self._end
        if self.clock.phase(stamp) == self.clock.end:
            unheard = end.slot - self.clock.slot(self.heard)
            silent = unheard > max(FALLBACK_TIMEOUTS * end.timeout, FALLBACK_SLOTS)
            cut_off = self.step_queue.absent or (silent and end.setup.traits.answered_rounds)
            self._transmission = self._transmitter.transmit(end.needs_links and bool(cut_off))
        return outgoing

    def done(self, stamp: int, sent: tuple[Tally, ...], received: tuple[Tally, ...]) -> Done:
        transmission, self._transmission = self._transmission, None
        return Done(stamp, sent, received, transmission)

    def cell_of(self, peer: int) -> Cell:
        return self._end.cell

    def timer(self) -> list[Outgoing]:
        self._timers += 1
        if self.assign and self.program and not self._linked and self._timers >= HELLO_EVERY_TIMERS:
            return self._hello(self.assign)
        return super().timer()

    def _start(self, assign: Assign, local: LocalCell) -> list[Outgoing]:
        self._follow(assign, local, None)
        load_kernels()
        if (period := getattr(self._end.strategy, "report_period", 0)) < 0:
            raise StrategyError("report_period must not be negative")
        self._linked = False
        return [Outgoing(SERVER, Ready(int(period), self._end.overload)), *self._hello(assign)]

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
        self.program = StationRelay(end) if weights.change else end
        self._end, self._slot, end.timeout = end, None, local.timeout
        self._transmitter = Transmitter(end, local.link_adaptation)

    def _hello(self, assign: Assign) -> list[Outgoing]:
        if not self._end.setup.traits.coordinator:
            return []
        self._hellos, self._timers = self._hellos + 1, 0
        return [Outgoing(CENTRAL, Hello(assign.node, self._hellos, assign.token))]

    def _begin_slot(self, message: LocalChannels) -> None:
        slot = self.clock.slot(message.tick.stamp)
        self._transmitter.begin(slot, message, self.plan)
        if self._slot is None or self._transmitter.resting:
            self.heard = message.tick.stamp
        self._slot, self._linked = slot, self._linked or not message.tick.absent
        self._end.timeout = max(self._end.timeout, message.timeout or 0)
        self.paused = self._pausing
