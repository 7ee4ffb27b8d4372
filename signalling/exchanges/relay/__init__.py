"""Around any exchange: a home station's changing weights and reports go to the others.

They pass through the coordinator, or else from peer to peer. A connection's first frame of a slot
carries them, in its fields `weights` and `reports`.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator

import numpy as np
from msgspec.structs import replace

from multicell.model.cell import Cell
from multicell.strategy import StrategyError
from signalling.clock import COORDINATOR, START
from signalling.exchanges.ends import CoordinatorEnd, End, Outbox, Program, StationEnd
from signalling.exchanges.relay.reports import CoordinatorReports, StationReports
from signalling.exchanges.relay.topic import Topic, entries_of
from signalling.exchanges.relay.weights import CoordinatorWeightTopic, StationWeightTopic
from signalling.messages.arrays import SINGLE
from signalling.messages.frames import Frame
from signalling.messages.relayed import Relayed, unpack_weights
from signalling.messages.wording import array_words, member_words


class Notice(Frame, frozen=True):
    """In a slot in which the exchange has no frame to carry them."""

    weights: bytes | None = None
    reports: Relayed | None = None


class StationWeights(Notice, frozen=True, tag=52):
    pass


class CoordinatorWeights(Notice, frozen=True, tag=53):
    pass


class TerminalReports(Notice, frozen=True, tag=55):
    pass


class Relay(Program):
    def __init__(self, end: End, node: int, peers: Collection[int], topics: list[Topic]) -> None:
        self._end, self._node, self._peers, self.topics = end, node, peers, topics
        self._absent: Collection[int] = ()
        # The stamp of the newest that was heard, by field and peer; and each peer's last slot told.
        self._heard: dict[tuple[str, int], int] = defaultdict(int)
        self._told_in: dict[int, int] = {}

    def receive(self, stamp: int, frame: Frame) -> None:
        for topic in self.topics:
            value, key = getattr(frame, topic.field, None), (topic.field, frame.sender)
            if value is not None and frame.stamp > self._heard[key]:
                topic.hear(frame.sender, value, self._end.clock.slot(frame.stamp))
                self._heard[key] = frame.stamp
        if not isinstance(frame, Notice):
            self._end.receive(stamp, frame)

    def send(self, stamp: int) -> Outbox:
        outbox, clock = self._end.send(stamp), self._end.clock
        slot, phase = clock.slot(stamp), clock.phase(stamp)
        # Where frames are answered, another comes soon, and they wait for it.
        unasked = phase <= START + 1 and not self._end.setup.traits.answered_rounds
        if phase < START or not (outbox or unasked):
            return outbox
        told = dict(outbox)
        for peer in self._peers:
            frame = outbox.get(peer)
            if (frame or unasked) and self._told_in.get(peer) != slot and peer not in self._absent:
                if news := self._news(peer, slot, frame):
                    told[peer] = replace(frame or self._notice(stamp, news), **news)
                self._told_in[peer] = slot
        return told

    def release(self, absent: Collection[int]) -> None:
        """Nothing is known of a station's terminals while it cannot be reached."""
        self._end.release(absent)
        self._absent = absent
        for peer in absent:
            for topic in self.topics:
                topic.forget(peer)

    def _news(self, peer: int, slot: int, frame: Frame | None) -> dict[str, object]:
        news = {}
        for topic in self.topics:
            if frame and not hasattr(frame, topic.field):
                if self._node == COORDINATOR:
                    continue
                raise StrategyError(f"{type(frame).__name__} cannot carry the {topic.field}")
            if (value := topic.news(peer, slot, carried=frame is not None)) is not None:
                news[topic.field] = value
        return news

    def _notice(self, stamp: int, news: Collection[str]) -> Frame:
        weights = CoordinatorWeights if self._node == COORDINATOR else StationWeights
        return (TerminalReports if "reports" in news else weights)(self._node, stamp)


def around_station(end: StationEnd, *, reports: bool) -> Program:
    topics: list[Topic] = [StationWeightTopic(end)] if end.weights.change else []
    topics += [StationReports(end)] if reports else []
    traits, cell = end.setup.traits, end.cell
    if not (topics and (traits.coordinator or traits.peers)):
        return end
    told = [j for j in cell.neighbours if entries_of(cell, cell.station, j).any()]
    return Relay(end, cell.station, told if traits.peers else [COORDINATOR], topics)


def around_coordinator(end: CoordinatorEnd, old: Program | None, *, reports: bool) -> Program:
    """Again once stations have reports to send, with the `old` one."""
    topics = old.topics if isinstance(old, Relay) else []
    if old is None and end.setup.weights_change:
        topics.append(CoordinatorWeightTopic(end))
    if reports and not any(topic.field == "reports" for topic in topics):
        topics.append(CoordinatorReports(end))
    if isinstance(old, Relay):
        return old
    return Relay(end, COORDINATOR, range(len(end.deployment.antennas)), topics) if topics else end


def relayed_words(frame: Frame, cell: Cell, receiver: int) -> Iterator[str]:
    weights, reports = getattr(frame, "weights", None), getattr(frame, "reports", None)
    if weights is not None:
        terminals = cell.terminals[entries_of(cell, frame.sender, receiver)][:: cell.layers]
        values = unpack_weights(weights, len(terminals))
        members = member_words(terminals[values > 0] // cell.layers, 1)
        yield f"{array_words('weights', values[values > 0].astype(SINGLE))} for {members}"
    if reports is not None:
        terminals = cell.terminals[entries_of(cell, frame.sender, receiver)]
        served = reports.read((cell.subcarriers, len(terminals)), frame.stamp).codes > 0
        members = member_words(terminals[served.any(axis=0)], cell.layers)
        yield f"reports of {members} on {np.count_nonzero(served)} streams"


def relayed_bits(frame: Frame) -> int:
    """They count as payload, in whole bytes."""
    weights, reports = getattr(frame, "weights", None), getattr(frame, "reports", None)
    return 8 * (len(weights or b"") + (len(reports.served) + len(reports.codes) if reports else 0))
