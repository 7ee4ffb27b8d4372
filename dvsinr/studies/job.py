"""One run of a study, from its scenario to its figures, with no file written."""

import math
from dataclasses import dataclass
from typing import Any

from channel_server.errors import RunError, ScenarioError
from channel_server.planning.checks import prepare
from channel_server.planning.plan import Plan
from channel_server.results.run_statistics import RunStatistics
from channel_server.slots.outcome import Outcome, RunStatus
from dvsinr.in_process import Loop
from dvsinr.plugins import Plugins
from dvsinr.studies.estimates import cell_edge, counted_rates, jain_fairness
from multicell.model.deployment import Deployment
from signalling.ledger import Ledger

Figures = dict[str, Any]

TIME_LIMIT_NOTE = "the search reached its time limit, so the optimum may lie above these rates."


@dataclass(frozen=True)
class Job:
    keys: dict[str, Any]
    plugins: Plugins


def measure(job: Job) -> Figures:
    """Whatever goes wrong in a run comes back as its status, so that it costs no other run."""
    try:
        with job.plugins.importable():
            plan = prepare(job.keys, None, job.plugins.names)
            card = _Scorecard(plan)
            Loop(plan, card, job.plugins.names).run()
        return card.figures()
    except (ScenarioError, RunError) as error:
        return failure(str(error))
    except (Exception, SystemExit) as error:
        return failure(f"{type(error).__name__}: {error}")


def failure(reason: str) -> Figures:
    return {"status": "failed", "note": reason}


class _Scorecard:
    """A `Recorder` that keeps a single run's tally, and nothing else."""

    def __init__(self, plan: Plan) -> None:
        self.ledger = Ledger(plan.stations)
        self._plan, self._statistics = plan, RunStatistics(plan)
        self._reason: str | None = None

    def start(self, deployment: Deployment) -> None:
        pass

    def record(self, outcome: Outcome) -> None:
        self._statistics.add(self._statistics.row(outcome), outcome.faults)

    def finish(self, status: RunStatus, reason: str | None) -> RunStatus:
        self._reason = None if status == "complete" else reason or f"the run was {status}."
        return status

    def figures(self) -> Figures:
        if self._reason:
            return failure(self._reason)
        summary = self._statistics.summary(self.ledger.summary())
        backhaul, optimum = summary["backhaul"], summary.get("optimum", {})
        rates = counted_rates(summary)
        shares = summary["slots"] * self._plan.stations
        return {
            "status": "complete",
            "weighted_sum_rate": summary["weighted_sum_rate"],
            "sum_rate": summary["sum_rate"],
            "cell_edge_rate": cell_edge(rates),
            "fairness": jain_fairness(rates),
            "weighted_sum_quality": summary["quality"]["weighted_sum"],
            "backhaul_messages": backhaul["messages"],
            "backhaul_bytes": backhaul["bytes"],
            "backhaul_bytes_per_station_slot": backhaul["bytes"] / shares,
            "mean_age_slots": backhaul["mean_age_slots"],
            "optimum_lower": optimum.get("lower"),
            "optimum_upper": optimum.get("upper"),
            "faults": len(summary["faults"]),
            "note": TIME_LIMIT_NOTE if optimum and self._left_open(**optimum) else None,
            "terminal_rates": summary["terminal_rates"],
            "weights": summary["weights"],
        }

    def _left_open(self, lower: float, upper: float) -> bool:
        """Whether the bounds are further apart than the search was asked to bring them."""
        tolerance = self._plan.options[self._plan.scenario.strategy].get("tolerance", math.inf)
        return bool(upper - lower > 1.01 * tolerance * max(abs(lower), 1e-6))
