"""One run of a study, from its scenario to its figures, with no file written."""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

from channel_server import RunError, ScenarioError
from channel_server.planning import Plan, prepare
from channel_server.results import (
    MemoryRecorder,
    cell_edge,
    counted_rates,
    jain_fairness,
    unserved_share,
)
from dvsinr.runs.in_process import InProcessDriver
from dvsinr.runs.plugins import Plugins
from dvsinr.studies.design.grid import dotted

Figures = dict[str, Any]
# Each job's index with its figures, in the order of finishing. Closing it ends all work in hand.
Finished = Generator[tuple[int, Figures], None, None]

TIME_LIMIT_NOTE = "the search reached its time limit, so the optimum may lie above these rates."
OVERLOAD_NOTE = (
    "the load is past capacity, at least at some terminals, so the user throughput depends on the "
    "run's length."
)


@dataclass(frozen=True)
class Job:
    keys: dict[str, Any]
    plugins: Plugins


def measure(job: Job) -> Figures:
    """Whatever goes wrong in a run comes back as its status, so that it costs no other run."""
    try:
        with job.plugins.importable() as loadable:
            plan = prepare(job.keys, None, loadable, idle_ok=True)
            recorder = MemoryRecorder(plan)
            InProcessDriver(plan, recorder, loadable).run()
        return failure(recorder.failure) if recorder.failure else _figures(plan, recorder.figures())
    except (ScenarioError, RunError) as error:
        return failure(str(error))
    except (Exception, SystemExit) as error:
        return failure(f"{type(error).__name__}: {error}")


def failure(reason: str) -> Figures:
    return {"status": "failed", "note": reason}


def _figures(plan: Plan, summary: dict[str, Any]) -> Figures:
    backhaul, optimum = summary["backhaul"], summary.get("optimum", {})
    rates = counted_rates(summary)
    note = TIME_LIMIT_NOTE if optimum and _left_open(plan, **optimum) else None
    tables = {name: summary.get(name, {}) for name in ("traffic", "link")}
    shares = summary["slots"] * plan.stations
    return {
        "status": "complete",
        "weighted_sum_rate": summary["weighted_sum_rate"],
        "sum_rate": summary["sum_rate"],
        # Under file traffic, a terminal's mean rate says how much it was offered.
        "cell_edge_rate": None if tables["traffic"] else cell_edge(rates),
        "unserved_share": None if tables["traffic"] else unserved_share(rates),
        "fairness": jain_fairness(rates),
        "weighted_sum_quality": summary["quality"]["weighted_sum"],
        "backhaul_messages": backhaul["messages"],
        "backhaul_bytes": backhaul["bytes"],
        "backhaul_bytes_per_station_slot": backhaul["bytes"] / shares,
        "mean_age_slots": backhaul["mean_age_slots"],
        "optimum_lower": optimum.get("lower"),
        "optimum_upper": optimum.get("upper"),
        "run_slots": summary["slots"],
        "warmup_slots": summary["warmup"],
        "faults": len(summary["faults"]),
        "note": OVERLOAD_NOTE if tables["traffic"].get("overloaded") else note,
        "terminal_rates": summary["terminal_rates"],
        "weights": summary["weights"],
        "report_values": summary["reports"]["values"],
        "backhaul_user_data_bytes": backhaul["user_data_bytes"],
        "backhaul_payload_bits": backhaul["payload_bits"],
        "backhaul_payload_bits_per_station_slot": backhaul["payload_bits"] / shares,
        "backhaul_peak_mbps": max((link["peak_mbps"] for link in backhaul["links"]), default=0.0),
        "hardening_rates": summary["hardening_rates"],
        "geometric_mean_rate": summary.get("geometric_mean_rate"),
        **{key.replace(".", "_"): value for key, value in dotted(tables)},
    }


def _left_open(plan: Plan, lower: float, upper: float) -> bool:
    """Whether the bounds are further apart than the search was asked to bring them."""
    tolerance = plan.options[plan.scenario.strategy].get("tolerance", math.inf)
    return bool(upper - lower > 1.01 * tolerance * max(abs(lower), 1e-6))
