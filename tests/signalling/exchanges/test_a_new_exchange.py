"""All that a new exchange takes: this file's first part, and its place in `EXCHANGES`.

In each of three rounds the stations say a number, and the coordinator answers with the sum.
"""

import numpy as np
import pytest

import dvsinr
from multicell.model.sinr import Streams
from multicell.strategy import AnyStrategy
from signalling.clock import COORDINATOR
from signalling.exchanges import EXCHANGES
from signalling.exchanges.ends import CoordinatorEnd, Exchange, StationEnd
from signalling.messages.frames import Frame


class Counting(AnyStrategy):
    def __init__(self, cell):
        pass


class Number(Frame, frozen=True, tag=100):
    value: int
    weights: bytes | None = None

    def content(self, cell):
        yield f"value = {self.value}"


class Counter(StationEnd):
    value = 1

    def take(self, stamp, frame):
        self.value = frame.value

    def outbox(self, stamp):
        over = self.clock.phase(stamp) == self.clock.end
        return {} if over else {COORDINATOR: Number(self.cell.station, stamp, self.value)}

    def transmit(self):
        return Streams.of(np.zeros(self.csi.channel.shape, complex))


class Adder(CoordinatorEnd):
    def start(self):
        self.heard = {}

    def take(self, stamp, frame):
        self.heard[frame.sender] = frame.value

    def outbox(self, stamp):
        heard, self.heard = self.heard, {}
        return dict.fromkeys(heard, Number(COORDINATOR, stamp, sum(heard.values())))


EXCHANGE = Exchange(
    "sums", Counting, lambda *_: {"rounds": 3, "answered_rounds": 3}, Counter, Adder
)


@pytest.fixture(autouse=True)
def one_line():
    EXCHANGES.insert(0, EXCHANGE)
    yield
    EXCHANGES.remove(EXCHANGE)


def answers(**backhaul):
    keys = {"strategy": Counting, "slots": 2, "warmup": 0, "backhaul": backhaul}
    result = dvsinr.run(keys, messages=True)
    assert result.summary["backhaul"]["by_type"].keys() == {"number"}
    return [(m["sent_ms"], m["content"], m["fate"]) for m in result.messages if m["receiver"] == 0]


@pytest.mark.parametrize("delay_ms", [0, 0.16])
def test_it_runs_three_rounds_in_a_slot_and_is_counted_and_logged(delay_ms):
    assert answers(delay_ms=delay_ms) == [
        (pytest.approx((2 * n + 1) / 6), f"value = {2 ** (n + 1)}", "delivered") for n in range(6)
    ]


def test_changing_weights_travel_with_its_frames():
    keys = {"strategy": Counting, "slots": 2, "warmup": 0}
    log = dvsinr.run(keys | {"objective": {"weights": "throughput-fair"}}, messages=True).messages
    assert [m["sent_ms"] for m in log if m["sender"] == 0 and "weights" in m["content"]] == [0, 1]


def test_a_delay_over_half_a_round_makes_its_frames_late():
    assert answers(delay_ms=0.17)[0] == (0.5, "value = 2", "late")
