"""A run's results, read back from its folder."""

import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from channel_server.results import read_scenario, read_slots, read_summary, read_trace

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Result:
    """Rates are in bit/s/Hz.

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

    @property
    def status(self) -> str:
        return str(self.summary["status"])

    @property
    def weighted_sum_rate(self) -> float:
        return self._figure("weighted_sum_rate")

    @property
    def sum_rate(self) -> float:
        return self._figure("sum_rate")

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

    def _figure(self, name: str) -> float:
        return np.nan if self.summary[name] is None else float(self.summary[name])


def load(folder: str | os.PathLike[str]) -> Result:
    """The results that a run left in `folder`."""
    folder = Path(folder)
    return Result(read_summary(folder), read_scenario(folder), read_slots(folder), folder)


def detached(result: Result) -> Result:
    """The same, all in memory, so that its folder can go."""
    return Result(result.summary, result.scenario, result.slots, None, result.trace)
