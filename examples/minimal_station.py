"""A base station in plain pyzmq and msgpack, written from docs/reference/protocol.md.

    dvsinr run --station 1="python examples/minimal_station.py" --messages

It takes part in Table I. On each subcarrier it proposes the terminal with the largest weighted
rate, and sends to it by maximum ratio, at equal power. It protects nobody.
"""

import argparse
import math
import struct
import sys
from pathlib import Path
from typing import Any

import msgpack
import zmq
import zmq.auth

REFUSAL, JOIN, ASSIGN, LOADED, LOCAL_CELL, READY, UNLINK = 1, 2, 17, 18, 20, 22, 25
TICK, LOCAL_CHANNELS, DONE, PROBE, STATUS, DISMISS, FAILURE, STOP, BYE = range(26, 35)
HELLO, PROPOSAL, GRANT, ALLOCATION, UPDATE, GAIN_REPORT = 41, 42, 43, 44, 45, 48
COORDINATOR = -1
GAINS, START, END, STAMPS_PER_SLOT = 0, 2, 6, 8

Message = list[Any]


def numbers(data: bytes, kind: str = "d") -> tuple[Any, ...]:
    return struct.unpack(f"<{len(data) // struct.calcsize(kind)}{kind}", data)


def packed(values: list[float], kind: str = "d") -> bytes:
    return struct.pack(f"<{len(values)}{kind}", *values)


def bit(bitmap: bytes, place: int) -> bool:
    return bool(bitmap[place // 8] & 128 >> place % 8)


def bitmap(bits: list[bool]) -> bytes:
    rows = (bits[first : first + 8] for first in range(0, len(bits), 8))
    return bytes(sum(one << 7 - place for place, one in enumerate(row)) for row in rows)


def on_the_wire(payload: bytes) -> int:
    return len(payload) + (2 if len(payload) < 256 else 9)


class Radio:
    """The strategy, for one cluster. A terminal is its place in C_j, and S a set of pairs
    (subcarrier, terminal)."""

    def __init__(self, station: int, cell: Message) -> None:
        self.antennas, self.subcarriers, self.power, _, self.timeout = cell[1:6]
        terminals, servable, home, weights, self.gain = cell[6:11]
        self.known = range(len(numbers(terminals, "i")))
        self.servable = [k for k in self.known if bit(servable, k)]
        self.home = [k for k, j in enumerate(numbers(home, "i")) if j == station]
        self.weights = {k: numbers(weights)[k] for k in self.home}
        self.granted: set[tuple[int, int]] = set()
        self.channel: tuple[float, ...] = ()

    def row(self, subcarrier: int, terminal: int) -> list[complex]:
        first = 2 * self.antennas * (subcarrier * len(self.known) + terminal)
        parts = self.channel[first : first + 2 * self.antennas]
        return list(map(complex, parts[::2], parts[1::2]))

    def strength(self, subcarrier: int, terminal: int) -> float:
        return sum(abs(h) ** 2 for h in self.row(subcarrier, terminal))

    def propose(self) -> set[tuple[int, int]]:
        def worth(pair: tuple[int, int]) -> float:
            snr = self.strength(*pair) * self.power / self.subcarriers
            return self.weights[pair[1]] * math.log2(1 + snr)

        choices = ([(c, k) for k in self.home] for c in range(self.subcarriers))
        best = (max(pairs, key=worth) for pairs in choices if pairs)
        return {pair for pair in best if worth(pair) > 0}

    def adopt(self, scheduled: bytes) -> None:
        pairs = [(c, k) for c in range(self.subcarriers) for k in self.servable]
        self.granted = {pair for place, pair in enumerate(pairs) if bit(scheduled, place)}

    def as_bitmap(self, pairs: set[tuple[int, int]], terminals: Any) -> bytes:
        return bitmap([(c, k) in pairs for c in range(self.subcarriers) for k in terminals])

    def own_weights(self) -> bytes:
        weights = [self.weights.get(k, 0) for k in self.servable]
        return bitmap([w > 0 for w in weights]) + packed([w for w in weights if w > 0], "f")

    def transmission(self, alone: bool) -> Message:
        served = self.propose() if alone else {p for p in self.granted if self.strength(*p) > 0}
        beams: list[float] = []
        for pair in sorted(served):
            scale = math.sqrt(self.power / len(served) / self.strength(*pair))
            beams += [part for h in self.row(*pair) for part in (scale * h.real, -scale * h.imag)]
        nobody = self.as_bitmap(set(), self.known)
        return [self.as_bitmap(served, self.known), packed(beams), nobody, alone]


class Station:
    """The protocol. It leaves out the mending of a real connection that breaks."""

    def __init__(self, flags: argparse.Namespace) -> None:
        self.context, self.flags = zmq.Context(), flags
        self.air = self.connect("channel_server", flags.channel_server, heartbeat_ms=500)
        self.backhaul = self.connect("central", flags.central, heartbeat_ms=0)
        self.radio: Radio | None = None
        self.inbox: dict[int, bytes] = {}
        self.tick: Message | None = None
        self.reached = self.newest = self.last_tick = self.exchange = 0
        # The type and the stamp of the claim that waits for its answer.
        self.open: tuple[int, int] | None = None

    def connect(self, peer: str, address: str, heartbeat_ms: int) -> "zmq.Socket[bytes]":
        socket = self.context.socket(zmq.DEALER)
        socket.heartbeat_ivl, socket.heartbeat_timeout, socket.linger = heartbeat_ms, 0, 1000
        if keys := self.flags.keys:
            public, secret = zmq.auth.load_certificate(next(keys.glob("*.key_secret")))
            socket.curve_publickey, socket.curve_secretkey = public, secret or b""
            socket.curve_serverkey = zmq.auth.load_certificate(keys / f"{peer}.key")[0]
        socket.connect(address)
        return socket

    def tell(self, *message: Any) -> None:
        self.air.send(msgpack.packb(message))

    def run(self) -> None:
        self.tell(JOIN, 1, "station", self.flags.id, "minimal_station.py")
        while True:
            for socket in zmq.select([self.air, self.backhaul], [], [])[0]:
                payload = socket.recv()
                # Trailing nil fields may be left out.
                message: Message = [*msgpack.unpackb(payload), None, None, None]
                if socket is self.air:
                    self.obey(message)
                else:
                    self.inbox[message[2]] = payload
            self.take_steps()

    def obey(self, message: Message) -> None:
        kind = message[0]
        if kind == ASSIGN:
            self.number, self.token, self.weights_change = message[1], message[2], message[6]
            self.tell(LOADED)
        elif kind == LOCAL_CELL:
            self.set_up(message)
        elif kind == LOCAL_CHANNELS and self.radio:
            self.radio.channel = numbers(message[2])
            if message[4] is not None:
                self.radio.weights = dict(zip(self.radio.home, numbers(message[4]), strict=True))
            self.radio.timeout = max(self.radio.timeout, message[5] or 0)
            self.obey(message[1])
        elif kind == TICK:
            self.tick, self.last_tick = message, message[1]
            self.sent: list[Message] = []
            self.received: list[Message] = []
            self.transmission: Message | None = None
        elif kind == PROBE:
            self.tell(STATUS, message[1], self.reached, self.missing())
        elif kind == STOP:
            self.tell(BYE)
            self.context.destroy()
            sys.exit(message[1])
        elif kind in (REFUSAL, DISMISS, UNLINK):
            sys.exit(f"minimal_station.py gives up: {message[2] or 'it has lost a connection.'}")

    def set_up(self, cell: Message) -> None:
        layers, link_adaptation, (exchange, *_) = cell[14:17]
        if exchange != "table-one" or layers > 1 or link_adaptation:
            self.tell(FAILURE, "minimal_station.py needs Table I, one layer and Shannon's link.")
            return
        if self.radio is None:
            self.tell(READY, 0)
            self.backhaul.send(msgpack.packb([HELLO, self.number, 1, self.token]))
        else:
            # A refresh. What is still on its way speaks of the old cluster.
            self.newest = self.last_tick - self.last_tick % STAMPS_PER_SLOT + END
        self.radio, self.open = Radio(self.number, cell), None

    def missing(self) -> list[Message]:
        """Of the messages that the next step names, or else of those to confirm."""
        if self.tick is None:
            return []
        _, _, _, steps, _, confirm = self.tick[:6]
        needed = steps[0][1] + steps[0][2] if steps else confirm
        return [parcel for parcel in needed if parcel[1] not in self.inbox]

    def take_steps(self) -> None:
        while self.tick and not self.missing():
            _, stamp, horizon, steps, absent, confirm = self.tick[:6]
            if steps:
                instant, deliver, discard = steps.pop(0)
                self.step(instant, deliver, discard, alone=bool(absent))
                continue
            self.confirm(confirm)
            self.tell(DONE, stamp, self.sent, self.received, self.transmission)
            self.inbox = {sent: held for sent, held in self.inbox.items() if sent >= horizon}
            self.tick = None

    def step(self, stamp: int, deliver: list[Message], discard: list[Message], alone: bool) -> None:
        assert self.radio is not None
        radio, phase, self.reached = self.radio, stamp % STAMPS_PER_SLOT, stamp
        self.confirm(deliver + discard)
        for _, sent in sorted(deliver):
            if sent > self.newest:
                self.newest = sent
                self.take(stamp, msgpack.unpackb(self.inbox[sent]))
        if phase == GAINS:
            self.send(GAIN_REPORT, stamp, radio.gain)
        elif phase == START and not self.waits(stamp):
            self.exchange = (self.exchange + 1) % 128
            self.claim(PROPOSAL, stamp, radio.propose())
        elif phase == END:
            self.transmission = radio.transmission(alone)

    def waits(self, stamp: int) -> bool:
        """For an answer, within the time-out. A slot has four quarters, and then idle stamps."""
        assert self.radio is not None
        if self.open is None:
            return False
        slot, phase = divmod(self.open[1], STAMPS_PER_SLOT)
        return stamp // STAMPS_PER_SLOT - slot - (phase - START) / 4 < self.radio.timeout

    def take(self, stamp: int, frame: Message) -> None:
        assert self.radio is not None
        # A Handover has its S in the same place.
        kind, _, _, exchange, scheduled = frame[:5]
        self.radio.adopt(scheduled)
        if self.open and exchange == self.exchange:
            if (self.open[0], kind) == (PROPOSAL, GRANT):
                self.claim(ALLOCATION, stamp, self.radio.granted)
            elif (self.open[0], kind) == (ALLOCATION, UPDATE):
                self.open = None

    def claim(self, kind: int, stamp: int, pairs: set[tuple[int, int]]) -> None:
        assert self.radio is not None
        weights = [None, self.radio.own_weights()] if self.weights_change else []
        scheduled, self.open = self.radio.as_bitmap(pairs, self.radio.servable), (kind, stamp)
        self.send(kind, stamp, self.exchange, scheduled, *weights)

    def send(self, kind: int, stamp: int, *fields: Any) -> None:
        payload = msgpack.packb([kind, self.number, stamp, *fields])
        self.backhaul.send(payload)
        self.sent.append([COORDINATOR, stamp, kind, on_the_wire(payload)])

    def confirm(self, parcels: list[Message]) -> None:
        for sender, stamp in parcels:
            payload = self.inbox[stamp]
            self.received.append([sender, stamp, msgpack.unpackb(payload)[0], on_the_wire(payload)])


def main() -> None:
    parser = argparse.ArgumentParser(description="A base station that speaks Table I.")
    parser.add_argument("--channel-server", default="tcp://127.0.0.1:5750")
    parser.add_argument("--central", default="tcp://127.0.0.1:5751")
    parser.add_argument("--id", type=int)
    parser.add_argument("--keys", type=Path)
    Station(parser.parse_known_args()[0]).run()


if __name__ == "__main__":
    main()
