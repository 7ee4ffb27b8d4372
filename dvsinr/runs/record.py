"""All that a single run's folder holds, however the run ended."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from channel_server.results import (
    read_activity,
    read_network,
    read_scenario,
    read_slots,
    read_summary,
)
from dvsinr.runs.terminal_table import terminal_table
from multicell.arrays import FloatArray


@dataclass(frozen=True)
class RunRecord:
    """Its files, read. A run that ended before slot 0 has no slots, network or activity.

    Attributes:
        activity: [span, (first slot, last slot, each terminal's share)].
    """

    summary: dict[str, Any]
    scenario: dict[str, Any]
    slots: dict[str, NDArray[Any]]
    network: dict[str, Any]
    activity: FloatArray

    @classmethod
    def read(cls, folder: Path) -> "RunRecord":
        files = read_summary(folder), read_scenario(folder), read_slots(folder)
        return cls(*files, read_network(folder), read_activity(folder))

    @property
    def weights_change(self) -> bool:
        """Then the weighted sum rate says little."""
        return "traffic" in self.summary or "geometric_mean_rate" in self.summary

    @property
    def terminals(self) -> list[dict[str, Any]]:
        summary, places = self.summary, self.network.get("terminal_positions_m") or ()
        lists = {
            "rate": summary["terminal_rates"],
            "weight": summary["weights"],
            "hardening_rate": summary.get("hardening_rates"),
            "throughput_mbps": summary.get("traffic", {}).get("terminal_throughput_mbps"),
            "home_station": [None if j < 0 else j for j in self.network.get("home", ())],
            "x_m": [x for x, _ in places],
            "y_m": [y for _, y in places],
        }
        return terminal_table([({key: summary[key] for key in ("strategy", "seed")}, lists)])
