"""Changing weights, around any exchange: each station's pass through the coordinator to the rest.

A link's first frame of a slot carries them, if it has a field `weights`: a station's own over D_j,
or the other stations' over C_j. They are a bitmap of the terminals that have one, and then those
as float32.
"""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np
from msgspec.structs import replace

from multicell.arrays import FloatArray
from multicell.model.cell import Cell
from multicell.strategy import StrategyError
from signalling.clock import COORDINATOR, START
from signalling.exchanges.ends import CoordinatorEnd, End, Outbox, Program, StationEnd
from signalling.messages.arrays import SINGLE, from_bitmap, from_bytes, to_bitmap, to_bytes
from signalling.messages.codec import ProtocolError
from signalling.messages.frames import Frame
from signalling.messages.wording import array_words, member_words

# Weights that have no frame to travel with are repeated this often, in case they were lost.
REPEAT_SLOTS = 10
# Above the fair weight of a terminal that is never served.
_MAX_WEIGHT = 1e22


class Weights(Frame, frozen=True):
    """In a slot in which the exchange has no frame to carry them."""

    weights: bytes


class StationWeights(Weights, frozen=True, tag=52):
    pass


class CoordinatorWeights(Weights, frozen=True, tag=53):
    pass


def pack_weights(weights: FloatArray) -> bytes:
    present = weights > 0
    return to_bitmap(present) + to_bytes(weights[present], SINGLE)


def unpack_weights(data: bytes, terminals: int) -> FloatArray:
    split, weights = (terminals + 7) // 8, np.zeros(terminals)
    present = from_bitmap(data[:split], (1, terminals))[0]
    weights[present] = from_bytes(data[split:], SINGLE, (int(np.count_nonzero(present)),))
    return checked_weights(weights)


def checked_weights(weights: FloatArray) -> FloatArray:
    if np.count_nonzero((weights < 0) | (weights > _MAX_WEIGHT)):
        raise ProtocolError("the weights are impossible")
    return weights


def weight_words(frame: Frame, cell: Cell) -> Iterator[str]:
    if (data := getattr(frame, "weights", None)) is not None:
        entries = cell.terminals if frame.sender == COORDINATOR else cell.terminals[cell.servable]
        terminals = entries[:: cell.layers] // cell.layers
        weights = unpack_weights(data, len(terminals))
        values = array_words("weights", weights[weights > 0].astype(SINGLE))
        yield f"{values} for {member_words(terminals[weights > 0], 1)}"


class Relay(Program):
    """What both ends do. Until a peer has spoken, the long-term weights hold."""

    def __init__(self, end: End, alone: type[Weights], node: int) -> None:
        self._end, self._alone, self._node = end, alone, node
        # By peer: the stamp of its newest weights, and the slot and bytes of the last sent to it.
        self._heard: dict[int, int] = defaultdict(int)
        self._told: dict[int, tuple[int, bytes]] = defaultdict(lambda: (-REPEAT_SLOTS, b""))

    def receive(self, stamp: int, frame: Frame) -> None:
        data = getattr(frame, "weights", None)
        if data is not None and frame.stamp > self._heard[frame.sender]:
            self._hear(frame.sender, data)
            self._heard[frame.sender] = frame.stamp
        if not isinstance(frame, Weights):
            self._end.receive(stamp, frame)

    def send(self, stamp: int) -> Outbox:
        outbox, clock = self._end.send(stamp), self._end.clock
        slot, phase = clock.slot(stamp), clock.phase(stamp)
        if phase < START:
            return outbox
        # Where frames are answered, another comes soon, and the weights wait for it.
        unasked = phase <= START + 1 and not self._end.setup.traits.answered_rounds
        told = dict(outbox)
        for peer in self._peers():
            frame, (last_slot, last) = outbox.get(peer), self._told[peer]
            if frame and phase == START and not hasattr(frame, "weights"):
                raise StrategyError(f"weights change, but {type(frame).__name__} cannot carry them")
            if slot == last_slot or not (hasattr(frame, "weights") if frame else unasked):
                continue
            packed = pack_weights(self._weights_for(peer))
            if frame:
                told[peer] = replace(frame, weights=packed)
            elif packed != last or slot >= last_slot + REPEAT_SLOTS:
                told[peer] = self._alone(self._node, stamp, packed)
            else:
                continue
            self._told[peer] = slot, packed
        return told

    @abstractmethod
    def _peers(self) -> Collection[int]: ...

    @abstractmethod
    def _weights_for(self, peer: int) -> FloatArray: ...

    @abstractmethod
    def _hear(self, peer: int, data: bytes) -> None: ...


class StationRelay(Relay):
    def __init__(self, end: StationEnd) -> None:
        super().__init__(end, StationWeights, end.cell.station)
        self._weights, self._cell = end.weights, end.cell

    def _peers(self) -> Collection[int]:
        return (COORDINATOR,)

    def _weights_for(self, peer: int) -> FloatArray:
        own = self._weights.values * self._weights.home
        return own[self._cell.servable][:: self._cell.layers]

    def _hear(self, peer: int, data: bytes) -> None:
        self._weights.set_others(unpack_weights(data, len(self._cell.home) // self._cell.layers))


class CoordinatorRelay(Relay):
    """It keeps the newest weights in the deployment's own array."""

    _end: CoordinatorEnd

    def __init__(self, end: CoordinatorEnd) -> None:
        super().__init__(end, CoordinatorWeights, COORDINATOR)
        network = end.deployment
        own = network.home == np.arange(len(network.antennas))[:, None]
        # What each station last said, [station, terminal].
        self._reported = (own * network.weights)[:, :: network.layers].copy()
        self._linked: list[int] = []
        self.refresh()

    def refresh(self) -> None:
        """After the end's."""
        clusters, layers = self._end.deployment.clusters, self._end.deployment.layers
        self._weights = self._end.deployment.weights.reshape(-1, layers)
        self._known = [np.flatnonzero(row) for row in clusters.coordinate[:, ::layers]]
        self._servable = [np.flatnonzero(row) for row in clusters.serve[:, ::layers]]
        self._weights[:] = self._reported.max(axis=0)[:, None]
        self._reported *= clusters.serve[:, ::layers]

    def release(self, absent: Collection[int]) -> None:
        """Nothing is known of a station's queues while it cannot be reached."""
        self._end.release(absent)
        self._linked = [j for j in range(len(self._reported)) if j not in absent]
        for station in absent:
            self._hold(station, np.zeros(len(self._servable[station])))

    def _peers(self) -> Collection[int]:
        return self._linked

    def _weights_for(self, peer: int) -> FloatArray:
        return np.where(self._reported[peer] > 0, 0, self._weights[:, 0])[self._known[peer]]

    def _hear(self, peer: int, data: bytes) -> None:
        self._hold(peer, unpack_weights(data, len(self._servable[peer])))

    def _hold(self, station: int, weights: FloatArray) -> None:
        servable = self._servable[station]
        self._reported[station, servable] = weights
        self._weights[servable] = self._reported[:, servable].max(axis=0)[:, None]
