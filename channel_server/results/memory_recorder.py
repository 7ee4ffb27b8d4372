"""Keeps a run's means and totals, and writes no file."""

from collections.abc import Callable
from typing import Any

from channel_server.clock.outcome import Outcome, RunStatus
from channel_server.planning.plan import Plan
from channel_server.results.metrics.run_statistics import RunStatistics
from multicell.model.deployment import Deployment
from signalling.backhaul.ledger import Ledger


class MemoryRecorder:
    """A `Recorder`.

    Args:
        on_slot: called with each slot's figures.

    Attributes:
        failure: why the run did not complete, if it did not.
    """

    def __init__(self, plan: Plan, on_slot: Callable[[dict[str, Any]], None] | None = None) -> None:
        self.ledger = Ledger(plan.topology, plan.scenario.backhaul.slot_ms)
        self.failure: str | None = None
        self.outside: dict[int, str] = {}
        self._statistics, self._on_slot = RunStatistics(plan), on_slot

    def start(self, deployment: Deployment) -> None:
        pass

    def record(self, outcome: Outcome) -> None:
        row = self._statistics.row(outcome)
        if self._on_slot:
            self._on_slot(row)
        self._statistics.add(row, outcome)

    def finish(self, status: RunStatus, reason: str | None) -> RunStatus:
        self.failure = None if status == "complete" else reason or f"the run was {status}."
        return status

    def figures(self) -> dict[str, Any]:
        """Under the keys that they have in summary.json."""
        return self._statistics.summary(self.ledger.summary())
