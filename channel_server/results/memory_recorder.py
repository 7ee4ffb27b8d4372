"""Keeps a run's means and totals, and writes no file."""

from typing import Any

from channel_server.planning.plan import Plan
from channel_server.results.run_statistics import RunStatistics
from channel_server.slots.outcome import Outcome, RunStatus
from multicell.model.deployment import Deployment
from signalling.ledger import Ledger


class MemoryRecorder:
    """A `Recorder`.

    Attributes:
        failure: why the run did not complete, if it did not.
    """

    def __init__(self, plan: Plan) -> None:
        self.ledger = Ledger(plan.stations)
        self.failure: str | None = None
        self._statistics = RunStatistics(plan)

    def start(self, deployment: Deployment) -> None:
        pass

    def record(self, outcome: Outcome) -> None:
        self._statistics.add(self._statistics.row(outcome), outcome)

    def finish(self, status: RunStatus, reason: str | None) -> RunStatus:
        self.failure = None if status == "complete" else reason or f"the run was {status}."
        return status

    def figures(self) -> dict[str, Any]:
        """Under the keys that they have in summary.json."""
        return self._statistics.summary(self.ledger.summary())
