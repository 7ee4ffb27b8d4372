"""The account of the backhaul: messages and bytes as they are on the wire."""

from collections import Counter
from typing import Any, Literal

from signalling.messages import backhaul as wire
from signalling.messages.control import Sent

DeliveryFault = Literal["lost", "late", "superseded"]
DELIVERY_FAULTS: tuple[DeliveryFault, ...] = ("lost", "late", "superseded")

# For each message type: its name in the results, its direction, and its account.
KINDS = {
    wire.Hello.code: ("hello", "up", "setup"),
    wire.Proposal.code: ("proposal", "up", "slots"),
    wire.Grant.code: ("grant", "down", "slots"),
    wire.Allocation.code: ("allocation", "up", "slots"),
    wire.Update.code: ("update", "down", "slots"),
    wire.Upload.code: ("upload", "up", "slots"),
    wire.Precoding.code: ("precoding", "down", "slots"),
    wire.StationArrays.code: ("station_arrays", "up", "slots"),
    wire.CoordinatorArrays.code: ("coordinator_arrays", "down", "slots"),
    wire.StationWeights.code: ("station_weights", "up", "slots"),
    wire.CoordinatorWeights.code: ("coordinator_weights", "down", "slots"),
    wire.GainReport.code: ("gain_report", "up", "refresh"),
    wire.Handover.code: ("handover", "down", "refresh"),
}
_COLUMNS = [
    f"backhaul_{name}" for name in ("messages", "bytes", "bytes_up", "bytes_down", *DELIVERY_FAULTS)
]


class Ledger:
    """Totals by station and message type. A slot's entries count once the slot is closed."""

    def __init__(self, stations: int) -> None:
        self._messages: list[Counter[int]] = [Counter() for _ in range(stations)]
        self._bytes: list[Counter[int]] = [Counter() for _ in range(stations)]
        self._faults: list[Counter[DeliveryFault]] = [Counter() for _ in range(stations)]
        self._open: list[Sent] = []
        self._open_faults: list[tuple[DeliveryFault, int]] = []

    def count(self, sent: Sent) -> None:
        self._open.append(sent)

    def count_delivery_fault(self, fault: DeliveryFault, station: int) -> None:
        self._open_faults.append((fault, station))

    def close_slot(self) -> dict[str, int]:
        """The slot's figures, under their column names."""
        row = dict.fromkeys(_COLUMNS, 0)
        for sent in self._open:
            self._messages[sent.station][sent.code] += 1
            self._bytes[sent.station][sent.code] += sent.size
            _, direction, account = KINDS[sent.code]
            if account == "slots":
                row["backhaul_messages"] += 1
                row["backhaul_bytes"] += sent.size
                row["backhaul_bytes_up" if direction == "up" else "backhaul_bytes_down"] += (
                    sent.size
                )
        for fault, station in self._open_faults:
            self._faults[station][fault] += 1
            row[f"backhaul_{fault}"] += 1
        self._open, self._open_faults = [], []
        return row

    def summary(self) -> dict[str, Any]:
        stations = range(len(self._messages))
        return self._breakdown(stations) | {
            "by_station": [self._breakdown(range(j, j + 1)) for j in stations],
            "setup": self._total(stations, _codes("setup")),
            "refresh": self._total(stations, _codes("refresh")),
        }

    def _breakdown(self, stations: range) -> dict[str, Any]:
        by_type = {KINDS[code][0]: self._total(stations, [code]) for code in _codes("slots")}
        return {
            **self._total(stations, _codes("slots")),
            **{name: sum(self._faults[j][name] for j in stations) for name in DELIVERY_FAULTS},
            **{way: self._total(stations, _codes("slots", way)) for way in ("up", "down")},
            "by_type": {name: total for name, total in by_type.items() if total["messages"]},
        }

    def _total(self, stations: range, codes: list[int]) -> dict[str, int]:
        return {
            "messages": sum(self._messages[j][code] for j in stations for code in codes),
            "bytes": sum(self._bytes[j][code] for j in stations for code in codes),
        }


def _codes(account: str, direction: str | None = None) -> list[int]:
    return [
        code for code, kind in KINDS.items() if kind[2] == account and direction in (None, kind[1])
    ]
