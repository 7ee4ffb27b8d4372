"""What --strict objects to: faults that the scenario did not ask for."""

from typing import Any

from channel_server.results.console import describe_fault


def strict_objection(summary: dict[str, Any]) -> str | None:
    """Why a complete run fails under --strict. Outages and a modelled backhaul are no reason."""
    real = [fault for fault in summary["faults"] if fault["cause"] == "lost"]
    if summary["status"] != "complete" or not real:
        return None
    more = f", and {len(real) - 1} more" if len(real) > 1 else ""
    return (
        f"a strict run allows no real fault, but this one had {describe_fault(real[0])}{more}. "
        "Its figures include that loss, so run it again."
    )
