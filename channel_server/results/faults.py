"""A run's faults in words. One that the scenario did not ask for makes the run degraded."""

from typing import Any

CAUSES = {"scripted": "down as scripted", "lost": "lost", "silent": "silent, so it acted alone"}


def describe_fault(fault: dict[str, Any]) -> str:
    ends = fault.get("ends")
    what = {
        "station": f"station {fault['station']}",
        "link": "the link {} to {}".format(*ends) if ends else f"station {fault['station']}'s link",
        "coordinator": "the coordinator",
    }[fault["target"]]
    return f"slots {fault['first_slot']} to {fault['last_slot']}: {what} {CAUSES[fault['cause']]}"


def degradation(faults: list[dict[str, Any]]) -> str | None:
    """What was really lost, if anything. Outages and a modelled backhaul do not count."""
    if not (real := [fault for fault in faults if fault["cause"] == "lost"]):
        return None
    more = f", and {len(real) - 1} more" if len(real) > 1 else ""
    return (
        f"a process or a connection failed ({describe_fault(real[0])}{more}). "
        "The figures include that loss, so run it again."
    )
