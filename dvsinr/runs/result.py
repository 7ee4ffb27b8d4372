"""A run's results, read back from its folder."""

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from channel_server.results import (
    read_activity,
    read_network,
    read_scenario,
    read_slots,
    read_summary,
    read_trace,
)
from dvsinr.runs.drawable import Drawable
from dvsinr.runs.terminal_table import terminal_table
from multicell.arrays import FloatArray

if TYPE_CHECKING:
    from dvsinr.reports.overview import Overview

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Result(Drawable):
    """Rates are in bit/s/Hz. A notebook shows it as a table and its main figure.

    Attributes:
        summary: summary.json.
        scenario: scenario.toml, with every default filled in.
        slots: the columns of slots.csv; an empty cell is NaN.
        folder: where the files are, if they were kept.
    """

    summary: dict[str, Any] = field(repr=False)
    scenario: dict[str, Any] = field(repr=False)
    slots: Arrays = field(repr=False)
    folder: Path | None
    _trace: Arrays | None = field(default=None, repr=False)
    _network: dict[str, Any] = field(default_factory=dict, repr=False)
    _activity: FloatArray = field(default_factory=lambda: np.zeros((0, 2)), repr=False)

    @property
    def status(self) -> str:
        return str(self.summary["status"])

    @property
    def weighted_sum_rate(self) -> float:
        return self._mean("weighted_sum_rate")

    @property
    def sum_rate(self) -> float:
        return self._mean("sum_rate")

    @property
    def terminal_rates(self) -> NDArray[np.float64]:
        return np.array(self.summary["terminal_rates"], float)

    @property
    def backhaul_messages(self) -> int:
        return int(self.summary["backhaul"]["messages"])

    @property
    def backhaul_bytes(self) -> int:
        return int(self.summary["backhaul"]["bytes"])

    @cached_property
    def trace(self) -> Arrays:
        """The arrays of trace.h5, read into memory on first use; empty if none was recorded."""
        return self._trace or (read_trace(self.folder) if self.folder else {})

    @property
    def terminals(self) -> list[dict[str, Any]]:
        """A dictionary per terminal, which `pandas.DataFrame` takes. An empty cell is None."""
        summary, network = self.summary, self._network
        places = network.get("terminal_positions_m") or ()
        lists = {
            "rate": summary["terminal_rates"],
            "weight": summary["weights"],
            "hardening_rate": summary.get("hardening_rates"),
            "throughput_mbps": summary.get("traffic", {}).get("terminal_throughput_mbps"),
            "home_station": [None if j < 0 else j for j in network.get("home", ())],
            "x_m": [x for x, _ in places],
            "y_m": [y for _, y in places],
        }
        return terminal_table([({key: summary[key] for key in ("strategy", "seed")}, lists)])

    def _overview(self) -> "Overview":
        from dvsinr.reports.run.page import run_overview

        return run_overview(self)

    def __repr__(self) -> str:
        figure = f"weighted sum rate {self.weighted_sum_rate:.2f} bit/s/Hz"
        if (fair := self.summary.get("geometric_mean_rate")) is not None:
            figure = f"geometric mean rate {fair:.3g} bit/s/Hz"
        elif traffic := self.summary.get("traffic"):
            figure = f"mean user throughput {traffic['throughput_mbps']['mean'] or 0:.4g} Mbit/s"
        return (
            f"<Result of {self.summary['strategy']}, {self.status}: {figure}, "
            f"{self.backhaul_bytes:,} backhaul bytes>"
        )

    def _mean(self, name: str) -> float:
        return np.nan if self.summary[name] is None else float(self.summary[name])


def load(folder: str | os.PathLike[str]) -> Result:
    """The results that a run left in `folder`."""
    folder = Path(folder)
    files = read_summary(folder), read_scenario(folder), read_slots(folder)
    return Result(*files, folder, None, read_network(folder), read_activity(folder))


def detached(result: Result) -> Result:
    """The same, all in memory, so that its folder can go."""
    return replace(result, folder=None, _trace=result.trace)
