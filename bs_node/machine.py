"""A base station's state machine."""

from collections.abc import Collection
from typing import get_args

from bs_node.alone import Alone
from bs_node.array_exchange import ArrayExchange
from bs_node.central_precoding import CentralPrecoding
from bs_node.local_cell import read_cell
from bs_node.local_csi import LocalCsi
from bs_node.local_weights import LocalWeights
from bs_node.mode import StationMode
from bs_node.set_exchange import SetExchange
from bs_node.transmitter import Transmitter
from multicell.compilation import load_kernels
from multicell.halves import StationHalf
from multicell.strategies.catalogue import UnknownStrategyError, find_strategy
from multicell.strategy import CentralStrategy, Overload
from signalling.machine import CENTRAL, SERVER, Outgoing, Peer, out_of_turn
from signalling.messages.arrays import DOUBLE, to_bytes
from signalling.messages.backhaul import CoordinatorWeights, GainReport, Hello, Timed
from signalling.messages.codec import Message, ProtocolError
from signalling.messages.control import (
    Done,
    Join,
    LocalCell,
    LocalChannels,
    Ready,
    Sent,
    Tick,
    Transmission,
    Unlink,
    Welcome,
)
from signalling.node import Node, StrategyError
from signalling.timing.instants import Phase, phase_of, slot_of, stamp_of
from signalling.timing.step_queue import Arrivals

# A station acts alone once the coordinator has been silent for both of these.
FALLBACK_TIMEOUTS = 5
FALLBACK_SLOTS = 10
HELLO_EVERY_TIMERS = 3


class Station(Node):
    """Knows its own cluster's channels, and nothing else.

    Args:
        wanted: the id to ask for; by default any free one.
        plugins: the user's strategies that it may load, as `find_strategy` takes them.
        pausing: whether it pauses in each slot once it has its CSI, for an action to be chosen.
    """

    _welcome: Welcome
    _transmitter: Transmitter

    def __init__(
        self, wanted: int | None = None, plugins: Collection[str] = (), *, pausing: bool = False
    ) -> None:
        super().__init__()
        self.name = "a station"
        self._wanted = wanted
        self._plugins, self._pausing = plugins, pausing
        self._hellos = self._timers = 0
        self._linked = self._reachable = False
        self._slot: int | None = None
        self._newest = self._heard = 0
        self._transmission: Transmission | None = None

    def join_request(self, attempt: int) -> Join:
        return Join("station", attempt, self._wanted)

    def from_server(self, message: Message) -> list[Outgoing]:
        match message:
            case Welcome():
                return self._set_up(message)
            case _ if not self.admitted:
                raise out_of_turn(message)
            case LocalChannels():
                self._begin_slot(message)
            case Tick() if not message.steps or slot_of(message.stamp) == self._slot:
                self.plan(message)
            case LocalCell() if not self.step_queue:
                self._refresh(message)
            case Unlink():
                self._linked = self._reachable = False
                self.step_queue.unlink(self._welcome.station)
            case _:
                raise out_of_turn(message)
        return []

    def from_backhaul(self, peer: Peer, message: Message) -> list[Outgoing]:
        if not (self.admitted and isinstance(message, Timed)):
            raise out_of_turn(message)
        self.step_queue.file(self._welcome.station, message)
        return []

    def step(self, stamp: int, arrivals: Arrivals) -> list[Outgoing]:
        mode, phase = self._transmitter.mode, phase_of(stamp)
        replies = [self._take_in(stamp, message) for _, message in arrivals]
        if mode.weights.changing:
            replies = [mode.weights.tell(stamp, reply) for reply in replies if reply]
        if phase == Phase.GAINS:
            replies.append(GainReport(stamp, to_bytes(mode.cell.gain, DOUBLE)))
        elif phase == Phase.START and self._reachable:
            first = mode.start(stamp)
            # Only two halves may have nothing to say for long. Else weights wait for a message.
            alone = first is None and self._welcome.mode == "halves"
            replies.append(mode.weights.tell(stamp, first) if first or alone else None)
        elif phase == Phase.END:
            patience = max(FALLBACK_TIMEOUTS * mode.timeout, FALLBACK_SLOTS)
            silent = mode.answered_in_order and mode.slot - self._heard > patience
            cut_off = silent or not self._reachable
            self._transmission = self._transmitter.transmit(cut_off and not isinstance(mode, Alone))
        return [self.post(CENTRAL, self._welcome.station, reply) for reply in replies if reply]

    def done(self, stamp: int, sent: tuple[Sent, ...]) -> Done:
        transmission, self._transmission = self._transmission, None
        return Done(stamp, sent, transmission)

    def receiving_links(self) -> tuple[int, ...]:
        return (self._welcome.station,) if self.admitted and CENTRAL in self.arriving else ()

    def timer(self) -> list[Outgoing]:
        self._timers += 1
        if self.admitted and not self._linked and self._timers >= HELLO_EVERY_TIMERS:
            return self._hello()
        return super().timer()

    def _set_up(self, welcome: Welcome) -> list[Outgoing]:
        if self.step_queue.tick is not None:
            raise out_of_turn(welcome)
        self.name = f"station {welcome.station}"
        mode, ready = self._build(welcome, welcome.cell)
        load_kernels()
        self._welcome = welcome
        self._transmit_by(mode, welcome.cell)
        self.admitted, self._linked, self._newest = True, False, 0
        return [Outgoing(SERVER, ready), *self._hello()]

    def _transmit_by(self, mode: StationMode, local: LocalCell) -> None:
        limit, self._slot = self._welcome.power_limit, None
        mode.timeout = local.timeout
        self._transmitter = Transmitter(mode, limit, bool(local.link_adaptation))

    def _build(self, welcome: Welcome, local: LocalCell) -> tuple[StationMode, Ready]:
        cell = read_cell(welcome.station, local)
        weights = LocalWeights(cell, bool(welcome.assign.weights_change))
        if welcome.mode == "centralised":
            csi = LocalCsi(cell, local.csi)
            return CentralPrecoding(weights, csi, welcome.power_limit), Ready(0, False)
        options = welcome.assign.keywords()
        try:
            kind = find_strategy(welcome.assign.strategy, self._plugins, options)
        except UnknownStrategyError as error:
            raise StrategyError(error) from None
        if issubclass(kind, CentralStrategy):
            raise ProtocolError(f"{welcome.assign.strategy} does not run in a station")
        own = weights.cell if issubclass(kind, StationHalf) else weights.scheduling_cell
        strategy = kind(own, **options)
        csi = LocalCsi(cell, local.csi, kind.tracks is True)
        overload = "ignore-weakest" if isinstance(strategy, StationHalf) else strategy.overload
        if strategy.report_period < 0 or overload not in get_args(Overload):
            raise StrategyError(
                f"report_period must not be negative, and overload is one of {get_args(Overload)}"
            )
        ready = Ready(int(strategy.report_period), overload == "central-trim")
        if isinstance(strategy, StationHalf):
            return ArrayExchange(strategy, weights, csi), ready
        if welcome.mode == "coordinated":
            return SetExchange(strategy, weights, csi), ready
        return Alone(strategy, weights, csi), ready

    def _hello(self) -> list[Outgoing]:
        if self._welcome.mode == "alone":
            return []
        self._hellos, self._timers = self._hellos + 1, 0
        return [Outgoing(CENTRAL, Hello(self._welcome.station, self._welcome.token, self._hellos))]

    def _begin_slot(self, message: LocalChannels) -> None:
        measured = self._transmitter.read(message)
        self.plan(message.tick)
        slot = slot_of(message.tick.stamp)
        if self._slot is None or measured.resting:
            self._heard = slot
        self._slot = slot
        self._reachable = self._welcome.station not in message.tick.absent
        self._linked |= self._reachable
        mode = self._transmitter.mode
        mode.timeout = max(mode.timeout, message.timeout or 0)
        self._transmitter.begin(slot, measured)
        self.paused = self._pausing

    def _refresh(self, local: LocalCell) -> None:
        old = self._transmitter.mode
        if (local.antennas, local.subcarriers) != (old.cell.antennas, old.cell.subcarriers):
            raise ProtocolError("a refresh cannot change the antennas or the subcarriers")
        mode, _ = self._build(self._welcome, local)
        mode.inherit(old)
        mode.csi.inherit(old.csi)
        mode.weights.inherit(old.weights)
        self._transmit_by(mode, local)
        if self.step_queue.tick is not None:
            # What is still on its way speaks of the old cluster.
            self._newest = stamp_of(slot_of(self.step_queue.tick.stamp), Phase.END)

    def _take_in(self, stamp: int, message: Timed) -> Timed | None:
        if message.stamp <= self._newest:
            return None
        mode = self._transmitter.mode
        try:
            if mode.weights.changing:
                mode.weights.hear(message)
            reply = (
                None if isinstance(message, CoordinatorWeights) else mode.receive(stamp, message)
            )
        except ProtocolError as error:
            self.drop(CENTRAL, error)
            return None
        if mode.answered_in_order:
            self._newest, self._heard = message.stamp, slot_of(stamp)
        return reply
