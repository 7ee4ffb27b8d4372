"""Refuses a plan that cannot run, before any process starts."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from channel_server.channels.counts import model_counts
from channel_server.errors import ScenarioError, UnfitStrategyError
from channel_server.planning.memory_estimate import Placement, check_array, check_memory
from channel_server.planning.plan import Plan
from channel_server.scenario.loading import check_scenario, refuse_idle_keys
from channel_server.scenario.network import MAX_COEFFICIENTS
from multicell.csi.linear_prediction import MAX_TAPS
from multicell.model.constraints import constraints_for
from multicell.model.deployment import Deployment
from multicell.model.problem import Problem
from multicell.strategies.catalogue import BUILT_IN, StrategyClass, find_strategy
from multicell.strategy import CentralStrategy
from signalling.clock import COORDINATOR
from signalling.messages.codec import MAX_MESSAGE_BYTES
from signalling.messages.joining import Traits

MAX_SNR_DB = 250
MAX_FILES_PER_SLOT = 10**6
MAX_SYMBOLS = 1e10


def prepare(
    keys: dict[str, Any],
    array: Any = None,
    plugins: Collection[str] = (),
    nodes: Placement = "in-process",
    *,
    idle_ok: bool = False,
) -> Plan:
    """The plan for a scenario's keys, or ScenarioError.

    Args:
        nodes: where they will run, which decides how much memory is needed here.
        idle_ok: whether to allow keys with no effect, which a study's other variants may use.
    """
    scenario = check_scenario(keys)
    if not idle_ok:
        refuse_idle_keys(keys)
    # A model allocates as it is opened. A file's size is known only once it is open.
    if array is None and scenario.channel.model != "file":
        check_memory(scenario, *model_counts(scenario.channel, scenario.network), nodes)
    # More BLAS threads would round the weights otherwise than the channel server's process does.
    with threadpool_limits(1):
        plan = Plan(scenario, array, plugins)
        _check_settled(plan, nodes)
        _check_link_and_traffic(plan)
    if kind := plan.strategy_class:
        _check_strategy(plan, kind)
    _check_other_options(plan)
    return plan


def prepare_channels(keys: dict[str, Any]) -> Plan:
    """A plan of which only the channels are wanted, all slots at once; or ScenarioError."""
    # Nothing is scored, so nothing has to settle.
    scenario = check_scenario(keys).model_copy(update={"warmup": 0})
    refuse_idle_keys(keys)
    if scenario.channel.model != "file":
        counts = model_counts(scenario.channel, scenario.network)
        check_memory(scenario, *counts, "elsewhere")
    plan = Plan(scenario)
    _check_length(plan)
    source = plan.source
    check_array(plan.slots, *list(source.axes.values())[:-1], plan.stations, max(source.antennas))
    return plan


def check_traits(plan: Plan, traits: Traits) -> None:
    """A plan that was made without the strategy's class takes its defaults from these now."""
    if plan.strategy_class is None:
        with threadpool_limits(1):
            plan.settle(traits)
            _check_settled(plan, "elsewhere")
    limit = plan.scenario.network.power_limit
    if limit != "per-station" and not traits.any_constraints:
        raise UnfitStrategyError(
            f'the strategy "{plan.scenario.strategy}" assumes one power limit per station, but '
            f'network.power_limit is "{limit}". Use "per-station", or a strategy that takes any '
            'limits, such as "cvsinr" or "optimal".'
        )
    name, topology = plan.scenario.strategy, plan.topology
    if topology.user_data == "samples" and not traits.central:
        raise UnfitStrategyError(
            f'backhaul.user_data = "samples" needs a central precoder, but under "{name}" the '
            'stations form the beams. Use "from-coordinator", or a strategy such as "central-mmse".'
        )
    if (traits.coordinator or topology.data_at_coordinator) and not topology.path(COORDINATOR, 0):
        needs = f'"{name}" needs one' if traits.coordinator else "the user data starts there"
        raise UnfitStrategyError(
            f"backhaul.links: no site has a path to the coordinator, but {needs}. Add a link with "
            'ends such as ["coordinator", 0].'
        )


def _check_settled(plan: Plan, nodes: Placement) -> None:
    """All that the kind of strategy bears on."""
    source = plan.source
    counts = source.antennas, source.terminals, source.subcarriers
    check_memory(plan.scenario, *counts, nodes)
    _check_time(plan)
    _check_message_size(plan)
    _check_signal(plan)
    tracked = _tracked_coefficients(plan)
    _check_kept_csi(plan, tracked)
    check_memory(plan.scenario, *counts, nodes, tracked)


def _check_length(plan: Plan) -> None:
    if plan.source.slots is not None and plan.slots > plan.source.slots:
        raise ScenarioError(
            f"slots = {plan.slots}, but the channels last for {plan.source.slots}. "
            "Lower it, or set channel.repeat = true, or raise channel.hold."
        )


def _check_time(plan: Plan) -> None:
    _check_length(plan)
    if plan.warmup >= plan.slots:
        raise ScenarioError(
            f"warmup = {plan.warmup} leaves none of the {plan.slots} slots to score. Lower it."
        )
    if plan.rules.causal and not plan.refresh_slots and plan.source.natural_slots:
        raise ScenarioError(
            "with clusters.causal and no refresh, the whole run would take its gains, clusters and "
            "weights from the fading of the file's first sample. Set clusters.refresh_slots."
        )
    if plan.scenario.network.power_limit == "total" and not plan.topology.ideal:
        raise ScenarioError(
            'network.power_limit = "total" needs an ideal backhaul: stations with beams of '
            "different ages cannot keep to a limit that they share."
        )


def _check_message_size(plan: Plan) -> None:
    source = plan.source
    links = source.subcarriers * source.terminals
    largest = max(16 * links * (max(source.antennas) + 1), 9 * plan.stations * source.terminals)
    largest *= plan.radio.layers
    if largest > MAX_MESSAGE_BYTES:
        raise ScenarioError(
            f"one message could take {largest / 2**20:,.0f} MiB; the limit is "
            f"{MAX_MESSAGE_BYTES // 2**20} MiB. Use fewer subcarriers, terminals or antennas."
        )


def _tracked_coefficients(plan: Plan) -> int:
    if not (plan.tracker or plan.traits.tracks):
        return 0
    seen = plan.as_seen(plan.first_deployment)
    links = int(seen.clusters.coordinate.sum(axis=1) @ seen.antennas)
    return (MAX_TAPS + 1) * seen.subcarriers * plan.radio.layers * links


def _check_kept_csi(plan: Plan, tracked: int) -> None:
    aged = (plan.scenario.impairments.csi_age_slots + 1) * math.prod(plan.source.axes.values())
    if aged + tracked > MAX_COEFFICIENTS:
        keeper = "csi.tracker" if tracked > aged else "impairments.csi_age_slots"
        raise ScenarioError(
            f"{keeper} would keep {aged + tracked:,} channel coefficients in memory; the limit is "
            f"{MAX_COEFFICIENTS:,}. Use fewer subcarriers, terminals or antennas."
        )


def _check_signal(plan: Plan) -> None:
    deployment = plan.first_deployment
    first, count = plan.averaged(0)
    if not deployment.gain.any() and plan.source.natural_slots:
        slots = f"slots {first} to {first + count - 1}" if count > 1 else f"slot {first}"
        raise ScenarioError(
            f"every channel is zero in {slots}, from which the first clusters are formed. Leave "
            "those samples out with channel.select_slots."
        )
    snr = deployment.received.max()
    if not 10 ** (-MAX_SNR_DB / 10) < snr < 10 ** (MAX_SNR_DB / 10):
        level = f"{10 * np.log10(snr):.0f} dB" if snr > 0 else "zero"
        raise ScenarioError(
            f"the strongest link's SNR is {level}, outside the ±{MAX_SNR_DB} dB that can be "
            "computed. Check network.power_dbm, network.noise_dbm and channel.gain_db."
        )


def _check_link_and_traffic(plan: Plan) -> None:
    scenario = plan.scenario
    if scenario.traffic.model == "ftp" and plan.files_per_slot.max() > MAX_FILES_PER_SLOT:
        raise ScenarioError(
            f"traffic.files_per_second comes to {plan.files_per_slot.max():,.0f} files in a slot; "
            f"the limit is {MAX_FILES_PER_SLOT:,}. Use fewer and larger files."
        )
    if scenario.link.model != "nr":
        return
    from channel_server.air.link.mcs import EFFICIENCY

    if scenario.objective.max_rate < EFFICIENCY[0]:
        raise ScenarioError(
            f"objective.max_rate = {scenario.objective.max_rate:g} allows no MCS of link.model = "
            f'"nr". The lowest has {EFFICIENCY[0]:.4f} bit/s/Hz.'
        )
    symbols = plan.radio.symbols * scenario.csi.data_share
    if not 1 / EFFICIENCY[0] <= symbols <= MAX_SYMBOLS:
        raise ScenarioError(
            f'a subcarrier has {symbols:.3g} symbols in a slot, but link.model = "nr" needs from '
            f"{1 / EFFICIENCY[0]:.1f} to {MAX_SYMBOLS:.0e}. Change network.subcarrier_khz or "
            "backhaul.slot_ms."
        )


def _check_strategy(plan: Plan, kind: StrategyClass) -> None:
    """Set the strategy up once, so that it can object to its options or to the problem."""
    name, limit = plan.scenario.strategy, plan.scenario.network.power_limit
    seen = plan.as_seen(plan.first_deployment).with_layers(plan.radio.layers)
    # A user's constructor may do much, and its stations will object soon enough.
    made = _made(plan, name, kind, seen) if plan.traits.central or name in BUILT_IN else None
    check_traits(plan, plan.traits)
    if isinstance(made, CentralStrategy):
        shape = seen.subcarriers, len(seen.weights), sum(seen.antennas)
        problem = Problem(
            np.broadcast_to(1 + 0j, shape),
            seen.antennas,
            seen.clusters,
            constraints_for(limit, seen.antennas, seen.power),
            seen.weights,
            seen.quality,
            plan.reception,
        )
        with _objecting(UnfitStrategyError, name):
            made.check(problem)


def _check_other_options(plan: Plan) -> None:
    """A file may hold options for several strategies, and a fault should not wait for its turn."""
    for name in sorted(plan.options.keys() & BUILT_IN.keys() - {plan.scenario.strategy}):
        _made(plan, name, find_strategy(name), plan.first_deployment)


def _made(plan: Plan, name: str, kind: StrategyClass, deployment: Deployment) -> object:
    cell = () if issubclass(kind, CentralStrategy) else (deployment.cell(0),)
    with _objecting(ScenarioError, name):
        return kind(*cell, **plan.options[name])


@contextmanager
def _objecting(kind: type[ScenarioError], strategy: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise kind(f'strategy "{strategy}": {str(error).rstrip(".")}.') from None
