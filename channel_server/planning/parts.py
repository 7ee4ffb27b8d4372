"""Chooses each part of a run once, and gives it what it needs of the plan."""

import numpy as np

from channel_server.air.csi import CsiSource
from channel_server.air.link.shannon import ShannonLink
from channel_server.air.pipeline import Air
from channel_server.air.scorer import Scorer
from channel_server.air.traffic import FileQueues, FullBuffers
from channel_server.air.user_data.flows import DataFlows
from channel_server.air.user_data.samples import Samples
from channel_server.air.weights import FairWeights, FixedWeights
from channel_server.planning.plan import Plan
from channel_server.randomness import random_stream
from multicell.model.topology import COORDINATOR, Hop
from signalling.backhaul.network import Backhaul


def air_of(plan: Plan) -> Air:
    scenario, radio, objective = plan.scenario, plan.radio, plan.scenario.objective
    csi = CsiSource(radio, plan.source.stream(), scenario, plan.topology.site, tracked=plan.tracker)
    limit, joint = scenario.network.power_limit, plan.traits.joint
    scorer = Scorer(radio, limit, objective.receiver, plan.reception if joint else None)
    traffic, weights = FullBuffers(), FixedWeights()
    if scenario.traffic.model == "ftp":
        files = random_stream(scenario.seed, "files")
        traffic = FileQueues(plan.files_per_slot, plan.file_bits, files)
    if objective.weights == "throughput-fair":
        weights = FairWeights(plan.first_deployment.weights, objective.fair_window_slots)
    slot_ms, central = scenario.backhaul.slot_ms, plan.traits.central
    kind = Samples if plan.topology.user_data == "samples" else DataFlows
    feed = kind(radio, traffic, slot_ms, waits_at_home=not central)
    told = scenario.weights_change, scenario.csi.reports == "broadcast"
    return Air(radio, csi, scorer, _link(plan), traffic, weights, feed, *told)


def backhaul_of(plan: Plan) -> Backhaul:
    def random(hop: Hop) -> np.random.Generator:
        if COORDINATOR not in hop:
            return random_stream(plan.scenario.seed, "link", *hop)
        way = "downlink" if hop[0] == COORDINATOR else "uplink"
        return random_stream(plan.scenario.seed, way, max(hop))

    # The coordinator acts half a round after the stations.
    prompt = (1 if plan.traits.peers else 0.5) / plan.traits.rounds
    return Backhaul(plan.topology, plan.scenario.backhaul.slot_ms, random, prompt)


def _link(plan: Plan) -> ShannonLink:
    scenario = plan.scenario
    limits = plan.radio, scenario.objective.max_rate, scenario.csi.data_share
    if scenario.link.model == "shannon":
        return ShannonLink(*limits)
    # Here, since it loads SciPy.
    from channel_server.air.link.nr import NrLink

    background = plan.first_deployment.uncoordinated().noise
    return NrLink(*limits, background, random_stream(scenario.seed, "block errors"))
