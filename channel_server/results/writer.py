"""Writes a run's result files as it goes."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from channel_server.clock.outcome import Outcome, RunStatus
from channel_server.errors import ScenarioError
from channel_server.planning.plan import Plan
from channel_server.results.files.activity_csv import ActivityWriter
from channel_server.results.files.messages_jsonl import MessagesWriter
from channel_server.results.files.network_json import write_network
from channel_server.results.files.records_jsonl import RecordsWriter
from channel_server.results.files.scenario_toml import write_scenario
from channel_server.results.files.slots_csv import SlotsWriter
from channel_server.results.files.summary_json import summarise, write_summary
from channel_server.results.files.trace_h5 import TraceWriter
from channel_server.results.memory_recorder import MemoryRecorder
from channel_server.results.metrics.run_statistics import RunStatistics
from multicell.model.deployment import Deployment
from signalling.os_errors import describe_os_error


class ResultWriter(MemoryRecorder):
    """The summary comes last, so a run that was killed has none.

    Args:
        strict: whether a degraded run ends as one that failed, for every node.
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
        messages: bool = False,
        strict: bool = True,
        progress: Callable[[int], None] | None = None,
    ) -> None:
        super().__init__(plan, lambda row: self._rows.add(row))
        self.ledger.logs = messages
        self.summary: dict[str, Any] = {}
        self._plan, self._folder, self._record, self._progress = plan, folder, record, progress
        self._strict, self._files = strict, ExitStack()
        self._sinks: list[Callable[[Outcome], None]] = []
        self._started = self._latest = 0.0
        write_scenario(folder, plan.filled())

    def start(self, deployment: Deployment) -> None:
        plan, folder = self._plan, self._folder
        # Under a user's strategy, the plan is settled only once a node has loaded it.
        self._statistics = RunStatistics(plan)
        write_scenario(folder, plan.filled())
        write_network(folder, plan, deployment)
        self._rows = SlotsWriter(folder)
        self._files.callback(self._rows.close)
        self._keep(ActivityWriter(folder, plan.slots, plan.radio))
        self._keep(RecordsWriter(folder))
        if self._record:
            self._keep(TraceWriter(folder, plan))
        if self.ledger.logs:
            self._keep(MessagesWriter(folder, plan.scenario.backhaul.slot_ms, self.ledger.open))
        self._started = time.perf_counter()

    def record(self, outcome: Outcome) -> None:
        super().record(outcome)
        for sink in self._sinks:
            sink(outcome)
        self._latest = time.perf_counter()
        if self._progress:
            self._progress(self._statistics.slots)

    def finish(self, status: RunStatus, reason: str | None) -> RunStatus:
        try:
            self._files.close()
        except (OSError, RuntimeError) as error:
            cause = describe_os_error(error) if isinstance(error, OSError) else str(error)
            status, reason = "failed", reason or f"cannot write the results: {cause}"
        figures = self.figures()
        if outside := [{"station": j, "program": name} for j, name in sorted(self.outside.items())]:
            figures["outside_stations"] = outside
        seconds = self._latest - self._started if figures["slots"] else 0
        self.summary = summarise(self._plan, status, reason, figures, seconds)
        try:
            write_summary(self._folder, self.summary)
        except (OSError, ScenarioError) as error:
            cause = describe_os_error(error) if isinstance(error, OSError) else str(error)
            status, reason = "failed", reason or f"cannot write: {cause}"
            self.summary |= {"status": status, "reason": reason}
        return "failed" if self._strict and self.summary["status"] == "degraded" else status

    def _keep(self, file: ActivityWriter | RecordsWriter | TraceWriter | MessagesWriter) -> None:
        self._files.callback(file.close)
        self._sinks.append(file.add)
