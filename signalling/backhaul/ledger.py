"""The account of the backhaul. Each message is one `Passage`, and all totals derive from those."""

import re
from collections import Counter
from functools import cache
from typing import Any, Literal

from msgspec import Struct

from signalling.clock import COORDINATOR
from signalling.messages.codec import ProtocolError, message_types
from signalling.messages.frames import Frame

Fate = Literal["queued", "superseded", "unsent", "in transit", "delivered", "late", "lost"]
DELIVERY_FAULTS: tuple[Fate, ...] = ("lost", "late", "superseded")
_UNSENT, UNFINISHED = ("queued", "superseded", "unsent"), ("queued", "in transit")
_COLUMNS = [
    f"backhaul_{name}" for name in ("messages", "bytes", "bytes_up", "bytes_down", *DELIVERY_FAULTS)
]


class Passage(Struct, gc=False):
    """A message on its way. Times are in slots.

    Attributes:
        slot: in which it was sent.
        size: its bytes on the wire.
        counted: whether the totals hold it, which they do from the slot in which it left the queue.
    """

    sender: int
    receiver: int
    stamp: int
    code: int
    size: int
    slot: int
    sent: float
    content: str | None = None
    fate: Fate = "queued"
    arrived: float | None = None
    counted: bool = False


@cache
def frame_kind(code: int) -> tuple[str, str]:
    """A type of frame's name in the results, and its account; or ProtocolError."""
    kind = message_types().get(code)
    if kind is None or not issubclass(kind, Frame):
        raise ProtocolError(f"no backhaul message has the type {code}")
    return re.sub(r"\B(?=[A-Z])", "_", kind.__name__).lower(), kind.account


class Ledger:
    """A slot's events count once the slot is closed.

    Attributes:
        logs: whether the messages' content is wanted.
        open: the passages that were unfinished at the last close, and newer ones.
    """

    def __init__(self, stations: int) -> None:
        self.logs = False
        self.open: list[Passage] = []
        # By station, and then by type and direction, or by fate.
        self._messages: list[Counter[Any]] = [Counter() for _ in range(stations)]
        self._bytes: list[Counter[Any]] = [Counter() for _ in range(stations)]

    def close_slot(self) -> tuple[dict[str, int], list[Passage]]:
        """The slot's figures under their column names, and the passages that ended in it."""
        row, passages = dict.fromkeys(_COLUMNS, 0), self.open.copy()
        for each in passages:
            down = each.sender == COORDINATOR
            station, fate = each.receiver if down else each.sender, each.fate
            if not each.counted and fate not in _UNSENT:
                each.counted, key = True, (each.code, "down" if down else "up")
                self._messages[station][key] += 1
                self._bytes[station][key] += each.size
                if frame_kind(each.code)[1] == "slots":
                    row["backhaul_messages"] += 1
                    row["backhaul_bytes_down" if down else "backhaul_bytes_up"] += each.size
            if fate in DELIVERY_FAULTS:
                self._messages[station][fate] += 1
                row[f"backhaul_{fate}"] += 1
        row["backhaul_bytes"] = row["backhaul_bytes_up"] + row["backhaul_bytes_down"]
        self.open[:] = [each for each in passages if each.fate in UNFINISHED]
        return row, [each for each in passages if each.fate not in UNFINISHED]

    def summary(self) -> dict[str, Any]:
        everyone = sum(self._messages, Counter()), sum(self._bytes, Counter())
        return _breakdown(*everyone) | {
            "by_station": list(map(_breakdown, self._messages, self._bytes)),
            **{account: _total(*everyone, account) for account in ("setup", "refresh")},
        }


def _breakdown(messages: Counter[Any], size: Counter[Any]) -> dict[str, Any]:
    codes = sorted({code for code, _ in size if frame_kind(code)[1] == "slots"})
    return {
        **_total(messages, size, "slots"),
        **{fate: messages[fate] for fate in DELIVERY_FAULTS},
        **{way: _total(messages, size, "slots", way) for way in ("up", "down")},
        "by_type": {frame_kind(code)[0]: _total(messages, size, "slots", code) for code in codes},
    }


def _total(
    messages: Counter[Any], size: Counter[Any], account: str, only: int | str | None = None
) -> dict[str, int]:
    """Of one account, or `only` of a type or a direction in it."""
    keys = [key for key in size if frame_kind(key[0])[1] == account and only in (None, *key)]
    return {"messages": sum(messages[k] for k in keys), "bytes": sum(size[k] for k in keys)}
