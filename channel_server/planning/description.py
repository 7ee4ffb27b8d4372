"""Says what a run is made of, and what in it is right but may surprise."""

import numpy as np

from channel_server.planning.clustering import nulls_per_stream
from channel_server.planning.plan import Plan
from multicell.arrays import FloatArray

# The median terminal's SNR. The paper's figures reach 114 dB on their strongest links.
PLAUSIBLE_SNR_DB = (-20, 90)


def describe(plan: Plan) -> str:
    source, deployment = plan.source, plan.first_deployment
    gain_db = 10 * np.log10((deployment.gain * plan.radio.noise)[deployment.gain > 0])
    snr_db, antennas = _snr_db(plan), sorted(set(source.antennas))
    counts = str(antennas[0]) if len(antennas) == 1 else f"{antennas[0]} to {antennas[-1]}"
    terminals = _counted(source.terminals, "terminal")
    if source.terminal_antennas > 1:
        terminals += (
            f" with {source.terminal_antennas} antennas and {_counted(plan.radio.layers, 'layer')}"
        )
    return (
        f"{source.description}\n"
        f"{_counted(plan.stations, 'station')} with {_counted(counts, 'antenna')}, "
        f"{terminals}, {_counted(source.subcarriers, 'subcarrier')}, "
        f"{_counted(plan.slots, 'slot')}\n"
        f"Link gains {gain_db.min():.0f} to {gain_db.max():.0f} dB; "
        f"SNR from the strongest station {snr_db.min():.0f} to {snr_db.max():.0f} dB"
    )


def doubts(plan: Plan) -> list[str]:
    """What is allowed, but may not be what the user meant."""
    found = list(plan.source.warnings)
    median, deployment = float(np.median(_snr_db(plan))), plan.first_deployment
    usual = PLAUSIBLE_SNR_DB[0] <= median <= PLAUSIBLE_SNR_DB[1]
    if not usual and plan.scenario.channel.model != "file":
        found.append(
            f"the median SNR is {median:.0f} dB, which no real network has. Check "
            "network.power_dbm, the noise, and the model's distances and carrier."
        )
    unserved = deployment.gain.any(axis=0) & ~deployment.clusters.serve.any(axis=0)
    if unserved.any():
        found.append(
            f"no station may serve {_counted(int(unserved.sum()), 'terminal')} that the channels "
            f"reach, such as terminal {unserved.argmax()}. Check [clusters]."
        )
    found += _overload(plan)
    if plan.warmup < plan.round_trip:
        found.append(
            f"warmup = {plan.warmup} is shorter than the backhaul's round trip of "
            f"{plan.round_trip} slots, so the means include the run's start."
        )
    found += [
        f"the outage from slot {outage.first_slot} comes after the run's last slot."
        for outage in plan.scenario.outages
        if outage.first_slot >= plan.slots
    ]
    return found


def _overload(plan: Plan) -> list[str]:
    """Where the scenario's own rule makes a strategy give most of its antennas to nulls."""
    name, deployment, rules = plan.scenario.strategy, plan.first_deployment, plan.rules
    joint = plan.traits.central and deployment.clusters.serve.sum(0).max() > 1
    if joint or plan.traits.null_cost is None or rules.null_cost is not None:
        return []
    nulls, antennas = nulls_per_stream(deployment), np.array(deployment.antennas)
    cramped = deployment.clusters.coordinate.sum(axis=1) > antennas
    overloaded = cramped & (nulls > np.minimum(1 + 1e-9, antennas - 1))
    if 2 * overloaded.sum() <= plan.stations:
        return []
    return [
        f"the clusters overload the antennas under {name}: at {overloaded.sum()} of "
        f"{plan.stations} stations, each stream needs {nulls[overloaded].mean():.1f} nulls on "
        f"average, which costs rate. Remove clusters.{rules.given('coordinate')[0]} to get the "
        "default clusters."
    ]


def _snr_db(plan: Plan) -> FloatArray:
    """Per antenna and subcarrier at full power, for each terminal that has a channel."""
    snr = plan.first_deployment.received.max(axis=0)
    return 10 * np.log10(snr[snr > 0])


def _counted(count: int | str, noun: str) -> str:
    return f"{count} {noun}{'s' * (str(count) != '1')}"
