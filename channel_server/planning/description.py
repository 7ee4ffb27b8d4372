"""Says how the channels were read, so that a misreading shows before it is published."""

import math

import numpy as np

from channel_server.planning.clustering import nulls_per_stream
from channel_server.planning.plan import Plan
from channel_server.scenario.schema import Objective, Traffic
from multicell.agent.strategy import Agent
from multicell.arrays import FloatArray
from multicell.strategies.catalogue import BUILT_IN, SERVE_ALL_KNOWN, traits_of

# The median terminal's SNR. The paper's figures reach 114 dB on their strongest links.
PLAUSIBLE_SNR_DB = (-20, 90)
FEWEST_FILES = 10
# These serve a terminal only if they can null all others that are served in the cluster.
_NULLING = ("dvsinr", "coordinated-zf", "cvsinr")


def describe(plan: Plan) -> str:
    source, deployment = plan.source, plan.first_deployment
    gain_db = 10 * np.log10((deployment.gain * plan.noise)[deployment.gain > 0])
    snr_db, antennas = _snr_db(plan), sorted(set(source.antennas))
    counts = str(antennas[0]) if len(antennas) == 1 else f"{antennas[0]} to {antennas[-1]}"
    terminals = _counted(source.terminals, "terminal")
    if source.terminal_antennas > 1:
        terminals += (
            f" with {source.terminal_antennas} antennas and {_counted(plan.layers, 'layer')}"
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
    if not PLAUSIBLE_SNR_DB[0] <= median <= PLAUSIBLE_SNR_DB[1]:
        found.append(
            f"the median SNR is {median:.0f} dB, where no network would work. Check "
            "network.power_dbm and noise_dbm, and channel.carrier_ghz and port_elements."
            if plan.scenario.channel.model == "tr38901"
            else f"a median SNR of {median:.0f} dB is implausible. The channels must be amplitude "
            "gains with the path loss in them; check network.power_dbm, network.noise_dbm and "
            "channel.gain_db."
        )
    unserved = deployment.gain.any(axis=0) & ~deployment.clusters.serve.any(axis=0)
    if unserved.any():
        found.append(
            f"no station may serve {_counted(int(unserved.sum()), 'terminal')} that the channels "
            f"reach, such as terminal {unserved.argmax()}. Check [clusters]."
        )
    found += _overload(plan) + _traffic_doubts(plan) + _one_server_doubts(plan)
    objective = plan.scenario.objective
    window_set = objective.fair_window_slots != Objective().fair_window_slots
    if window_set and objective.weights != "throughput-fair":
        found.append(
            'objective.fair_window_slots has no effect unless the weights are "throughput-fair".'
        )
    rules = plan.scenario.clusters
    if rules.causal and not rules.refresh_slots and plan.source.natural_slots:
        found.append(
            "with clusters.causal and no refresh, the whole run takes its gains, clusters and "
            "weights from the file's first sample. Set clusters.refresh_slots."
        )
    silent = math.ceil(max(link.round_trip(0) for link in plan.links)) - 1
    found += _joint_doubts(plan, round_trip=silent)
    if plan.warmup < silent and _waits_for_answer(plan):
        found.append(
            f"stations wait {silent} slots for their first answer, but warmup = {plan.warmup}, so "
            "the means include that silence. Let the warm-up cover several round trips."
        )
    found += [
        f"the outage from slot {outage.first_slot} comes after the run's last slot."
        for outage in plan.scenario.outages
        if outage.first_slot >= plan.slots
    ]
    return found


def _waits_for_answer(plan: Plan) -> bool:
    kind = plan.strategy_class
    if kind is None:
        return True
    alone = traits_of(kind)[0] == "alone"
    return not (alone or issubclass(kind, Agent) or plan.scenario.strategy == "dvsinr-joint")


def _one_server_doubts(plan: Plan) -> list[str]:
    """Only the built-in names widen D_j by default, so a subclass would not match its parent."""
    kind = plan.strategy_class
    if kind is None or plan.scenario.strategy in BUILT_IN or plan.stations == 1:
        return []
    bases = {f"{base.__module__}:{base.__qualname__}" for base in kind.__mro__}
    joint = traits_of(kind)[3] or any(BUILT_IN[name] in bases for name in SERVE_ALL_KNOWN)
    if not joint or plan.first_deployment.clusters.serve.sum(axis=0).max() > 1:
        return []
    return [
        f"{kind.__name__} can transmit jointly, but no terminal may be served by two stations. "
        "Set clusters.serve_db, such as to clusters.coordinate_db, as the built-in joint "
        "strategies do by default."
    ]


def _traffic_doubts(plan: Plan) -> list[str]:
    traffic = plan.scenario.traffic
    if traffic.model != "ftp":
        unused = traffic != Traffic()
        return ['[traffic] has no effect unless traffic.model = "ftp".'] * unused
    files = plan.files_per_slot.sum() * (plan.slots - plan.warmup)
    if files >= FEWEST_FILES:
        return []
    return [
        f"only about {files:.2g} files will come after the warm-up, which is too few for the user "
        "throughput. Raise slots."
    ]


def _joint_doubts(plan: Plan, round_trip: int) -> list[str]:
    scenario, found = plan.scenario, []
    if scenario.strategy != "dvsinr-joint":
        return []
    impairments = scenario.impairments
    impaired = (
        scenario.csi.pilots or impairments.csi_age_slots or impairments.csi_error_db > -math.inf
    )
    if impaired and not scenario.csi.tracker:
        found.append(
            "dvsinr-joint always tracks its CSI. To compare it fairly, give the other strategies "
            "that help too: set csi.tracker = true."
        )
    settled = 3 * round_trip
    if plan.warmup < settled:
        found.append(
            f"dvsinr-joint needs about {settled} slots to learn its forecasts and get its first "
            f"plans, but warmup = {plan.warmup}, so the means include that start."
        )
    return found


def _overload(plan: Plan) -> list[str]:
    """Where a strategy that nulls all of A would give most of its antennas to that."""
    name, deployment = plan.scenario.strategy, plan.first_deployment
    if name not in _NULLING or (name == "cvsinr" and deployment.clusters.serve.sum(0).max() > 1):
        return []
    nulls, antennas = nulls_per_stream(deployment), np.array(deployment.antennas)
    cramped = deployment.clusters.coordinate.sum(axis=1) > antennas
    overloaded = cramped & (nulls > np.minimum(1 + 1e-9, antennas - 1))
    if 2 * overloaded.sum() <= plan.stations:
        return []
    rules = plan.scenario.clusters
    key, cure = ("coordinate", "Shorten the lists in")
    if rules.coordinate is None:
        window = rules.coordinate_db is not None
        key, cure = ("coordinate_db", "Lower") if window else ("coordinate_above_db", "Raise")
    return [
        f"the clusters overload the antennas under {name}: at {overloaded.sum()} of "
        f"{plan.stations} stations, each stream needs {nulls[overloaded].mean():.1f} nulls on "
        f"average, which costs rate. {cure} clusters.{key}, or let compare --tune choose it."
    ]


def _snr_db(plan: Plan) -> FloatArray:
    """Per antenna and subcarrier at full power, for each terminal that has a channel."""
    deployment = plan.first_deployment
    snr = (deployment.gain * plan.power[:, None]).max(axis=0) / deployment.subcarriers
    return 10 * np.log10(snr[snr > 0])


def _counted(count: int | str, noun: str) -> str:
    return f"{count} {noun}{'s' * (str(count) != '1')}"
