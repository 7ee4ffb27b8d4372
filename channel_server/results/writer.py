"""Writes a run's result files as it goes."""

import json
import platform
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
import zmq

from channel_server.planning.plan import Plan
from channel_server.results.activity_csv import ActivityWriter
from channel_server.results.folder import FORMAT, write_whole
from channel_server.results.row_file import RowFile
from channel_server.results.run_statistics import COLUMNS, RunStatistics
from channel_server.slots.outcome import Outcome, RunStatus
from channel_server.version import VERSION
from multicell.model.deployment import Deployment
from signalling.ledger import Ledger
from signalling.messages import codec


class ResultWriter:
    """The summary comes last, so a run that was killed has none.

    Args:
        progress: called with the number of slots done.

    Attributes:
        summary: set by `finish`, even if it could not be written.
    """

    def __init__(
        self,
        plan: Plan,
        folder: Path,
        *,
        record: bool = False,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        self.ledger = Ledger(plan.stations)
        self.summary: dict[str, Any] = {}
        self._plan, self._folder, self._record, self._progress = plan, folder, record, progress
        self._statistics = RunStatistics(plan)
        self._files = ExitStack()
        self._sinks: list[Callable[[Outcome], None]] = []
        self._started = self._latest = 0.0
        write_whole(folder / "scenario.toml", tomli_w.dumps(plan.filled()))

    def start(self, deployment: Deployment) -> None:
        plan, folder = self._plan, self._folder
        write_whole(folder / "network.json", json.dumps(_network(plan, deployment)))
        self._rows = RowFile(folder / "slots.csv", COLUMNS)
        self._files.callback(self._rows.close)
        activity = ActivityWriter(folder / "activity.csv", plan.slots, plan.source.terminals)
        self._files.callback(activity.close)
        self._sinks.append(activity.add)
        if self._record:
            from channel_server.results.trace_h5 import TraceWriter

            trace = TraceWriter(folder / "trace.h5", plan, FORMAT)
            self._files.callback(trace.close)
            self._sinks.append(trace.add)
        self._started = time.perf_counter()

    def record(self, outcome: Outcome) -> None:
        row = self._statistics.row(outcome)
        self._rows.append(row[column] for column in COLUMNS)
        self._statistics.add(row, outcome.faults)
        for sink in self._sinks:
            sink(outcome)
        self._latest = time.perf_counter()
        if self._progress:
            self._progress(self._statistics.slots)

    def finish(self, status: RunStatus, reason: str | None) -> RunStatus:
        try:
            self._files.close()
        except (OSError, RuntimeError) as error:
            status, reason = "failed", reason or f"cannot write the results: {error}"
        self.summary = self._summarise(status, reason)
        try:
            write_whole(self._folder / "summary.json", json.dumps(self.summary, indent=2) + "\n")
        except OSError as error:
            status = "failed"
            self.summary |= {"status": status, "reason": reason or f"cannot write: {error}"}
        return status

    def _summarise(self, status: RunStatus, reason: str | None) -> dict[str, Any]:
        slots = self._statistics.slots
        seconds = self._latest - self._started if slots else 0
        return {
            "format": FORMAT,
            "status": status,
            **({"reason": reason} if reason else {}),
            "strategy": self._plan.scenario.strategy,
            "seed": self._plan.scenario.seed,
            **self._statistics.summary(self.ledger.summary()),
            "timing": {"seconds": seconds, "slots_per_second": slots / seconds if slots else 0},
            "versions": {
                "dvsinr": VERSION,
                "protocol": codec.VERSION,
                "python": platform.python_version(),
                "numpy": np.__version__,
                "pyzmq": zmq.__version__,
            },
        }


def _network(plan: Plan, deployment: Deployment) -> dict[str, Any]:
    """The network as the strategy saw it in slot 0."""
    positions, clusters = plan.source.positions(0), deployment.clusters
    return {
        "format": FORMAT,
        "channels": plan.source.description,
        "antennas": deployment.antennas,
        "coordinate": [np.flatnonzero(members).tolist() for members in clusters.coordinate],
        "serve": [np.flatnonzero(members).tolist() for members in clusters.serve],
        "home": deployment.home.tolist(),
        "weights": deployment.weights.tolist(),
        "station_positions_m": positions and positions.stations.tolist(),
        "terminal_positions_m": positions and positions.terminals.tolist(),
    }
