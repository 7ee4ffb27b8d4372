"""summary.json: how a run ended, and its means and totals."""

import json
import platform
from pathlib import Path
from typing import Any

import numpy as np

from channel_server.clock.outcome import RunStatus
from channel_server.errors import ScenarioError
from channel_server.planning.description import doubts
from channel_server.planning.plan import Plan
from channel_server.results.faults import degradation
from channel_server.results.files.names import FORMAT, SLOTS_FILE, SUMMARY_FILE
from channel_server.results.files.own_files import write_whole
from channel_server.results.metrics.traffic_statistics import overload_warning
from channel_server.version import VERSION
from signalling.messages import codec
from signalling.os_errors import describe_os_error


def summarise(
    plan: Plan, status: RunStatus, reason: str | None, figures: dict[str, Any], seconds: float
) -> dict[str, Any]:
    """`figures` come from `RunStatistics.summary`, and `seconds` is what the slots took."""
    # Here, since those who only read results have no other use for it.
    import zmq

    slots = figures["slots"]
    loss = degradation(figures["faults"]) if status == "complete" else None
    return {
        "format": FORMAT,
        "status": "degraded" if loss else status,
        **({"reason": loss or reason} if loss or reason else {}),
        "warnings": [*doubts(plan), *filter(None, [overload_warning(figures)])],
        "strategy": plan.scenario.strategy,
        "seed": plan.scenario.seed,
        **figures,
        "timing": {"seconds": seconds, "slots_per_second": slots / seconds if slots else 0},
        "versions": {
            "dvsinr": VERSION,
            "protocol": codec.VERSION,
            "python": platform.python_version(),
            "numpy": np.__version__,
            "pyzmq": zmq.__version__,
        },
    }


def write_summary(folder: Path, summary: dict[str, Any]) -> None:
    write_whole(folder / SUMMARY_FILE, json.dumps(summary, indent=2) + "\n")


def read_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / SUMMARY_FILE).read_text(encoding="utf-8"))
        version, _ = summary["format"], summary["status"]
    except (FileNotFoundError, NotADirectoryError):
        killed = (folder / SLOTS_FILE).exists()
        cause = "its run is still going, or was killed" if killed else "it holds no run's results"
        raise ScenarioError(f"{folder} has no {SUMMARY_FILE}: {cause}.") from None
    except OSError as error:
        raise ScenarioError(f"cannot read {describe_os_error(error)}") from None
    except (ValueError, KeyError, TypeError) as error:
        raise ScenarioError(f"cannot read {folder / SUMMARY_FILE}: {error!r}.") from None
    if version not in range(1, FORMAT + 1):
        raise ScenarioError(
            f"{folder} holds results of format {version}, but this release reads up to format "
            f"{FORMAT}. Upgrade dvsinr."
        )
    return summary
