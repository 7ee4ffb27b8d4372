"""The account of the backhaul. Each message is one `Passage`, and all totals derive from those."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from multicell.model.topology import COORDINATOR, Hop, Topology
from signalling.backhaul.loads import DataLoad, LinkLoads
from signalling.backhaul.passage import DELIVERY_FAULTS, UNFINISHED, Passage
from signalling.messages.codec import ProtocolError, message_types
from signalling.messages.frames import Frame

_COLUMNS = [
    f"backhaul_{name}" for name in ("messages", "bytes", "bytes_up", "bytes_down", *DELIVERY_FAULTS)
]


@cache
def frame_kind(code: int) -> tuple[str, str]:
    """A type of frame's name in the results, and its account; or ProtocolError."""
    kind = message_types().get(code)
    if kind is None or not issubclass(kind, Frame):
        raise ProtocolError(f"no backhaul message has the type {code}")
    return re.sub(r"\B(?=[A-Z])", "_", kind.__name__).lower(), kind.account


class _Entry(NamedTuple):
    """A station's messages of one type. "down" are the coordinator's to it, and "up" its own."""

    name: str
    account: str
    way: str
    messages: int
    size: int


class Ledger:
    """A slot's events count once the slot is closed.

    Attributes:
        logs: whether the messages' content is wanted.
        open: the passages that were unfinished at the last close, and newer ones.
    """

    def __init__(self, topology: Topology, slot_ms: float) -> None:
        self.logs = False
        self.open: list[Passage] = []
        self._stations, self.loads = len(topology.site), LinkLoads(topology, slot_ms)
        # Messages and bytes, by station, type and whether they went down.
        self._counts: dict[tuple[int, int, bool], list[int]] = defaultdict(lambda: [0, 0])
        self._faults: Counter[tuple[int, str]] = Counter()
        self._payload = self._in_site = 0
        self._data = self._data_in_site = 0.0

    def close_slot(
        self, carried: Mapping[Hop, float] | None, data: DataLoad
    ) -> tuple[dict[str, int], list[Passage]]:
        """The slot's figures under their column names, and the passages that ended in it.

        Args:
            carried: the messages' bytes that left on each hop; None if each left whole at once.
        """
        row = dict.fromkeys(_COLUMNS, 0)
        begun: dict[Hop, int] = {}
        ended: list[Passage] = []
        unfinished: list[Passage] = []
        for each in self.open:
            if each.counted < each.begun and (each.begun or not each.path):
                self._count(each, row, begun)
            if each.fate == "delivered":
                ended.append(each)
                continue
            if each.fate in DELIVERY_FAULTS:
                station = each.receiver if each.sender == COORDINATOR else each.sender
                self._faults[station, each.fate] += 1
                row[f"backhaul_{each.fate}"] += 1
            (unfinished if each.fate in UNFINISHED else ended).append(each)
        row["backhaul_bytes"] = row["backhaul_bytes_up"] + row["backhaul_bytes_down"]
        self.open[:] = unfinished
        self.loads.add(begun, begun if carried is None else carried, data.by_hop)
        self._data, self._data_in_site = self._data + data.copies, self._data_in_site + data.in_site
        return row, ended

    def summary(self) -> dict[str, Any]:
        entries: list[list[_Entry]] = [[] for _ in range(self._stations)]
        for (station, code, down), counts in sorted(self._counts.items(), key=lambda c: c[0][1]):
            entries[station].append(_Entry(*frame_kind(code), "down" if down else "up", *counts))
        faults = [
            Counter({fate: self._faults[j, fate] for fate in DELIVERY_FAULTS})
            for j in range(self._stations)
        ]
        everyone = [entry for own in entries for entry in own]
        return {
            "user_data_bytes": round(self._data),
            **_breakdown(everyone, sum(faults, Counter())),
            "payload_bits": self._payload,
            "in_site_bytes": self._in_site + round(self._data_in_site),
            "in_site_user_data_bytes": round(self._data_in_site),
            "by_station": list(map(_breakdown, entries, faults)),
            **{each: _total(everyone, account=each) for each in ("setup", "refresh")},
            "links": self.loads.summary(),
        }

    def _count(self, each: Passage, row: dict[str, int], begun: dict[Hop, int]) -> None:
        """A message counts once in the totals, and on every link that it begins to cross."""
        first, size, down = each.counted < 0, each.size, each.sender == COORDINATOR
        for hop in each.path[0 if first else each.counted : each.begun]:
            begun[hop] = begun.get(hop, 0) + size
        each.counted = each.begun
        if not first:
            return
        if each.path:
            row["backhaul_messages"] += 1
            row["backhaul_bytes_down" if down else "backhaul_bytes_up"] += size
            self._payload += each.payload
        elif frame_kind(each.code)[1] == "slots":
            self._in_site += size
            return
        counts = self._counts[each.receiver if down else each.sender, each.code, down]
        counts[0] += 1
        counts[1] += size


def _breakdown(entries: list[_Entry], faults: Counter[Any]) -> dict[str, Any]:
    entries = [entry for entry in entries if entry.account == "slots"]
    return {
        **_total(entries),
        **{fate: faults[fate] for fate in DELIVERY_FAULTS},
        **{way: _total(entries, way=way) for way in ("up", "down")},
        "by_type": {n: _total(entries, name=n) for n in dict.fromkeys(e.name for e in entries)},
    }


def _total(entries: list[_Entry], **only: str) -> dict[str, int]:
    chosen = [e for e in entries if all(getattr(e, key) == value for key, value in only.items())]
    return {"messages": sum(e.messages for e in chosen), "bytes": sum(e.size for e in chosen)}
