"""The account of file traffic, and the user throughput as 3GPP's TR 36.889 defines it.

A file's throughput is its size over the time from its arrival to its last bit. One that is
unfinished at the end counts with its bits so far, and a dropped one with none. A user's
throughput is the mean of its files'.
"""

import math
from collections import deque
from typing import Any

import numpy as np

from channel_server.clock.outcome import Outcome
from channel_server.planning.plan import Plan
from multicell.arrays import FloatArray, IntArray

PERCENTILES = (5, 50, 95)
# With fewer for each terminal, the percentiles show the luck of single files.
FEWEST_FILES = 10
TOO_FEW_FILES = (
    f"The user throughput has percentiles only where each terminal can expect {FEWEST_FILES} files "
    "after the warm-up. Raise slots."
)
# A terminal is overloaded if it ends with this many files, and had some all the second half.
_LONG_QUEUE_FILES = 3
# So is the network, if its backlog grew by this share of the offered load, and by more than chance.
_GROWTH_SHARE = 0.1


class TrafficStatistics:
    """Means are over the slots after the warm-up, and the files that came in them.

    It keeps its own list of waiting files, since the queues are a slot ahead of it when a run
    fails in that slot.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._waiting: list[deque[int]] = [deque() for _ in range(plan.source.terminals)]
        self._queued_bits: IntArray = np.zeros(plan.source.terminals, np.int64)
        self._slots = 0
        self._files = dict.fromkeys(("offered", "finished", "dropped"), 0)
        self._delivered_bits = np.zeros(plan.source.terminals, np.int64)
        self._last_empty = np.full(plan.source.terminals, -1)
        self._start_means()

    def add(self, outcome: Outcome) -> None:
        slot, events, bits = outcome.slot, outcome.queues, outcome.delivered.bits
        assert events is not None and bits is not None  # noqa: PT018
        if slot == self._plan.warmup:
            self._start_means()
        self._queued_bits, self._slots = events.left, slot + 1
        self._files["offered"] += int(events.arrived.sum())
        self._files["dropped"] += int(events.dropped.sum())
        self._files["finished"] += len(events.finished)
        self._delivered_bits += bits
        self._last_empty[events.left == 0] = slot
        self._arrived += events.arrived
        self._served_bits += int(bits.sum())
        for own in outcome.scored.radiated.values():
            if len(own.beams):
                self._busy += int(np.count_nonzero(own.served.any(axis=1)))
        admitted = events.arrived - events.dropped
        for terminal in admitted.nonzero()[0].tolist():
            self._waiting[terminal].extend([slot] * admitted[terminal])
        for terminal, arrival in events.finished:
            self._waiting[terminal].popleft()
            if arrival >= self._first:
                self._bits_per_slot[terminal] += self._plan.file_bits / (slot + 1 - arrival)
                self._finished += 1
                self._file_slots += slot + 1 - arrival

    def summary(self) -> dict[str, Any]:
        """Of at least one slot."""
        plan, slots, file_bits = self._plan, self._slots - self._first, self._plan.file_bits
        slot_ms, sums = plan.scenario.backhaul.slot_ms, self._bits_per_slot.copy()
        for terminal, arrivals in enumerate(self._waiting):
            if arrivals and arrivals[0] >= self._first:
                sent = -self._queued_bits[terminal] % file_bits
                sums[terminal] += sent / (self._slots - arrivals[0])
        unfinished = sum(map(len, self._waiting))
        to_mbps, users = 1 / (1000 * slot_ms), self._arrived > 0
        throughput = to_mbps * sums / np.maximum(self._arrived, 1)
        offered_bits, file_bytes = int(self._arrived.sum()) * file_bits, file_bits // 8
        return {
            "offered_mbps": to_mbps * offered_bits / slots,
            "served_mbps": to_mbps * self._served_bits / slots,
            "utilisation": self._busy / (slots * plan.stations * plan.source.subcarriers),
            "throughput_mbps": self._throughput_figures(throughput[users], slots),
            "terminal_throughput_mbps": np.where(users, throughput, None).tolist(),  # type: ignore[call-overload]
            "file_time_ms": slot_ms * self._file_slots / self._finished if self._finished else None,
            "files": self._files | {"unfinished": unfinished},
            "bytes": {
                "offered": self._files["offered"] * file_bytes,
                "delivered": sum((self._delivered_bits // 8).tolist()),
                "queued": sum((-(-self._queued_bits // 8)).tolist()),
                "dropped": self._files["dropped"] * file_bytes,
            },
            "overloaded": self._overloaded(offered_bits, unfinished),
        }

    def _throughput_figures(self, users: FloatArray, slots: int) -> dict[str, float | None]:
        """The expected count decides, and not the drawn one, so that all seeds have the same."""
        expected = self._plan.files_per_slot * slots
        enough = len(users) and expected[expected > 0].min() >= FEWEST_FILES
        return {"mean": float(users.mean()) if len(users) else None} | {
            f"p{level}": float(np.percentile(users, level)) if enough else None
            for level in PERCENTILES
        }

    def _start_means(self) -> None:
        self._first = self._slots
        self._arrived = np.zeros(len(self._delivered_bits), np.int64)
        self._bits_per_slot = np.zeros(len(self._delivered_bits))
        self._served_bits = self._busy = self._finished = self._file_slots = 0

    def _overloaded(self, offered_bits: int, unfinished: int) -> bool:
        file_bits = self._plan.file_bits
        long_queue = self._queued_bits > (_LONG_QUEUE_FILES - 1) * file_bits
        chance = 3 * math.sqrt(unfinished) * file_bits
        grew = offered_bits - self._served_bits > max(_GROWTH_SHARE * offered_bits, chance)
        stuck = (long_queue & (self._last_empty < self._slots // 2)).any()
        return bool(self._files["dropped"] or stuck or grew)


def overload_warning(summary: dict[str, Any]) -> str | None:
    if not (traffic := summary.get("traffic", {})).get("overloaded"):
        return None
    return (
        "the load is past capacity, at least at some terminals, so the user throughput depends on "
        "the run's length. {served_mbps:.4g} of {offered_mbps:.4g} Mbit/s were served; "
        "{files[unfinished]:,} files are unfinished, and {files[dropped]:,} were dropped."
    ).format(**traffic)
