"""A run's results, read back from its folder."""

import os
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from channel_server.results import read_messages, read_records, read_trace
from dvsinr.api.drawable import Drawable
from dvsinr.runs.record import RunRecord

if TYPE_CHECKING:
    from dvsinr.reports.overview import Overview


class Result(Drawable):
    """What `run` and `load` return. A notebook shows it as a table and its main figure.

    Rates are in bit/s/Hz. docs/reference/results.md has the keys and the columns.

    Attributes:
        summary: summary.json, as a dictionary.
        scenario: scenario.toml, with every default filled in.
        slots: the columns of slots.csv; an empty cell is NaN.
        folder: where the files are, if they were kept.

    Example:
        >>> result = dvsinr.run({"slots": 20}, record=True)
        >>> result.status, result.terminal_rates.shape, result.trace["sinr"].shape
        ('complete', (8,), (20, 12, 8))
    """

    def __init__(self, folder: Path, *, kept: bool = True) -> None:
        self._record = record = RunRecord.read(folder)
        self.summary, self.scenario, self.slots = record.summary, record.scenario, record.slots
        self.folder = folder if kept else None
        if not kept:
            self.trace, self.messages = read_trace(folder), _as_sent(folder)
            self.records = read_records(folder)

    @property
    def status(self) -> str:
        """ "complete", "degraded", "interrupted" or "failed"."""
        return str(self.summary["status"])

    @property
    def weighted_sum_rate(self) -> float:
        """Σ μ_k r_k, as a mean over the slots after the warm-up."""
        return self._mean("weighted_sum_rate")

    @property
    def sum_rate(self) -> float:
        """Σ r_k, as the same mean."""
        return self._mean("sum_rate")

    @property
    def terminal_rates(self) -> NDArray[np.float64]:
        """Each terminal's mean rate r_k."""
        return np.array(self.summary["terminal_rates"], float)

    @property
    def backhaul_messages(self) -> int:
        """The signalling's messages, in both directions and in all slots."""
        return int(self.summary["backhaul"]["messages"])

    @property
    def backhaul_bytes(self) -> int:
        """Their bytes, without any user data."""
        return int(self.summary["backhaul"]["bytes"])

    @cached_property
    def trace(self) -> dict[str, NDArray[Any]]:
        """The arrays of trace.h5, read into memory on first use; empty if none was recorded."""
        return read_trace(self.folder) if self.folder else {}

    @cached_property
    def messages(self) -> list[dict[str, Any]]:
        """A dictionary per backhaul message, in the order of sending; empty if none was logged."""
        return _as_sent(self.folder) if self.folder else []

    @cached_property
    def records(self) -> list[dict[str, Any]]:
        """A dictionary per call of `View.record`. A value that is not finite is None."""
        return read_records(self.folder) if self.folder else []

    @property
    def terminals(self) -> list[dict[str, Any]]:
        """A dictionary per terminal, which `pandas.DataFrame` takes. An empty cell is None."""
        return self._record.terminals

    def _overview(self) -> "Overview":
        from dvsinr.reports.run.page import run_overview

        return run_overview(self._record)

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


def _as_sent(folder: Path) -> list[dict[str, Any]]:
    return sorted(read_messages(folder), key=lambda each: (each["slot"], each["sent_ms"]))


def load(folder: str | os.PathLike[str]) -> Result:
    """The `Result` that a run left in `folder`.

    Example:
        >>> _ = dvsinr.run({"slots": 20}, out="results/short")
        >>> dvsinr.load("results/short").summary["slots"]
        20
    """
    return Result(Path(folder))
